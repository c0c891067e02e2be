"""The search over tau, compared with a curve that tries every tau."""

import pandas as pd

from .style import Picture, axis_name, named_style, plain_log_ticks, styled


@styled
def plot_tau_search(curve: pd.DataFrame, landings: pd.DataFrame) -> Picture:
    """One draw's `hap_power` and `energy` against `tau`, and where the search lands for each `limit`."""
    figure = Picture()
    power, energy = figure.subplots(1, 2, sharex=True)
    for axes, column, scale in ((power, "hap_power", 1), (energy, "energy", 1e3)):
        axes.plot(curve.tau, scale * curve[column], color="0.4")
        for index, row in enumerate(landings.dropna().itertuples()):
            style = named_style("limit", index, linestyle="", markersize=7, label=f"{row.limit:g} W")
            axes.plot(row.tau, scale * getattr(row, column), **style)
    for limit in landings.limit:
        power.axhline(limit, color="0.6", linestyle=":", linewidth=1)
    for limit in landings.limit[landings.tau.isna()]:
        power.annotate(f"{limit:g} W: no solution", (curve.tau.min(), limit), (0, 3), textcoords="offset points")
    power.set(title="(a)", xscale="log", yscale="log", ylabel="HAP power (W)")
    energy.set(title="(b)", ylabel="Total energy (mJ)")
    plain_log_ticks(power.xaxis)
    plain_log_ticks(power.yaxis)
    figure.supxlabel(axis_name("tau"), fontsize=9)
    title = "Limit on the HAP's power"
    figure.legend(*power.get_legend_handles_labels(), loc="outside upper center", ncols=6, title=title)
    return figure

"""The figure of the two methods against the lower bound."""

import pandas as pd

from ..display.curves import METHOD_NAMES
from ..display.style import (
    JOINT,
    Picture,
    fill_band,
    legend_on_top,
    line_style,
    plain_log_ticks,
    styled,
)

METHOD_STYLES = {"paper": line_style(0), "joint": line_style(JOINT, markerfacecolor="none")}


@styled
def plot_comparison(
    gaps: dict[str, pd.DataFrame], ratios: pd.DataFrame, failed: int, tight: pd.DataFrame | None = None
) -> Picture:
    """Each method's gap to the bound in per cent (draws, iterations), and its WET energy over the WET bound.

    `tight` holds each method's final gap to the tight bound, on some of the draws.
    """
    figure = Picture()
    progress, total, wet = figure.subplots(1, 3)
    for method, gap in gaps.items():
        style = METHOD_STYLES[method]
        low, median, high = gap.quantile([0.25, 0.5, 0.75]).to_numpy()
        progress.plot(gap.columns, median, label=METHOD_NAMES[method].capitalize(), **style)
        fill_band(progress, gap.columns, low, high, style["color"])
        total.ecdf(gap.iloc[:, -1], **style | {"marker": ""})
        wet.ecdf(ratios[method], **style | {"marker": ""})
    if tight is not None and len(tight):
        for method in gaps:
            label = f"{METHOD_NAMES[method].capitalize()}, tight bound"
            total.ecdf(tight[method], color=METHOD_STYLES[method]["color"], linestyle=":", linewidth=1, label=label)
    gap_name = "Total energy above the bound (%)"
    progress.set(title="(a)", xlabel="Iteration", ylabel=gap_name, yscale="log")
    progress.locator_params(axis="x", integer=True, nbins=5)
    total.set(title="(b)", xlabel=gap_name, ylabel="Share of draws", xscale="log")
    wet.set(title="(c)", xlabel="WET energy over its bound", ylabel="Share of draws")
    wet.set_xlim(left=1)
    plain_log_ticks(progress.yaxis)
    plain_log_ticks(total.xaxis)
    legend_on_top(figure, 4, f"{failed} of {len(ratios) + failed} draws failed" if failed else "")
    return figure

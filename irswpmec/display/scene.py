"""Plots of one draw: where things are, and what each sub-band carries."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from ..model import Instance, Params, Seed, Solution
from ..model.channel import device_positions
from .style import HATCHES, Picture, ink, named_style, pale, styled


@styled
def plot_top_view(params: Params, seed: Seed = 0) -> Picture:
    """Plot the access point, the surface and the devices to scale, as the paper does.

    Parameters
    ----------
    params : Params
        The setting.
    seed : int or pair of int
        Places the devices as `draw` does.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> iw.plot_top_view(iw.Params(d1=9)).savefig("scene.pdf")
    """
    figure = Picture()
    axes = figure.subplots()
    d1, d2, radius, reach = params.d1, params.d2, params.cell_radius, params.device_radius
    axes.add_patch(Circle((0, 0), radius, fill=False, color="0.6", linestyle=":"))
    axes.add_patch(Circle((d1, d2), reach, color=pale("0.5", 0.2), linewidth=0, zorder=0.4))
    axes.plot(0, 0, "*", color=ink(), markersize=11)
    axes.plot(radius, 0, "|", color=ink(), markersize=14, markeredgewidth=4)
    for text, x in (("HAP", 0), ("IRS", radius)):
        axes.annotate(text, (x, 0), (0, -18), textcoords="offset points", ha="center")
    for device, (x, y) in enumerate(device_positions(params, seed)):
        axes.plot(x, y, label=f"Device {device}", **named_style(f"Device {device}", linestyle=""))
    axes.set(
        xlim=(min(0, d1 - reach) - 1, max(radius, d1 + reach) + 1),
        ylim=(min(0, d2 - reach) - 2, max(0, d2 + reach) + 1),
        xlabel="x (m)",
        ylabel="y (m)",
        aspect="equal",
    )
    for text, start, end, shift in (
        (f"$R$ = {radius:g} m", (0, -1.3), (radius, -1.3), (0, -10)),
        (f"$d_1$ = {d1:g} m", (0, d2), (d1, d2), (0, 7)),
        (f"$d_2$ = {d2:g} m", (d1 / 4, 0), (d1 / 4, d2), (28, 0)),
    ):
        axes.annotate("", start, end, arrowprops={"arrowstyle": "<->", "color": "0.4", "linewidth": 0.8})
        axes.annotate(text, tuple(np.add(start, end) / 2), shift, textcoords="offset points", ha="center", va="center")
    axes.text(d1, d2 + reach + 0.15, f"$r$ = {reach:g} m", ha="center")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


def allocation_table(instance: Instance, solution: Solution) -> pd.DataFrame:
    """A row per device and sub-band: gains in dB and powers in W, while charging and while offloading."""
    K, M = instance.direct.shape
    with np.errstate(divide="ignore"):
        columns = {
            "wet_gain_db": 10 * np.log10(instance.gain(solution.wet_reflection)),
            "wet_power": np.tile(solution.wet_power, (K, 1)),
            "offload_gain_db": 10 * np.log10(instance.gain(solution.offload_reflection)),
            "offload_power": solution.offload_power,
        }
    index = pd.MultiIndex.from_product([range(K), range(M)], names=["device", "subband"])
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index).reset_index()


def draw_allocation(panels: list[Axes], table: pd.DataFrame) -> None:
    """Fill four panels from `allocation_table`: WET gains and powers, then offloading gains and powers."""
    wet_gain, wet_power, offload_gain, offload_power = panels
    for device, rows in table.groupby("device"):
        style = named_style(f"Device {device}", markersize=3.5)
        wet_gain.plot(rows.subband, rows.wet_gain_db, label=f"Device {device}", **style)
        offload_gain.plot(rows.subband, rows.offload_gain_db, **style)
        used = rows[rows.offload_power > 0]
        hatch = HATCHES[device % len(HATCHES)]
        offload_power.bar(used.subband, 1e9 * used.offload_power, color=style["color"], hatch=hatch, edgecolor="white")
    lit = rows[rows.wet_power > 0]
    wet_power.bar(lit.subband, lit.wet_power, color="0.5")
    titles = ("(a) Charging", "(b) Charging", "(c) Offloading", "(d) Offloading")
    quantities = ("Gain (dB)", "HAP power (W)", "Gain (dB)", "Device power (nW)")
    for axes, title, quantity in zip(panels, titles, quantities, strict=True):
        axes.set(title=title, xlabel="Sub-band", ylabel=quantity)
        axes.set_xlim(-0.7, len(rows) - 0.3)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 4, 5, 10]))


@styled
def plot_allocation(instance: Instance, solution: Solution) -> Picture:
    """Plot the gains and powers on each sub-band, while charging and while offloading, as the paper does.

    Parameters
    ----------
    instance : Instance
        The problem.
    solution : Solution
        An allocation for it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> instance = iw.draw(iw.Params())
    >>> iw.plot_allocation(instance, iw.solve(instance)).savefig("allocation.pdf")
    """
    figure = Picture(height=4.6)
    panels = list(figure.subplots(2, 2).flat)
    panels[2].sharey(panels[0])
    draw_allocation(panels, allocation_table(instance, solution))
    bars = [container[:1] for container in panels[3].containers]
    lines, labels = panels[0].get_legend_handles_labels()
    handles: list = [(line, *bar) for line, bar in zip(lines, bars, strict=True)]
    side_by_side = {tuple: HandlerTuple(ndivide=None)}
    figure.legend(handles, labels, loc="outside upper center", ncols=4, handler_map=side_by_side, handlelength=5)
    return figure

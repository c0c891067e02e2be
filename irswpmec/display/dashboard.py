"""What the explorer shows for one setting: the numbers, a line in words, the code and the picture."""

import io
from dataclasses import dataclass, field

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..model.channel import draw
from ..model.params import Params
from ..model.solution import Solution
from ..model.validation import InfeasibleError
from ..solvers.problem import SCHEMES
from ..solvers.solve import lower_bound, solve
from .scene import allocation_table, draw_allocation, draw_top_view
from .style import COLOURS, SCHEME_NAMES, styled

EDGE, WET, PINNED = "0.8", COLOURS[6], COLOURS[5]


@dataclass
class Outcome:
    """One draw solved under the three schemes. A benchmark scheme that cannot work is left out, with its cause."""

    params: Params
    method: str
    seed: int
    solutions: dict[str, Solution] = field(default_factory=dict)
    bounds: dict[str, float] = field(default_factory=dict)
    causes: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.instance = draw(self.params, self.seed)
        for scheme in SCHEMES:
            try:
                self.solutions[scheme] = solve(self.instance, scheme, self.method, self.seed)
                self.bounds[scheme] = lower_bound(self.instance, scheme, self.seed)
            except InfeasibleError as error:
                if scheme == "with_irs":
                    raise
                self.causes[scheme] = str(error)

    def words(self) -> str:
        """The saving, the HAP's power and the gap to the bound."""
        best, baseline = self.solutions["with_irs"], self.solutions.get("without_irs")
        saving = f", {_change(best.energy, baseline.energy)} than without" if baseline else ""
        bound = self.bounds["with_irs"]
        gap = f"{100 * (best.energy / bound - 1):.1f} % above the lower bound" if bound else "with no useful bound"
        return (
            f"With the surface a block costs {1e3 * best.energy:.3g} mJ{saving}, and {gap}. "
            f"The HAP sends {best.hap_power:.3g} W."
        )

    def versus(self, pinned: "Outcome") -> str:
        """How this outcome differs from a pinned one."""
        then, now = ({"method": each.method, "seed": each.seed} | vars(each.params) for each in (pinned, self))
        setting = ", ".join(f"{name} = {value}" for name, value in then.items() if value != now[name])
        before, after = (each.solutions["with_irs"].energy for each in (pinned, self))
        if not setting:
            return f"Pinned at {1e3 * before:.3g} mJ. Move a slider to compare."
        return f"Pinned ({setting}): {1e3 * before:.3g} mJ. Now {_change(after, before)}."

    def code(self) -> str:
        """Python that gives the With IRS numbers."""
        return (
            f"import irswpmec as iw\nparams = iw.{self.params!r}\ninstance = iw.draw(params, seed={self.seed})\n"
            f'solution = iw.solve(instance, "with_irs", "{self.method}", seed={self.seed})\n'
            f"bound = iw.lower_bound(instance, seed={self.seed})"
        )


def _change(energy: float, baseline: float) -> str:
    return f"{100 * abs(1 - energy / baseline):.1f} % {'less' if energy <= baseline else 'more'}"


class Dashboard:
    """One figure with a fixed layout, refilled for each outcome: twice as fast as building it anew."""

    @styled
    def __init__(self) -> None:
        self.figure = figure = Figure(figsize=(7.0, 4.5), dpi=125)
        self.top_view = figure.add_axes((0.07, 0.72, 0.41, 0.23))
        self.energy = figure.add_axes((0.62, 0.72, 0.37, 0.23))
        self.panels = [figure.add_axes((x, y, 0.41, 0.21)) for y in (0.37, 0.085) for x in (0.07, 0.58)]
        for axes in self.panels[:2]:
            axes.tick_params(labelbottom=False)
        for axes in self.panels[2:]:
            axes.set_xlabel("Sub-band")
        for axes in figure.axes:  # fixed label positions spare matplotlib from measuring every tick
            axes.xaxis.set_label_coords(0.5, -0.24)
            axes.yaxis.set_label_coords(-0.11, 0.5)
        self.top_view.set_title("Top view", y=1)
        self.energy.set_title("Energy (mJ)", y=1, x=-0.25)
        self.energy.set_yticks(range(3), list(SCHEME_NAMES.values()))
        self.energy.grid(False, axis="y")
        keys = [Patch(color=EDGE), Patch(color=WET), Line2D([], [], color="k", marker="|", linestyle="", markersize=9)]
        figure.legend(keys, ["edge", "WET", "bound"], loc=(0.68, 0.948), ncols=3, handlelength=1, columnspacing=1)

    def _draw_energy(self, outcome: Outcome, pinned: Outcome | None) -> None:
        axes, shown = self.energy, [outcome, pinned] if pinned else [outcome]
        widest = 1e3 * max(solution.energy for each in shown for solution in each.solutions.values())
        for row, scheme in enumerate(SCHEMES):
            if pinned and scheme in pinned.solutions:
                axes.barh(row + 0.38, 1e3 * pinned.solutions[scheme].energy, 0.14, color=PINNED)
            if scheme not in outcome.solutions:
                axes.text(0.02 * widest, row, "not feasible", va="center")
                continue
            solution = outcome.solutions[scheme]
            edge, total = 1e3 * solution.edge_energy, 1e3 * solution.energy
            axes.barh(row, [edge, total - edge], 0.55, left=[0, edge], color=[EDGE, WET])
            axes.plot(1e3 * outcome.bounds[scheme], row, "k|", markersize=14)
            axes.text(total + 0.02 * widest, row, f"{total:.3g}", va="center")
        axes.set(xlim=(0, 1.22 * widest), ylim=(2.6, -0.5))

    @styled
    def render(self, outcome: Outcome, pinned: Outcome | None) -> bytes:
        """The picture, as PNG."""
        for axes in self.figure.axes:
            for artist in [*axes.lines, *axes.patches, *axes.texts]:
                artist.remove()
            axes.containers.clear()
            axes.relim()
        draw_top_view(self.top_view, outcome.params, outcome.seed)
        self._draw_energy(outcome, pinned)
        draw_allocation(self.panels, allocation_table(outcome.instance, outcome.solutions["with_irs"]))
        devices = self.top_view.get_legend_handles_labels()
        self.top_view.legend(
            *(part[:7] for part in devices),
            loc="upper left",
            ncols=3,
            handletextpad=0,
            columnspacing=0.3,
            borderaxespad=0,
            borderpad=0,
        )
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", pil_kwargs={"compress_level": 1})
        return buffer.getvalue()

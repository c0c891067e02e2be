"""The explorer's numbers for one setting, and the sentences and the code that go with them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import InfeasibleError, Params, Solution, draw, lower_bound, solve
from ..model.params import FIELDS
from ..solvers.power_limit import END_OF_RANGE
from ..solvers.problem import SCHEMES
from .controls import LABELS, SLIDERS, label_of

METHOD_WORDS = {"joint": "the joint method", "paper": "the paper's method"}
_NEAR_THE_LIMIT = 0.9  # a search that the limit has stopped ends above this share of it


@dataclass
class Outcome:
    """One draw solved under the three schemes. A benchmark scheme that cannot work is left out, with its cause.

    With `in_stages`, only With IRS is solved at once. The caller then runs `other_schemes` and `find_bounds`.
    """

    params: Params
    method: str
    seed: int
    solutions: dict[str, Solution] = field(default_factory=dict)
    bounds: dict[str, float] = field(default_factory=dict)
    causes: dict[str, str] = field(default_factory=dict)
    search_tau: bool = False
    in_stages: bool = False
    # Both methods are measured against one baseline, or the worse method would seem to save more.
    baseline: Solution | None = None

    def __post_init__(self) -> None:
        self.instance = draw(self.params, self.seed)
        self.solutions["with_irs"] = self._solve("with_irs", self.method)
        if not self.in_stages:
            list(self.other_schemes())
            list(self.find_bounds())

    def _solve(self, scheme: str, method: str) -> Solution:
        return solve(self.instance, scheme, method, self.seed, search_tau=self.search_tau)

    def _solve_if_possible(self, scheme: str, method: str) -> Solution | None:
        try:
            return self._solve(scheme, method)
        except InfeasibleError as error:
            self.causes.setdefault(scheme, str(error))
            return None

    def other_schemes(self) -> Iterator[None]:
        """Solve the two benchmark schemes and the baseline, pausing before each. A second call does what is left."""
        for scheme in ("random_phase", "without_irs"):
            if scheme in self.solutions or scheme in self.causes:
                continue
            yield
            if solution := self._solve_if_possible(scheme, self.method):
                self.solutions[scheme] = solution
        if self.method == "joint":
            self.baseline = self.solutions.get("without_irs")
        elif not self.baseline:
            yield
            self.baseline = self._solve_if_possible("without_irs", "joint")

    def find_bounds(self) -> Iterator[None]:
        """Bound each scheme that was solved, at its own tau, pausing before each."""
        for scheme, solution in self.solutions.items():
            yield
            self.bounds[scheme] = lower_bound(self.instance.with_params(tau=solution.tau), scheme, self.seed)

    def value_of(self, slider: str) -> float:
        """Where this outcome lies along a slider."""
        if slider == "tau":
            return self.solutions["with_irs"].tau
        return getattr(self.params, "beta_ui" if slider == "beta" else slider)

    @property
    def search_hit_its_end(self) -> bool:
        """Whether the search over tau stopped only because its range did."""
        return self.solutions["with_irs"].stop_reason == END_OF_RANGE

    @property
    def _search_stopped_by_luck(self) -> bool:
        """Without circuit power, a shorter charge never costs more. So only the limit on the power can end a search."""
        limit = self.params.max_hap_power or np.inf
        is_far_below_the_limit = self.solutions["with_irs"].hap_power < _NEAR_THE_LIMIT * limit
        return self.search_tau and not self.params.circuit_power and is_far_below_the_limit

    def caution(self) -> str:
        """Why the numbers are not to be trusted, or "" if nothing speaks against them."""
        if self.search_hit_its_end:
            caution = "This τ is no optimum, but only the end of the search's range."
        elif self._search_stopped_by_luck:
            caution = "This τ is no optimum. A shorter one is at least as good, but the method had more luck here."
        else:
            return ""
        if self.params.max_hap_power is None:
            caution += f" The search needs a “{label_of('max_hap_power')}”: set one under More."
        return caution

    def words(self) -> str:
        """The energies, the HAP's power, the saving and the gap to the bound, on two lines."""
        best, bound = self.solutions["with_irs"], self.bounds.get("with_irs")
        costs = (
            f"{'With the' if self.params.n_elements else 'With no'} surface a block costs {_joules(best.energy)}: "
            f"WET {_joules(best.wet_energy)} and edge {_joules(best.edge_energy)}. "
            f"The HAP sends {_number(best.hap_power)} W at τ = {best.tau:.3g}."
        )
        gap = f"It is {100 * (best.energy / bound - 1):.1f} % above the lower bound." if bound else ""
        return f"{costs}\n" + f"{self._against_the_baseline()} {gap}".strip()

    def _against_the_baseline(self) -> str:
        if not self.baseline:
            return ""
        joint, change = _joules(self.baseline.energy), _change(self.solutions["with_irs"].energy, self.baseline.energy)
        without = self.solutions.get("without_irs")
        if not self.params.n_elements:  # there is no surface to compare, only the other method
            return f"The joint method needs {joint}, so the paper's takes {change}." if self.method == "paper" else ""
        if without and without is not self.baseline:
            return (
                f"Without the surface it costs {_joules(without.energy)}, or {joint} by the joint method. "
                f"Against the latter, this is {change}."
            )
        return f"Without the surface the joint method needs {joint}, so this is {change}."

    def versus(self, pinned: "Outcome") -> str:
        """How this outcome differs from a pinned one."""
        then, now = pinned._setting(), self._setting()
        differences = ", ".join(words for words in then if words not in now)
        before, after = pinned.solutions["with_irs"], self.solutions["with_irs"]
        numbers = f"{_joules(before.energy)}, WET {_joules(before.wet_energy)}"
        if not differences:
            return f"Pinned: {numbers}. Move a slider to compare."
        return (
            f"Pinned ({differences}): {numbers}. Now the total is {_change(after.energy, before.energy)}, "
            f"and WET {_change(after.wet_energy, before.wet_energy)}."
        )

    def _setting(self) -> list[str]:
        search = "best τ" if self.search_tau else "fixed τ"
        values = [_in_words(self.params, name) for name in (*SLIDERS, *LABELS)]
        return [METHOD_WORDS[self.method], f"draw {self.seed}", search, *values]

    def code(self) -> str:
        """Python that prints the numbers of `words`, in the same units."""
        options = f"seed={self.seed}, search_tau=True" if self.search_tau else f"seed={self.seed}"
        bounded = "instance.with_params(tau=solution.tau)" if self.search_tau else "instance"
        lines = [
            "import irswpmec as iw",
            f"params = iw.{self.params!r}",
            f"instance = iw.draw(params, seed={self.seed})",
            f'solution = iw.solve(instance, "with_irs", "{self.method}", {options})',
            f"bound = iw.lower_bound({bounded}, seed={self.seed})",
            "print(solution)",
            'print(f"{100 * (solution.energy / bound - 1):.1f} % above the lower bound")',
        ]
        for method, solution in {self.method: self.solutions.get("without_irs"), "joint": self.baseline}.items():
            if solution:
                lines.append(f'without = iw.solve(instance, "without_irs", "{method}", {options})')
                lines.append(f'print(f"no surface, {method}: {{1e3 * without.energy:.3g}} mJ")')
        if self.baseline:
            lines.append('print(f"saving: {100 * (1 - solution.energy / without.energy):.1f} %")')
        return "\n".join(lines)


class Curve(NamedTuple):
    """The total energy of one draw along one slider. Equal curves compare equal, wherever that slider stands."""

    slider: str
    params: Params
    method: str
    seed: int
    search_tau: bool

    @classmethod
    def through(cls, outcome: Outcome, slider: str) -> "Curve":
        """The curve on which this outcome lies."""
        params = outcome.params.replace(**{slider: SLIDERS[slider].stops[0]})
        return cls(slider, params, outcome.method, outcome.seed, outcome.search_tau and slider != "tau")

    def energies(self) -> Iterator[float]:
        """Joules at each stop under each scheme, one solve at a time. NaN marks what is not feasible."""
        for value in SLIDERS[self.slider].stops:
            for scheme in SCHEMES:
                try:
                    instance = draw(self.params.replace(**{self.slider: value}), self.seed)
                    yield solve(instance, scheme, self.method, self.seed, search_tau=self.search_tau).energy
                except (ValueError, ArithmeticError):
                    yield np.nan


def _in_words(params: Params, name: str) -> str:
    """One parameter, with the words and the unit of its control."""
    field = "beta_ui" if name == "beta" else name
    value, unit = getattr(params, field), FIELDS[field].metadata["unit"]
    label = SLIDERS[name].symbol if name in SLIDERS else LABELS[name]
    if value is None:
        return f"{label} not set"
    if isinstance(value, str):
        return f"{label} = {value}"
    return f"{label} = {' to '.join(f'{end:g}' for end in np.atleast_1d(value))} {unit}".strip()


def _number(value: float) -> str:
    """Three significant digits, written out in full up to a million."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e6 else f"{rounded:.3g}"


def _joules(joules: float) -> str:
    """Always in millijoules, as on the picture's axes."""
    return f"{_number(1e3 * joules)} mJ"


def _change(energy: float, baseline: float) -> str:
    if energy > 2 * baseline:
        return f"{_number(energy / baseline)} times as much"
    return f"{100 * abs(1 - energy / baseline):.1f} % {'less' if energy <= baseline else 'more'}"

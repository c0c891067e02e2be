"""The paper's checkable statements, each turned into a number, a range and a verdict."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.channel import Seed
from ..model.instance import Instance
from ..solvers.problem import SCHEMES
from ..solvers.solve import solve
from .statistics import Estimate, bootstrap, by_draw, median_saving, saving
from .sweeps import checked

ABOUT_80 = (75, 85)  # whatever rounds to 80
VISIBLE = 5  # per cent of total energy: about the height of a marker on a plot
POSITIVE = (0, np.inf)
AS_A_RULE = (90, 100)

RULE = """\
Each statement becomes a measure in per cent and a range in which the statement is true. It **holds** if the
measure's whole 95 % paired-bootstrap interval lies in the range, and **fails** if none of it does. Otherwise it
**probably holds** or **probably fails**, by where the measure itself lies. With fewer than 10 draws there is no
verdict. "About 80 %" is read as 75 to 85, "visible" as a saving of 5 % and "as a rule" as 90 % of draws.
A saving compares mean total energies with Without IRS."""


class Claim(NamedTuple):
    """A statement in our words, the measure that tests it, and the range in which it is true."""

    source: str
    statement: str
    measure: str
    true_range: tuple[float, float]
    estimate: Estimate
    draws: int
    failed: int

    @property
    def verdict(self) -> str:
        """See RULE."""
        (least, most), (value, low, high) = self.true_range, self.estimate
        if self.draws - self.failed < 10:
            return "too few draws"
        if least <= low and high <= most:
            return "holds"
        if high < least or most < low:
            return "fails"
        return "probably holds" if least <= value <= most else "probably fails"


def _claim(
    source: str, statement: str, measure: str, true_range: tuple, statistic: Callable, *samples: np.ndarray
) -> Claim:
    failed = int(np.isnan(np.column_stack(samples)).any(axis=1).sum())
    return Claim(source, statement, measure, true_range, bootstrap(statistic, *samples), len(samples[0]), failed)


def _least_rise(*curves: np.ndarray) -> float:
    """The smallest step of any mean curve from one value to the next, in per cent."""
    return min(100 * np.min(np.diff(mean := curve.sum(axis=0)) / mean[:-1]) for curve in curves)


def headline_claims(table: pd.DataFrame, reading: str) -> list[Claim]:
    """The abstract's saving, in the mean and on the median draw, from a sweep at N = 50 alone."""
    pair = by_draw(table, "with_irs")[:, 0], by_draw(table, "without_irs")[:, 0]
    statement = f"50 elements save about 80 % ({reading})"
    return [
        _claim("Abstract", statement, "saving", ABOUT_80, saving, *pair),
        _claim("Abstract", statement, "saving on the median draw", ABOUT_80, median_saving, *pair),
    ]


def allocation_facts(instance: Instance, seed: Seed) -> dict[str, float]:
    """Which of the paper's remarks on Fig. 5 are true of one draw, as 100 or 0."""
    solution = solve(instance, method="paper", seed=seed)
    checked(instance, solution)
    wet_gain, offload_gain = (
        instance.gain(solution.wet_reflection),
        instance.gain(solution.offload_reflection),
    )
    power = solution.offload_power
    levels = power + instance.params.snr_gap * instance.params.noise_power / offload_gain
    facts = {
        "one_lit": np.count_nonzero(solution.wet_power) == 1,
        "hungriest": solution.wet_power.argmax() == wet_gain[power.sum(axis=1).argmax()].argmax(),
        "level": all(np.ptp(np.log(row[on])) < 1e-3 for row, on in zip(levels, power > 0, strict=True) if on.any()),
        "differ": np.abs(10 * np.log10(wet_gain / offload_gain)).mean(axis=1).min() > 1,
    }
    return {name: 100.0 * bool(fact) for name, fact in facts.items()}


def allocation_claims(facts: pd.DataFrame) -> list[Claim]:
    """Whether the paper's remarks on its one draw hold as a rule."""
    statements = {
        "one_lit": "One sub-band carries all the WET power",
        "hungriest": "WET favours the best sub-band of the device that spends most",
        "level": "Each device's powers are water-filled",
        "differ": "Each device's gains differ between the phases (by over 1 dB on average)",
    }
    facts = facts.reindex(columns=list(statements))
    return [
        _claim("Fig. 5", f"{text}, as a rule", "share of draws", AS_A_RULE, np.mean, facts[name].to_numpy())
        for name, text in statements.items()
    ]


def sweep_claims(sweeps: dict[str, pd.DataFrame]) -> list[Claim]:
    """The statements on Figs. 4 and 6 to 9, from sweeps of tau, n_elements, d1, beta and vartheta."""
    tau, size, place, beta, edge = (
        [by_draw(sweeps[name], scheme) for scheme in SCHEMES]
        for name in ("tau", "n_elements", "d1", "beta", "vartheta")
    )
    d1 = np.unique(sweeps["d1"].d1)
    rows: list[tuple] = [
        ("Fig. 4", "Energy rises with tau in every scheme", "least rise per step", POSITIVE,
         _least_rise, *tau),
        ("Fig. 6", "Random phases gain more as N grows", "saving at the largest N less that at the smallest",
         POSITIVE, lambda random, none: np.diff(saving(random, none)[[0, -1]])[0], *size[1:]),
        ("Fig. 6", "Designed phases beat random ones", "least saving over RandPhase", POSITIVE,
         lambda designed, random: saving(designed, random).min(), *size[:2]),
        ("Fig. 6", "Energy falls as N grows", "least fall per step", POSITIVE,
         lambda designed: _least_rise(designed[:, ::-1]), size[0]),
        ("Fig. 7", "No visible gain for d1 < 6 m", "largest saving of either scheme there", (-np.inf, VISIBLE),
         lambda *curves: max(saving(curve, curves[2])[d1 < 6].max() for curve in curves[:2]), *place),
        ("Fig. 7", "Designed phases gain visibly at d1 = 7 m", "saving", (VISIBLE, np.inf),
         lambda designed, none: saving(designed, none)[d1 == 7][0], place[0], place[2]),
        ("Fig. 7", "Random phases gain visibly for d1 > 9 m", "least saving there", (VISIBLE, np.inf),
         lambda random, none: saving(random, none)[d1 > 9].min(), *place[1:]),
        ("Fig. 8", "Energy falls as beta rises (as printed)", "least fall per step", POSITIVE,
         lambda designed: _least_rise(designed[:, ::-1]), beta[0]),
        ("Fig. 8", "Energy rises with beta (as the paper's reasoning implies)", "least rise per step", POSITIVE,
         _least_rise, beta[0]),
        ("Fig. 9", "The saving shrinks as vartheta grows", "least drop in the saving per step", POSITIVE,
         lambda designed, none: -np.diff(saving(designed, none)).max(), edge[0], edge[2]),
    ]  # fmt: skip
    return [_claim(*row) for row in rows]


def _range_text(least: float, most: float) -> str:
    return f"≥ {least}" if most == np.inf else f"≤ {most}" if least == -np.inf else f"{least} to {most}"


def claims_markdown(claims: list[Claim]) -> str:
    """The claims as a Markdown table."""
    lines = [
        "| Source | Statement | Measure (%) | True if | Measured (95 % interval) | Draws | Verdict |",
        "|---|---|---|---|---|---|---|",
    ]
    for claim in claims:
        measured = "{:.1f} ({:.1f} to {:.1f})".format(*claim.estimate)
        draws = f"{claim.draws}" + (f", {claim.failed} failed" if claim.failed else "")
        cells = (*claim[:3], _range_text(*claim.true_range), measured, draws, f"**{claim.verdict}**")
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)

"""The paper's checkable statements, each turned into a number, a range and a verdict."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from .. import Instance, solve
from ..model.channel import Seed
from ..solvers.problem import SCHEMES
from ..study.statistics import UNKNOWN, Estimate, bootstrap, by_draw, saving
from ..study.sweeps import checked

VISIBLE = 5  # per cent of total energy: about the height of a marker on a plot
POSITIVE = (0, np.inf)
LEVEL_TOLERANCE = 1e-3  # relative differences in a water level that still count as flat
_LEAST_RISE = "least rise of the mean total energy per step"
_LEAST_FALL = "least fall of the mean total energy per step"

RULE = """\
Each statement becomes a measure in per cent and a range in which the statement is true. It **holds** if the
measure's whole 95 % interval lies in the range, and **fails** if none of it does. Otherwise it
**probably holds** or **probably fails**, by where the measure itself lies. With fewer than 10 draws there is no
verdict. The paper gives no such ranges, so every limit is ours. A saving compares mean total energies with Without IRS.
A share of draws has an exact binomial interval. The other intervals come from a paired bootstrap."""


class Claim(NamedTuple):
    """A statement in our words, the measure that tests it, and the range in which it is true."""

    source: str
    statement: str
    measure: str
    true_range: tuple[float, float] | None  # None for a measure that gets no verdict
    estimate: Estimate
    draws: int
    failed: int

    @property
    def verdict(self) -> str:
        """See RULE."""
        if self.true_range is None:
            return "no verdict"
        (least, most), (value, low, high) = self.true_range, self.estimate
        if self.draws - self.failed < 10:
            return "too few draws"
        if least <= low and high <= most:
            return "holds"
        if high < least or most < low:
            return "fails"
        return "probably holds" if least <= value <= most else "probably fails"


def measure_claim(
    source: str, statement: str, measure: str, true_range: tuple | None, statistic: Callable, *samples: np.ndarray
) -> Claim:
    """The claim whose measure is `statistic(*samples)`. Each sample has a row for each draw, with NaN if it failed."""
    failed = int(np.isnan(np.column_stack(samples)).any(axis=1).sum())
    return Claim(source, statement, measure, true_range, bootstrap(statistic, *samples), len(samples[0]), failed)


def share_claim(source: str, statement: str, true_range: tuple | None, sample: np.ndarray) -> Claim:
    """The claim whose measure is a share of draws. `sample` holds 100 or 0 for each draw, and NaN if it failed.

    A bootstrap would give 100 of 100 draws an interval of no width. So we take the exact binomial interval.
    """
    solved = sample[~np.isnan(sample)]
    estimate = UNKNOWN
    if solved.size:
        result = binomtest(int(np.count_nonzero(solved)), solved.size)
        low, high = result.proportion_ci(method="exact")
        estimate = Estimate(100 * result.statistic, 100 * low, 100 * high)
    return Claim(source, statement, "share of draws", true_range, estimate, len(sample), len(sample) - solved.size)


def _least_rise(*curves: np.ndarray) -> float:
    """The smallest step of any mean curve from one value to the next, in per cent."""
    totals = np.array([curve.sum(axis=0) for curve in curves])
    return 100 * np.min(np.diff(totals) / totals[:, :-1])


def _least_fall(curve: np.ndarray) -> float:
    """The same, from the last value back to the first."""
    return _least_rise(curve[:, ::-1])


def _curves(table: pd.DataFrame) -> list[np.ndarray]:
    """The energies (draws, values) with designed phase shifts, with random ones, and with no surface."""
    return [by_draw(table, scheme) for scheme in SCHEMES]


def headline_saving(table: pd.DataFrame) -> Claim:
    """The abstract's saving in the mean energy, from a sweep at N = 50 alone. It gets no verdict."""
    pair = by_draw(table, "with_irs")[:, 0], by_draw(table, "without_irs")[:, 0]
    return measure_claim("Abstract", "50 elements save about 80 % of the mean energy", "saving", None, saving, *pair)


def allocation_facts(instance: Instance, seed: Seed) -> dict[str, float]:
    """Which of the paper's remarks on Fig. 5 are true of one draw, as 100 or 0."""
    solution = solve(instance, method="paper", seed=seed)
    checked(instance, solution)
    wet_gain = instance.gain(solution.wet_reflection)
    offload_gain = instance.gain(solution.offload_reflection)
    power = solution.offload_power

    biggest_spender = power.sum(axis=1).argmax()
    water = power + instance.params.snr_gap * instance.params.noise_power / offload_gain
    levels = [water[device, used] for device, used in enumerate(power > 0) if used.any()]
    difference_db = np.abs(10 * np.log10(wet_gain / offload_gain)).mean(axis=1)
    facts = {
        "one_lit": np.count_nonzero(solution.wet_power) == 1,
        "hungriest": solution.wet_power.argmax() == wet_gain[biggest_spender].argmax(),
        "level": all(np.ptp(np.log(level)) < LEVEL_TOLERANCE for level in levels),
        "differ": difference_db.min() > 1,
    }
    return {name: 100.0 * bool(fact) for name, fact in facts.items()}


def allocation_claims(facts: pd.DataFrame) -> list[Claim]:
    """On what share of our draws the paper's remarks on its one draw are true. These get no verdict."""
    statements = {
        "one_lit": "One sub-band carries all the WET power",
        "hungriest": "WET favours the best sub-band of the device that spends most",
        "level": "Each device's powers are water-filled",
        "differ": "Each device's gains differ between charging and offloading (by over 1 dB on average)",
    }
    facts = facts.reindex(columns=list(statements))
    return [share_claim("Fig. 5", text, None, facts[name].to_numpy(float)) for name, text in statements.items()]


def _size_claims(table: pd.DataFrame) -> list[Claim]:
    designed, random, none = _curves(table)
    claim = partial(measure_claim, "Fig. 6")

    def growth_of_saving(random: np.ndarray, none: np.ndarray) -> float:
        by_size = saving(random, none)
        return by_size[-1] - by_size[0]

    def least_saving(designed: np.ndarray, random: np.ndarray) -> float:
        return saving(designed, random).min()

    growth = "saving at the largest N less that at the smallest, in percentage points"
    over_random = "least saving of total energy over RandPhase"
    return [
        claim("Random phase shifts gain more as N grows", growth, POSITIVE, growth_of_saving, random, none),
        claim("Designed phase shifts beat random ones", over_random, POSITIVE, least_saving, designed, random),
        claim("Energy falls as N grows", _LEAST_FALL, POSITIVE, _least_fall, designed),
    ]


def _position_claims(table: pd.DataFrame) -> list[Claim]:
    designed, random, none = _curves(table)
    d1 = np.unique(table.d1)
    claim = partial(measure_claim, "Fig. 7")

    def most_under_6_m(designed: np.ndarray, random: np.ndarray, none: np.ndarray) -> float:
        return np.maximum(saving(designed, none), saving(random, none))[d1 < 6].max()

    def saving_at_7_m(designed: np.ndarray, none: np.ndarray) -> float:
        return saving(designed, none)[d1 == 7].item()

    def least_over_9_m(random: np.ndarray, none: np.ndarray) -> float:
        return saving(random, none)[d1 > 9].min()

    invisible, visible = (-np.inf, VISIBLE), (VISIBLE, np.inf)
    largest = "largest saving of either scheme there"
    return [
        claim("No visible gain for d1 < 6 m", largest, invisible, most_under_6_m, designed, random, none),
        claim("Designed phase shifts gain visibly at d1 = 7 m", "saving", visible, saving_at_7_m, designed, none),
        claim(
            "Random phase shifts gain visibly for d1 > 9 m", "least saving there", visible, least_over_9_m, random, none
        ),
    ]


def _exponent_claims(table: pd.DataFrame) -> list[Claim]:
    designed = by_draw(table, "with_irs")
    as_printed = "Energy falls as beta rises (as printed)"
    as_implied = "Energy rises with beta (as the paper's reasoning implies)"
    return [
        measure_claim("Fig. 8", as_printed, _LEAST_FALL, POSITIVE, _least_fall, designed),
        measure_claim("Fig. 8", as_implied, _LEAST_RISE, POSITIVE, _least_rise, designed),
    ]


def _edge_price_claims(table: pd.DataFrame) -> list[Claim]:
    designed, _, none = _curves(table)

    def least_drop(designed: np.ndarray, none: np.ndarray) -> float:
        return -np.diff(saving(designed, none)).max()

    statement = "The saving shrinks as vartheta grows"
    measure = "least drop in the saving per step, in percentage points"
    return [measure_claim("Fig. 9", statement, measure, POSITIVE, least_drop, designed, none)]


def sweep_claims(sweeps: dict[str, pd.DataFrame]) -> list[Claim]:
    """The statements on Figs. 4 and 6 to 9, from sweeps of tau, n_elements, d1, beta and vartheta."""
    return [
        measure_claim(
            "Fig. 4",
            "Energy rises with tau in every scheme",
            _LEAST_RISE,
            POSITIVE,
            _least_rise,
            *_curves(sweeps["tau"]),
        ),
        *_size_claims(sweeps["n_elements"]),
        *_position_claims(sweeps["d1"]),
        *_exponent_claims(sweeps["beta"]),
        *_edge_price_claims(sweeps["vartheta"]),
    ]


def _range_text(least: float, most: float) -> str:
    return f"≥ {least}" if most == np.inf else f"≤ {most}" if least == -np.inf else f"{least} to {most}"


def claims_markdown(claims: list[Claim]) -> str:
    """The claims as a Markdown table. The verdict comes first, so that a narrow screen shows it."""
    lines = [
        "| Verdict | Statement | Measured (95 % interval) | True if | Measure (%) | Draws |",
        "|---|---|---|---|---|---|",
    ]
    for claim in claims:
        has_small_limit = any(0 < abs(limit) <= 1 for limit in claim.true_range or ())
        digits = 3 if has_small_limit else 1
        measured = "{} ({} to {})".format(*(f"{end:.{digits}f}" for end in claim.estimate))
        draws = f"{claim.draws}" + (f", {claim.failed} failed" if claim.failed else "")
        statement = f"{claim.source}: {claim.statement}"
        true_if = _range_text(*claim.true_range) if claim.true_range else ""
        cells = f"**{claim.verdict}**", statement, measured, true_if, claim.measure, draws
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)

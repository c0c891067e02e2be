"""The joint method's discrete part: from shared sub-bands to whole ones, and trades between devices."""

import numpy as np

from ..problem import NO_GAIN, Problem, gain, one_subband_each
from ..waterfilling import assigned_floor, subband_worth, waterfill
from .batch import Batch, expected_energy

GAIN_TIE_BREAK = 0.1  # a small exponent, so that the gain decides only between similar shares
SHORTLIST = 4  # changes that are water-filled exactly, for each one that is kept


def assign(problem: Problem, batch: Batch, assignments: np.ndarray) -> Batch:
    """Give each point its assignment (S, M), less the sub-bands not worth their circuit power.

    Demand is exact for the point's phases, and infinite if a device is left without the sub-band it needs.
    """
    floor = assigned_floor(problem.noise / gain(problem.offload_rows, batch.offload_phases), assignments)
    held = np.isfinite(floor)
    frequency = np.where(held.any(axis=-1), batch.frequency, problem.top_frequency)
    power = waterfill(floor, problem.rate(frequency), problem.params.circuit_power)
    demand = problem.demand(frequency, power)
    if problem.params.circuit_power:
        held &= (power > 0) | ~power.any(axis=-1, keepdims=True)
    energies = problem.wet_time * problem.need(demand) / batch.reception
    merit = expected_energy(problem, batch.weight, energies, frequency)
    return batch._replace(share=held.astype(float), frequency=frequency, demand=demand, merit=merit)


def round_shares(problem: Problem, batch: Batch) -> Batch:
    """Give each sub-band to its largest holder, after securing one for every device that must offload."""
    assignments = batch.share.argmax(axis=1)
    for assignment, share, phases in zip(assignments, batch.share, batch.offload_phases, strict=True):
        gains = gain(problem.offload_rows, phases)
        secured = one_subband_each(problem, np.where(gains > NO_GAIN, share * gains**GAIN_TIE_BREAK, NO_GAIN))
        assignment[secured >= 0] = secured[secured >= 0]
    return assign(problem, batch, assignments)


def neighbours(problem: Problem, point: Batch, count: int) -> Batch:
    """One point, followed by the `count` most promising changes to its assignment.

    A change moves one sub-band, or two such that one device both gives and takes (a swap or a chain). The
    prices shortlist them, so the work grows with M, not M^2; exact water-filling then ranks the shortlist.
    """
    share, log_level = point.share[0], point.log_level[0]
    K, M = share.shape
    owner = np.where(share.any(axis=0), share.argmax(axis=0), K)  # K stands for nobody
    floor = problem.noise / gain(problem.offload_rows, point.offload_phases[0])
    level = np.where(share.any(axis=1), np.exp(log_level), np.e * floor.min(axis=1))
    worth = (point.weight / point.reception).T * subband_worth(floor, level, problem.params.circuit_power)
    worth = np.vstack([worth, np.zeros(M)])
    loss = worth[owner, np.arange(M)] - worth
    loss[loss == 0] = np.inf  # the owner itself, or a sub-band that neither device would use
    if not problem.params.circuit_power:
        loss[K] = np.inf  # holding a sub-band is free

    shortlist = np.argsort(loss, axis=None, kind="stable")[: min(SHORTLIST * count, np.isfinite(loss).sum())]
    taker, subband = np.unravel_index(shortlist, loss.shape)
    linked = taker[:, None] == owner[subband]
    first, second = np.nonzero(np.triu(linked | linked.T) & (subband[:, None] != subband))
    pairs = np.argsort(loss.flat[shortlist[first]] + loss.flat[shortlist[second]], kind="stable")[: SHORTLIST * count]
    singles = np.arange(len(shortlist))

    assignments = np.tile(owner, (1 + len(singles) + len(pairs), 1))
    for moves in (np.r_[singles, first[pairs]], np.r_[singles, second[pairs]]):
        assignments[1 + np.arange(len(moves)), subband[moves]] = taker[moves]
    changed = assign(problem, point.take([0] * len(assignments)), assignments)
    ranked = np.argsort(changed.merit, kind="stable")
    useful = np.isfinite(changed.merit) & (changed.share != changed.share[0]).any(axis=(1, 2))
    return changed.take(np.r_[0, ranked[useful[ranked]][:count]])

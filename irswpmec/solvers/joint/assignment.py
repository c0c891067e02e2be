"""The joint method's discrete part: from shared sub-bands to whole ones, and trades between devices."""

from typing import NamedTuple

import numpy as np

from ..problem import NO_GAIN, Problem, gain, one_subband_each
from ..waterfilling import assigned_floor, subband_worth, waterfill
from .batch import Batch, expected_energy

GAIN_TIE_BREAK = 0.1  # a small exponent, so that the gain decides only between similar shares
LEAST_NATS = 0.01  # what a sub-band above the water counts for, so that these are dealt evenly too
SHORTLIST = 4  # changes that are water-filled exactly, for each one that is kept


def assign(problem: Problem, batch: Batch, assignments: np.ndarray) -> Batch:
    """Give each point its assignment (S, M), less the sub-bands not worth their circuit power.

    Demand is exact for the point's phase shifts, and infinite if a device is left without the sub-band it needs.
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


def deal_shares(problem: Problem, batch: Batch) -> Batch:
    """Deal the sub-bands out, best first, each to the device that is furthest behind what its shares would carry.

    When sub-bands or devices are alike, so are their shares, and one device is the largest holder of nearly all.
    Dealing gives each device about as many nats as its shares do.
    """
    floor = problem.noise / gain(problem.offload_rows, batch.offload_phases)
    all_nats = np.maximum(batch.log_level[..., None] - np.log(floor), LEAST_NATS)
    shares = batch.share.copy()
    for share, nats in zip(shares, all_nats, strict=True):
        carried, owed = share * nats, np.zeros(len(share))
        for subband in np.argsort(-carried.sum(axis=0), kind="stable"):
            owed += carried[:, subband]
            device = owed.argmax()
            owed[device] -= nats[device, subband]
            share[device, subband] += 1  # which makes it the largest holder
    return round_shares(problem, batch._replace(share=shares))


def round_shares(problem: Problem, batch: Batch) -> Batch:
    """Give each sub-band to its largest holder, after securing one for every device that must offload."""
    assignments = batch.share.argmax(axis=1)
    for assignment, share, phases in zip(assignments, batch.share, batch.offload_phases, strict=True):
        gains = gain(problem.offload_rows, phases)
        secured = one_subband_each(problem, np.where(gains > NO_GAIN, share * gains**GAIN_TIE_BREAK, NO_GAIN))
        assignment[secured >= 0] = secured[secured >= 0]
    return assign(problem, batch, assignments)


class _Moves(NamedTuple):
    """Changes of one sub-band's holder. The holder K stands for nobody."""

    subband: np.ndarray
    giver: np.ndarray
    taker: np.ndarray
    loss: np.ndarray  # what the prices say that the move costs


def _shortlist(problem: Problem, point: Batch, holder: np.ndarray, count: int) -> _Moves:
    """The `count` moves that cost least at the point's prices, best first."""
    K, M = point.share[0].shape
    floor = problem.noise / gain(problem.offload_rows, point.offload_phases[0])
    holds_any = point.share[0].any(axis=1)
    level_for_one_nat = np.e * floor.min(axis=1)
    level = np.where(holds_any, np.exp(point.log_level[0]), level_for_one_nat)
    watt_price = (point.weight / point.reception).T
    worth = watt_price * subband_worth(floor, level, problem.params.circuit_power)
    worth = np.vstack([worth, np.zeros(M)])  # to nobody, a sub-band is worth nothing

    loss = worth[holder, np.arange(M)] - worth
    loss[loss == 0] = np.inf  # the holder itself, or a sub-band that neither device would use
    if not problem.params.circuit_power:
        loss[K] = np.inf  # holding a sub-band is free
    possible = np.isfinite(loss).sum()
    best = np.argsort(loss, axis=None, kind="stable")[: min(count, possible)]
    taker, subband = np.unravel_index(best, loss.shape)
    return _Moves(subband, holder[subband], taker, loss[taker, subband])


def _pair(moves: _Moves, count: int) -> np.ndarray:
    """Indices (count, 2) of the best pairs of moves in which one device both gives and takes: swaps and chains."""
    takes_and_gives = moves.taker[:, None] == moves.giver
    linked = np.triu(takes_and_gives | takes_and_gives.T)
    different_subbands = moves.subband[:, None] != moves.subband
    pairs = np.argwhere(linked & different_subbands)
    loss = moves.loss[pairs].sum(axis=1)
    return pairs[np.argsort(loss, kind="stable")[:count]]


def _apply(holder: np.ndarray, moves: _Moves, pairs: np.ndarray) -> np.ndarray:
    """Assignments (S, M): the present one, then one for each move, and then one for each pair of moves."""
    singles = np.arange(len(moves.subband))
    changes = np.vstack([np.column_stack([singles, singles]), pairs])  # making a move twice is making it once
    assignments = np.tile(holder, (len(changes), 1))
    np.put_along_axis(assignments, moves.subband[changes], moves.taker[changes], axis=1)
    return np.vstack([holder, assignments])


def neighbours(problem: Problem, point: Batch, count: int) -> Batch:
    """One point, followed by the `count` most promising changes to its assignment.

    The prices shortlist the changes, so the work grows with M, not M^2. Exact water-filling then ranks the shortlist.
    """
    share = point.share[0]
    nobody = len(share)
    holder = np.where(share.any(axis=0), share.argmax(axis=0), nobody)
    moves = _shortlist(problem, point, holder, SHORTLIST * count)
    assignments = _apply(holder, moves, _pair(moves, SHORTLIST * count))

    changed = assign(problem, point.take([0] * len(assignments)), assignments)
    differs = (changed.share != changed.share[0]).any(axis=(1, 2))
    useful = np.isfinite(changed.merit) & differs
    ranked = np.argsort(changed.merit, kind="stable")
    best = ranked[useful[ranked]][:count]
    return changed.take([0, *best])

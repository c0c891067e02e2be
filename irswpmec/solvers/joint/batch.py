"""The points of the joint search, and what is measured at each. S counts the points."""

from typing import NamedTuple

import numpy as np

from ..problem import Problem

WET, OFFLOAD = 0, 1  # positions of the two reflections along the second axis of `Batch.phases`
# Weights lag behind a change of sub-bands. These two keep a device of small weight from being starved unnoticed.
SHARPNESS = 2  # points are ranked by this power mean of the E_k, which leans towards the largest
EVEN_WEIGHT = 0.05  # and this part of the weight is spread evenly over the devices


class Batch(NamedTuple):
    """S points of the search. The last three fields are what the latest step measured."""

    phases: np.ndarray  # (S, 2, n): both reflections, stacked so that one operation turns both
    split: np.ndarray  # (S, M): x, how the HAP splits its power; it sums to 1
    share: np.ndarray  # (S, K, M): alpha, relaxed to the interval [0, 1]
    frequency: np.ndarray  # (S, K) Hz: f
    weight: np.ndarray  # (S, K): lambda, the multipliers of max_k E_k; they sum to 1
    demand_multiplier: np.ndarray  # (S, K): 1, unless a harvester's sensitivity takes over part of the weight
    log_level: np.ndarray  # (S, K): ln of the water level nu, in watts
    demand: np.ndarray  # (S, K) W: D_k
    reception: np.ndarray  # (S, K): H_k
    merit: np.ndarray  # (S,) J: see `expected_energy`

    @property
    def wet_phases(self) -> np.ndarray:
        """Theta^E, shape (S, n)."""
        return self.phases[:, WET]

    @property
    def offload_phases(self) -> np.ndarray:
        """Theta^I, shape (S, n)."""
        return self.phases[:, OFFLOAD]

    def take(self, index: np.ndarray | list[int]) -> "Batch":
        """A copy that holds these points."""
        return Batch(*(array[index] for array in self))

    def joined(self, other: "Batch") -> "Batch":
        """These points, followed by the other batch's."""
        return Batch(*map(np.concatenate, zip(self, other, strict=True)))

    def with_cautious_weights(self) -> "Batch":
        """A copy that is ready for a change of sub-bands, after which any device may be the most expensive."""
        return self._replace(weight=cautious_weight(self.weight))

    def best(self, count: int) -> "Batch":
        """The points of least merit, best first."""
        return self.take(np.argsort(self.merit, kind="stable")[:count])


class Measurement(NamedTuple):
    """What the variables of a batch lead to."""

    wet_channel: np.ndarray  # (S, K, M) complex: C^E
    wet_gain: np.ndarray  # (S, K, M): g^E
    offload_channel: np.ndarray  # (S, K, M) complex: C^I
    offload_gain: np.ndarray  # (S, K, M): g^I
    log_floor: np.ndarray  # (S, K, M): ln(Gamma sigma^2 / g^I)
    rate: np.ndarray  # (S, K) nats per channel use
    log_level: np.ndarray  # (S, K)
    level: np.ndarray  # (S, K) W: nu
    power: np.ndarray  # (S, K, M) W: what a device sends while it holds the sub-band
    demand: np.ndarray  # (S, K) W: D_k
    reception: np.ndarray  # (S, K): H_k
    energies: np.ndarray  # (S, K) J: E_k, the WET energy that would supply device k alone
    mean_energy: np.ndarray  # (S, 1) J: the weighted mean of the E_k
    relative_energy: np.ndarray  # (S, K): E_k over that mean
    cost_share: np.ndarray  # (S, K): each device's part of that mean; the parts sum to 1


def cautious_weight(weight: np.ndarray) -> np.ndarray:
    """The weights (..., K), moved a little towards equal ones."""
    return (1 - EVEN_WEIGHT) * weight + EVEN_WEIGHT / weight.shape[-1]


def expected_energy(problem: Problem, weight: np.ndarray, energies: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """The merit (S,): the joules to expect once the E_k (S, K) are in balance, less the unavoidable edge energy."""
    largest = energies.max(axis=-1)
    relative = np.divide(energies.T, largest, out=np.ones_like(energies.T), where=np.isfinite(largest)).T
    wet_energy = largest * np.vecdot(cautious_weight(weight), relative**SHARPNESS) ** (1 / SHARPNESS)
    return wet_energy + problem.avoidable_edge_energy(frequency)

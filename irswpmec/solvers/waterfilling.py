"""Water-filling: the least power that carries a rate, and what a sub-band is worth at a water level.

A sub-band's floor is Gamma sigma^2 / |C|^2 in watts. Power p on it carries ln(1 + p / floor) nats.
"""

import numpy as np

# Water levels above e^300 W count as unreachable, which keeps every product finite.
LOG_LEVEL_LIMIT = 300.0


def log_water_level(floor: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """ln of the level (...) at which floors (..., M) carry `rate` (...). An infinite floor is unusable."""
    counts = np.arange(1, floor.shape[-1] + 1)
    return ((rate[..., None] + np.log(np.sort(floor)).cumsum(axis=-1)) / counts).min(axis=-1)


def waterfill(floor: np.ndarray, rate: np.ndarray | float, circuit_power: float = 0.0) -> np.ndarray:
    """The least powers, circuit power included, that carry a rate.

    The best set of sub-bands is always the j lowest floors, so every j is tried.

    Parameters
    ----------
    floor : (..., M)
        Each sub-band's noise over its gain, in watts. An infinite floor marks a sub-band that cannot be used.
    rate : (...)
        The rate to carry, in nats per channel use.
    circuit_power : float
        The watts that each sub-band in use costs.

    Returns
    -------
    (..., M)
        The powers in watts. They are infinite where the rate cannot be carried.
    """
    order = np.argsort(floor, kind="stable")
    lowest = np.take_along_axis(floor, order, axis=-1)
    usable = np.isfinite(lowest)
    lowest = np.where(usable, lowest, 1.0)
    counts = np.arange(1, floor.shape[-1] + 1)
    log_level = (np.asarray(rate)[..., None] + np.log(lowest).cumsum(axis=-1)) / counts
    usable &= (log_level >= np.log(lowest)) & (log_level < LOG_LEVEL_LIMIT)
    level = np.exp(np.minimum(log_level, LOG_LEVEL_LIMIT))
    cost = np.where(usable, counts * (level + circuit_power) - lowest.cumsum(axis=-1), np.inf)

    best = cost.argmin(axis=-1)[..., None]
    filled = np.where(counts <= best + 1, np.maximum(np.take_along_axis(level, best, -1) - lowest, 0), 0)
    filled = np.where(usable.any(axis=-1, keepdims=True), filled, np.inf)
    power = np.empty_like(filled)
    np.put_along_axis(power, order, np.where(np.asarray(rate)[..., None] > 0, filled, 0), axis=-1)
    return power


def assigned_floor(floor: np.ndarray, assignment: np.ndarray) -> np.ndarray:
    """Floors (..., K, M) made infinite on the sub-bands that `assignment` (..., M) gives to others."""
    return np.where(assignment[..., None, :] == np.arange(floor.shape[-2])[:, None], floor, np.inf)


def subband_worth(floor: np.ndarray, level: np.ndarray, circuit_power: float = 0.0) -> np.ndarray:
    """Watts (..., M) that a device at water level (...) saves by holding each sub-band, to first order.

    This is max over p of level * ln(1 + p / floor) - p - p_c: the paper's g_m for a unit energy price.
    """
    level = level[..., None]
    depth = np.maximum(level / floor, 1)
    return level * (np.log(depth) - 1 + 1 / depth) - circuit_power

"""The linear program of the wireless energy transfer (WET) phase, the paper's P2-1."""

import functools
import threading

import highspy
import numpy as np

# The program is scaled so that its largest need is 1. These three are in that unit.
FEASIBILITY_TOLERANCE = 1e-10
SMALLEST_NEED = 100 * FEASIBILITY_TOLERANCE  # a smaller need would be ignored, so it is rounded up to this
UNLIT = 1e-12  # a smaller power is rounding noise


@functools.lru_cache(maxsize=64)
def _solver(thread: int) -> highspy.Highs:
    """One HiGHS for each thread. Creating it, or going through SciPy's linprog, takes longer than a solve."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", FEASIBILITY_TOLERANCE)
    return highs


def least_wet_power(gains: np.ndarray, need: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Problem P2-1: minimise sum(p) subject to gains @ p >= need and p >= 0.

    Parameters
    ----------
    gains : (K, M)
        The power gain from the HAP to each device, on each sub-band.
    need : (K,)
        The power in watts that each device must receive.

    Returns
    -------
    power : (M,)
        The HAP's powers in watts. At most K of them are not zero.
    prices : (K,)
        The extra watts that the HAP must send for one more watt received at each device.
    """
    K, M = gains.shape
    peak = gains.max(axis=1)
    unit = np.max(need / peak)
    highs = _solver(threading.get_ident())
    highs.clearModel()
    highs.addVars(M, np.zeros(M), np.full(M, np.inf))
    highs.changeColsCost(M, np.arange(M), np.ones(M))
    lower = np.maximum(need / peak / unit, SMALLEST_NEED)
    entries = (gains / peak[:, None]).ravel()
    highs.addRows(K, lower, np.full(K, np.inf), K * M, M * np.arange(K), np.tile(np.arange(M), K), entries)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise ArithmeticError(f"HiGHS did not solve the WET linear program: {highs.getModelStatus().name}")
    result = highs.getSolution()
    power = np.array(result.col_value)
    power[power < UNLIT] = 0
    return power * np.max(need / (gains @ power)), np.maximum(result.row_dual, 0) / peak

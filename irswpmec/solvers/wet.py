"""The wireless energy transfer (WET) phase: the linear program P2-1 and Algorithm 2."""

import highspy
import numpy as np

from .problem import gain
from .sca import MAX_ITERATIONS, converged, raise_harvest


def least_wet_power(gains: np.ndarray, need: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P2-1: minimise sum(p) subject to gains @ p >= need and p >= 0.

    For gains (K, M) and the received powers `need` (K,) in watts, returns the HAP's powers (M,) in watts,
    at most K of them non-zero, and the prices (K,): HAP watts per extra watt that a device must receive.
    """
    K, M = gains.shape
    peak = gains.max(axis=1)
    unit = np.max(need / peak)
    # HiGHS is called directly because scipy's linprog spends several times longer checking its input.
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    highs.addVars(M, np.zeros(M), np.full(M, np.inf))
    highs.changeColsCost(M, np.arange(M), np.ones(M))
    # A need below the solver's tolerance would be ignored, so it is rounded up.
    lower = np.maximum(need / peak / unit, 1e-8)
    entries = (gains / peak[:, None]).ravel()
    highs.addRows(K, lower, np.full(K, np.inf), K * M, M * np.arange(K), np.tile(np.arange(M), K), entries)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise ArithmeticError(f"HiGHS did not solve the WET linear program: {highs.getModelStatus().name}")
    result = highs.getSolution()
    power = np.array(result.col_value)
    power[power < 1e-12] = 0
    return power * np.max(need / (gains @ power)), np.maximum(result.row_dual, 0) / peak


def design_wet_phase(rows: np.ndarray, phases: np.ndarray, need: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 2: alternate the linear program and SCA from `phases` (n,). Returns powers (M,) and phases."""
    power, _ = least_wet_power(gain(rows, phases), need)
    for _ in range(MAX_ITERATIONS if phases.size else 0):
        new_phases = raise_harvest(rows, phases, power, need)[-1]
        new_power, _ = least_wet_power(gain(rows, new_phases), need)
        previous = power.sum()
        if new_power.sum() > previous:
            break
        power, phases = new_power, new_phases
        if converged(previous, power.sum()):
            break
    return power, phases

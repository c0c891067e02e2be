"""Algorithm 2: the wireless energy transfer (WET) phase."""

import numpy as np

from ..linear_program import least_wet_power
from ..problem import gain
from . import sca


def design_wet_phase(
    rows: np.ndarray, phases: np.ndarray, need: np.ndarray, tolerance: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 2, for problem P2: choose the HAP's powers and the WET reflection in turn.

    Parameters
    ----------
    rows : (K, M, n + 1) complex
        The channel, as `Problem.wet_rows` holds it.
    phases : (n,) complex
        The reflection to start from.
    need : (K,)
        The power in watts that each device must receive.
    tolerance : float, optional
        As in `sca.converged`.

    Returns
    -------
    power : (M,)
        The HAP's power on each sub-band, in watts.
    phases : (n,) complex
        The WET reflection.
    """
    # 1. Initialisation: the powers, by the linear program P2-1.
    power, _ = least_wet_power(gain(rows, phases), need)
    if phases.size == 0:
        return power, phases

    # 2. Alternation.
    for _ in range(sca.MAX_ITERATIONS):
        new_phases = sca.raise_harvest(rows, phases, power, need, tolerance)[-1]  # Algorithm 1
        new_power, _ = least_wet_power(gain(rows, new_phases), need)  # P2-1
        previous_total = power.sum()
        if new_power.sum() > previous_total:  # only rounding can cause a rise
            break
        power, phases = new_power, new_phases
        if sca.converged(previous_total, power.sum(), tolerance):
            break

    # 3. Output.
    return power, phases

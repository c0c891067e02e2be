"""Settings in which rare draws decide the mean energy: deep fades, or the few tasks that must be offloaded."""

import numpy as np

from ..model import Params
from ..model.channel import path_gain

LEAST_TAPS = 3  # for a finite mean, because the energy grows as 1 / gain^2
RARE = 0.5  # a smaller share of draws that must offload is rare
LEAST_RARE_DRAWS = 15  # that a study must expect; with 10, under 85 % of the intervals can hold the mean
_POINTS = 1000  # of the integral over the cycles per bit; the share needs only two digits


def _fading_taps(params: Params, scheme: str) -> int:
    """How many independent taps must all be weak for a device to be in a deep fade."""
    if scheme == "without_irs":
        return params.direct_taps
    # Each element's path is weak if one of its two hops is.
    all_paths = params.direct_taps + params.n_elements * min(params.hap_irs_taps, params.device_irs_taps)
    if scheme == "with_irs":
        return all_paths
    # Random phase shifts merge the paths into one impulse response. With separate reflections, charging and
    # offloading seldom fade together, which is worth one more tap.
    merged = max(params.direct_taps, params.hap_irs_taps + params.device_irs_taps - 1)
    return min(all_paths, merged + (params.reflections == "separate"))


def named_taps(params: Params) -> str:
    """The taps of the three links, for a message."""
    names = ("direct_taps", "hap_irs_taps", "device_irs_taps")
    return ", ".join(f"{name} is {getattr(params, name)}" for name in names)


def infinite_mean(params: Params, scheme: str) -> str:
    """Why the mean energy is infinite, or "" if it is finite."""
    if _fading_taps(params, scheme) >= LEAST_TAPS:
        return ""
    return (
        f"{named_taps(params)}, and with so few taps the mean energy of {scheme!r} is infinite; "
        f"raise direct_taps to {LEAST_TAPS}, or compare the medians of the draws that sweep returns"
    )


def has_heavy_tail(params: Params, scheme: str) -> bool:
    """With few direct taps, rare fades decide the mean, unless a designed surface beats the direct link."""
    direct = path_gain(params, np.hypot(params.d1, params.d2) + params.device_radius, params.beta_ua)
    to_surface = np.hypot(params.d1 - params.cell_radius, params.d2) + params.device_radius
    aligned = (
        params.n_elements**2
        * path_gain(params, params.cell_radius, params.beta_ia)
        * path_gain(params, to_surface, params.beta_ui)
    )
    return params.direct_taps < LEAST_TAPS and (scheme != "with_irs" or aligned < direct)


def offloading_share(params: Params) -> float:
    """The share of the draws in which some device cannot finish its task alone."""
    local_cycles = (1 - params.tau) * params.block_duration * params.f_max
    (least_bits, most_bits), (least_work, most_work) = params.task_bits_range, params.cycles_per_bit_range
    if most_bits * most_work <= local_cycles:
        return 0.0
    # With less work per bit than this, even the largest task is finished alone.
    heavy_work = max(least_work, local_cycles / most_bits)
    is_heavy = (most_work - heavy_work) / (most_work - least_work) if least_work < most_work else 1
    local_bits = local_cycles / np.linspace(heavy_work, most_work, _POINTS)
    is_too_large = np.minimum((most_bits - local_bits) / (most_bits - least_bits), 1) if least_bits < most_bits else 1
    return float(1 - (1 - is_heavy * np.mean(is_too_large)) ** params.n_devices)


def draws_needed(params: Params, scheme: str) -> float:
    """The draws that an interval needs. That is 0 as a rule, and infinite under a heavy tail."""
    if has_heavy_tail(params, scheme):
        return np.inf
    share = offloading_share(params)
    return np.ceil(LEAST_RARE_DRAWS / share) if 0 < share < RARE else 0

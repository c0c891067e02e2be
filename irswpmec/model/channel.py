"""The random model of Section IV: positions, path loss, multi-tap links and tasks."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from .instance import Instance
from .params import Params
from .validation import number, require_type

Seed = int | Sequence[int]


class Stream(IntEnum):
    """Each random quantity has its own stream, so that resizing one leaves the others as they were."""

    POSITION = 0
    TASK = 1
    DIRECT = 2
    HAP_IRS = 3
    DEVICE_IRS = 4
    RANDOM_PHASE = 5
    SOLVER = 6
    ESTIMATION = 7


def generator(seed: Seed, stream: Stream, *index: int) -> np.random.Generator:
    """The generator of one stream. A seed is a whole number, or a pair (seed, draw) as in `sweep`."""
    parts = seed if isinstance(seed, tuple | list) else [seed]
    entropy = [number("seed", part, "[0, inf)", whole=True) for part in parts]
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(stream, *index)))


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Independent CN(0, 1) samples. A longer first axis extends a shorter one."""
    return rng.standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)


def device_positions(params: Params, seed: Seed = 0) -> np.ndarray:
    """(K, 2) metres, uniform over the disc at (d1, d2). The HAP is at (0, 0) and the surface at (R, 0)."""
    area, turn = generator(seed, Stream.POSITION).random((params.n_devices, 2)).T
    offset = params.device_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return np.column_stack([params.d1 + offset.real, params.d2 + offset.imag])


def path_gain(params: Params, distance: np.ndarray | float, exponent: float) -> np.ndarray:
    """Mean power gain 10^(-PL0/10) (d / 1 m)^(-beta), as a ratio."""
    if np.any(np.equal(distance, 0)):
        raise ValueError("a device sits exactly on the HAP or the surface; change d1, d2 or device_radius")
    return 10 ** (-params.reference_loss_db / 10) * np.power(distance, -exponent)


def draw_tasks(params: Params, seed: Seed) -> tuple[np.ndarray, np.ndarray]:
    """Task sizes (K,) in bits and cycles per bit (K,), each uniform over its range."""
    low, high = np.transpose([params.task_bits_range, params.cycles_per_bit_range])
    bits, cycles = generator(seed, Stream.TASK).uniform(low, high, (params.n_devices, 2)).T
    return bits, cycles


def require_taps_fit(params: Params) -> None:
    """Refuse impulse responses longer than the DFT, which would wrap around."""
    lengths = {"direct_taps": params.direct_taps}
    if params.n_elements:
        lengths["hap_irs_taps + device_irs_taps - 1"] = params.hap_irs_taps + params.device_irs_taps - 1
    for name, taps in lengths.items():
        if taps > params.n_subbands:
            raise ValueError(
                f"{name} is {taps}, more taps than the {params.n_subbands} sub-bands; "
                "use fewer taps or raise n_subbands"
            )


def _with_line_of_sight(params: Params, scattered: np.ndarray, gain: float, x: float, y: float) -> np.ndarray:
    """Make the Rayleigh taps (taps, N) between the surface and the point (x, y) Rician, at the same mean gain.

    The surface is a line of elements along the y axis, half a wavelength apart, so it faces the HAP. Element 0
    stands at (R, 0). The model has no carrier frequency, so the line of sight has phase 0 at that element.
    """
    if not params.rician_factor:
        return scattered
    sine = y / np.hypot(x - params.cell_radius, y)  # of the angle from the direction that the surface faces
    mean_gain = gain * (1 if params.tap_power == "shared" else len(scattered))
    scattered_share = 1 / (1 + params.rician_factor)
    taps = np.sqrt(scattered_share) * scattered
    taps[0] += np.sqrt((1 - scattered_share) * mean_gain) * np.exp(1j * np.pi * sine * np.arange(params.n_elements))
    return taps


def draw(params: Params, seed: Seed = 0) -> Instance:
    """Draw positions, fading and tasks from the random model of the paper's Section IV.

    Draws are paired. One seed gives the same places within the disc, the same tasks and the same fading at any
    parameters, and a larger surface extends a smaller one.

    Parameters
    ----------
    params : Params
        The setting.
    seed : int or pair of int
        Draw i of ``sweep(..., seed=s)`` is ``draw(params, (s, i))``.

    Returns
    -------
    Instance
    """
    require_type("params", params, Params)
    require_taps_fit(params)
    elements = params.n_elements

    def link(gain: np.ndarray, taps: int, count: int, stream: Stream, *index: int) -> np.ndarray:
        fading = [complex_normal(generator(seed, stream, *index, tap), count) for tap in range(taps)]
        return np.sqrt(gain / (taps if params.tap_power == "shared" else 1)) * np.array(fading)

    x, y = device_positions(params, seed).T
    to_hap = path_gain(params, np.hypot(x, y), params.beta_ua)
    to_irs = path_gain(params, np.hypot(x - params.cell_radius, y), params.beta_ui)
    between = path_gain(params, params.cell_radius, params.beta_ia)

    direct = link(to_hap, params.direct_taps, params.n_devices, Stream.DIRECT).T
    hap_irs = link(between, params.hap_irs_taps, elements, Stream.HAP_IRS)
    hap_irs = _with_line_of_sight(params, hap_irs, float(between), 0, 0)
    device_irs = []
    for k, gain in enumerate(to_irs):
        scattered = link(gain, params.device_irs_taps, elements, Stream.DEVICE_IRS, k)
        device_irs.append(_with_line_of_sight(params, scattered, gain, x[k], y[k]))

    # The two hops convolve in time, so their zero-padded transforms multiply.
    size = params.n_subbands
    cascade = np.fft.fft(np.array(device_irs), size, axis=1) * np.fft.fft(hap_irs, size, axis=0)
    scale = 1 / np.sqrt(size) if params.dft == "unitary" else 1
    task_bits, cycles_per_bit = draw_tasks(params, seed)
    return Instance(
        params=params,
        direct=scale * np.fft.fft(direct, size, axis=1),
        cascade=scale * cascade,
        task_bits=task_bits,
        cycles_per_bit=cycles_per_bit,
    )

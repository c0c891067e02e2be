"""The random model of Section IV: positions, path loss, multi-tap links and tasks."""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np

from .instance import Instance
from .params import Params
from .validation import number, require_type

Seed = int | Sequence[int]
# `sweep_means` adds this to the number of the draw that a user's function sees, so that no stored design fits it.
FADED_DRAWS = 2**31
_seed_sequence = lru_cache(maxsize=4096)(np.random.SeedSequence)  # a sweep meets the same seeds at every value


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
    FADE = 8


def generator(seed: Seed, stream: Stream, *index: int) -> np.random.Generator:
    """The generator of one stream. A seed is a whole number, or a pair (seed, draw) as in `sweep`."""
    parts = seed if isinstance(seed, tuple | list) else [seed]
    entropy = [number("seed", part, "[0, inf)", whole=True) for part in parts]
    if len(entropy) > 1 and stream in (Stream.RANDOM_PHASE, Stream.SOLVER):
        entropy[1] %= FADED_DRAWS  # so that a user's function stays paired with our methods
    return np.random.default_rng(_seed_sequence(tuple(entropy), spawn_key=(stream, *index)))


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Independent CN(0, 1) samples. A longer first axis extends a shorter one."""
    return rng.standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)


def unit_taps(seed: Seed, taps: int, links: int, count: int, stream: Stream, *index: int) -> np.ndarray:
    """CN(0, 1) fading (count, taps, links), for `count` independent draws."""
    fading = [complex_normal(generator(seed, stream, *index, tap), links, count) for tap in range(taps)]
    return np.array(fading).transpose(2, 0, 1)


def _positions(params: Params, seed: Seed, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The devices' x and y (count, K), in metres."""
    area, turn = generator(seed, Stream.POSITION).random((params.n_devices, count, 2)).T
    offset = params.device_radius * np.sqrt(area) * np.exp(2j * np.pi * turn)
    return params.d1 + offset.real, params.d2 + offset.imag


def device_positions(params: Params, seed: Seed = 0) -> np.ndarray:
    """(K, 2) metres, uniform over the disc at (d1, d2). The HAP is at (0, 0) and the surface at (R, 0)."""
    return np.vstack(_positions(params, seed, 1)).T


def path_gain(params: Params, distance: np.ndarray | float, exponent: float) -> np.ndarray:
    """Mean power gain 10^(-PL0/10) (d / 1 m)^(-beta), as a ratio."""
    if np.any(np.equal(distance, 0)):
        raise ValueError("a device sits exactly on the HAP or the surface; change d1, d2 or device_radius")
    return 10 ** (-params.reference_loss_db / 10) * np.power(distance, -exponent)


def _tasks(params: Params, seed: Seed, count: int) -> np.ndarray:
    low, high = np.transpose([params.task_bits_range, params.cycles_per_bit_range])
    return generator(seed, Stream.TASK).uniform(low, high, (params.n_devices, count, 2)).T


def draw_tasks(params: Params, seed: Seed) -> tuple[np.ndarray, np.ndarray]:
    """Task sizes (K,) in bits and cycles per bit (K,), each uniform over its range."""
    (bits,), (cycles,) = _tasks(params, seed, 1)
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


def _with_line_of_sight(
    params: Params, scattered: np.ndarray, gain: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Make Rayleigh taps (..., taps, N) between the surface and the points (x, y) Rician, at the same mean gain.

    The surface is a line of elements along the y axis, half a wavelength apart, so it faces the HAP. Element 0
    stands at (R, 0). The model has no carrier frequency, so the line of sight has no phase shift at that element.
    """
    if not params.rician_factor:
        return scattered
    sine = y / np.hypot(x - params.cell_radius, y)  # of the angle from the direction that the surface faces
    plane_wave = np.exp(1j * np.pi * sine[..., None] * np.arange(params.n_elements))
    mean_gain = gain[..., None] * (1 if params.tap_power == "shared" else scattered.shape[-2])
    scattered_share = 1 / (1 + params.rician_factor)
    taps = np.sqrt(scattered_share) * scattered
    taps[..., 0, :] += np.sqrt((1 - scattered_share) * mean_gain) * plane_wave
    return taps


def draw_many(params: Params, seed: Seed, count: int) -> tuple[np.ndarray, ...]:
    """The four arrays of `count` independent instances, each with one more axis in front."""
    K, M, N = params.n_devices, params.n_subbands, params.n_elements

    def rayleigh(fading: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Scale unit taps (..., taps, links) to the path gains (...)."""
        tap_gain = gain / (fading.shape[-2] if params.tap_power == "shared" else 1)
        return np.sqrt(tap_gain)[..., None, None] * fading

    x, y = _positions(params, seed, count)
    to_hap = path_gain(params, np.hypot(x, y), params.beta_ua)
    to_irs = path_gain(params, np.hypot(x - params.cell_radius, y), params.beta_ui)
    between = np.asarray(path_gain(params, params.cell_radius, params.beta_ia))

    fading = unit_taps(seed, params.direct_taps, K, count, Stream.DIRECT).swapaxes(1, 2)
    direct = rayleigh(fading[..., None], to_hap)[..., 0]
    fading = unit_taps(seed, params.hap_irs_taps, N, count, Stream.HAP_IRS)
    hap_irs = _with_line_of_sight(params, rayleigh(fading, between), between, np.array(0), np.array(0))
    fading = np.stack([unit_taps(seed, params.device_irs_taps, N, count, Stream.DEVICE_IRS, k) for k in range(K)], 1)
    device_irs = _with_line_of_sight(params, rayleigh(fading, to_irs), to_irs, x, y)

    # The two hops convolve in time, so their zero-padded transforms multiply.
    cascade = np.fft.fft(device_irs, M, axis=2) * np.fft.fft(hap_irs[:, None], M, axis=2)
    scale = 1 / np.sqrt(M) if params.dft == "unitary" else 1
    return scale * np.fft.fft(direct, M, axis=2), scale * cascade, *_tasks(params, seed, count)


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

    Examples
    --------
    >>> iw.draw(iw.Params(n_elements=50), seed=0).cascade.shape
    (3, 16, 50)
    """
    require_type("params", params, Params)
    require_taps_fit(params)
    direct, cascade, task_bits, cycles_per_bit = (array[0] for array in draw_many(params, seed, 1))
    return Instance(params=params, direct=direct, cascade=cascade, task_bits=task_bits, cycles_per_bit=cycles_per_bit)

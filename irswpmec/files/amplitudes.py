"""From a file's values to complex amplitudes, with a warning where they look like something else."""

import warnings

import numpy as np

from ..model.validation import finite_array
from .arrays import Part
from .layout import PARTS_RECIPE, Entry

LINKS = (("direct",), ("cascade",), ("hap_irs", "device_irs"))  # the roles whose product is a whole link
NORMALISED_GAIN = 0.5  # unit-variance fading lands on either side of 1, so the alarm sits a little below
LARGEST_DECIBELS = 1000  # more would overflow, and is no gain anyway
ROUNDING = 1e-12  # h * conj(h) may keep an imaginary part of this relative size, in double precision
_ROUNDING_STEPS = 16  # the same in a lower precision, counted in its last digit


def _require_finite(entry: Entry, array: np.ndarray, part: Part | None) -> None:
    """`part` says which indices of the user's variable the array holds, so that the error can give the user's own."""
    is_blocked = (array == -np.inf) & (entry.scale == "db")
    is_bad = ~np.isfinite(array) & ~is_blocked
    if is_bad.any():
        place = np.argwhere(is_bad)[0].tolist()
        in_variable = [indices[index] for indices, index in zip(part, place, strict=True)] if part else place
        raise ValueError(
            f"{entry.variable} holds NaN or infinity at {in_variable}, counted from 0; every entry must be finite. "
            "A blocked link is 0, or -inf inside db(...)"
        )


def _is_real(array: np.ndarray) -> bool:
    """Whether any imaginary parts are only rounding errors, at the array's own precision."""
    if array.dtype.kind != "c":
        return True
    rounding = max(ROUNDING, _ROUNDING_STEPS * float(np.finfo(array.dtype).eps))
    return bool(np.all(np.abs(array.imag) <= rounding * np.abs(array.real)))


def task_values(entry: Entry, array: np.ndarray, part: Part | None = None) -> np.ndarray:
    """Task sizes or cycles per bit, as positive floats."""
    _require_finite(entry, array, part)
    array = finite_array(entry.variable, array.astype(float) if array.dtype == bool else array, float, array.shape, "")
    if array.min() <= 0:
        raise ValueError(f"{entry.variable} holds {array.min():g}; every entry of a task must be positive")
    return array


def amplitudes(entry: Entry, array: np.ndarray, part: Part | None = None) -> np.ndarray:
    """A link's complex amplitudes, after the functions that the layout wraps around its variable."""
    _require_finite(entry, array, part)
    is_real = _is_real(array)
    array = (array.real if is_real else array).astype(complex)
    if not entry.scale:
        return array.conj() if entry.conjugate else array
    if not is_real:
        raise ValueError(f"{entry.variable} is complex, so it holds amplitudes already; leave {entry.scale}() out")
    values = array.real
    if entry.scale == "sqrt":
        if values.min(initial=0) < 0:
            raise ValueError(f"{entry.variable} holds {values.min():g}, which is no power gain; for decibels use db()")
        return np.sqrt(values).astype(complex)
    if values.max(initial=0) > LARGEST_DECIBELS:
        raise ValueError(f"{entry.variable} holds {values.max():g}, which is no gain in decibels; leave db() out")
    return (10 ** (values / 20)).astype(complex)


def warn_of_doubtful_links(
    entries: dict[str, Entry], arrays: dict[str, np.ndarray], sizes: dict[str, dict[str, int]]
) -> None:
    """Warn of each link that seems to hold power gains, decibels, real parts alone, or fading without its path loss."""
    for roles in LINKS:
        if not all(role in arrays and arrays[role].size for role in roles):
            continue
        doubts = [doubt for role in roles if (doubt := _doubt_about_scale(entries[role], arrays[role]))]
        # One hop may carry the path loss of both, so only their product can be judged.
        gain = np.prod([np.mean(np.abs(arrays[role]) ** 2) * sizes[role].get("tap", 1) for role in roles])
        if gain > NORMALISED_GAIN and not doubts:
            name = " times ".join(entries[role].variable for role in roles)
            cure = "multiply it by the square root of its path gain, or the energies mean nothing"
            if any(entries[role].scale == "db" for role in roles):
                cure = "db() takes gains, so if these are losses, pass their negatives in a dict"
            doubts.append(f"{name} has a mean gain of {10 * np.log10(gain):+.1f} dB, which looks normalised; {cure}")
        doubts += [
            f"{entries[role].variable} has no imaginary part, but a channel has one; {PARTS_RECIPE}"
            for role in roles
            if _is_real(arrays[role]) and arrays[role].real.min() < 0 < arrays[role].real.max()
        ]
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)


def _doubt_about_scale(entry: Entry, array: np.ndarray) -> str:
    if entry.scale or not array.any() or not _is_real(array) or array.real.min() < 0 < array.real.max():
        return ""
    sign, guess = ("positive", "power gains") if array.real.max() > 0 else ("negative", "decibels")
    return (
        f"{entry.variable} has only real, {sign} values, which look like {guess} but are read as amplitudes; "
        f"wrap it in sqrt(...) for power gains, or in db(...) for decibels. If it is half of a complex array: "
        f"{PARTS_RECIPE}"
    )

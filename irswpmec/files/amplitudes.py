"""From a file's values to complex amplitudes, and a refusal where they cannot be that."""

import numpy as np

from ..model.validation import finite_array
from .arrays import Part
from .layout import PARTS_RECIPE, Entry

LINKS = (("direct",), ("cascade",), ("hap_irs", "device_irs"))  # the roles whose product is a whole link
STRONGEST_LINK_DB = -30  # the mean gain of Table I at a distance of 1 m
LARGEST_DECIBELS = 1000  # more would overflow, and is no gain anyway
ROUNDING = 1e-12  # h * conj(h) may keep an imaginary part of this relative size, in double precision
_ROUNDING_STEPS = 16  # the same in a lower precision, counted in its last digit


def _require_finite(entry: Entry, array: np.ndarray, part: Part) -> None:
    """`part` says which indices of the user's variable the array holds, so that the error can give the user's own."""
    is_blocked = (array == -np.inf) & (entry.scale == "db")
    is_bad = ~np.isfinite(array) & ~is_blocked
    if is_bad.any():
        place = np.argwhere(is_bad)[0].tolist()
        in_variable = [indices[index] for indices, index in zip(part, place, strict=True)]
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


def task_values(entry: Entry, array: np.ndarray, part: Part) -> np.ndarray:
    """Task sizes or cycles per bit, as positive floats."""
    _require_finite(entry, array, part)
    array = finite_array(entry.variable, array.astype(float) if array.dtype == bool else array, float, array.shape, "")
    if array.min() <= 0:
        raise ValueError(f"{entry.variable} holds {array.min():g}; every entry of a task must be positive")
    return array


def amplitudes(entry: Entry, array: np.ndarray, part: Part) -> np.ndarray:
    """A link's complex amplitudes, after the functions that the layout wraps around its variable."""
    _require_finite(entry, array, part)
    is_real = _is_real(array)
    array = (array.real if is_real else array).astype(complex)
    if entry.scale in ("", "amplitude"):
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


def require_channels(
    entries: dict[str, Entry], arrays: dict[str, np.ndarray], sizes: dict[str, dict[str, int]]
) -> None:
    """Refuse a link that is real or too strong, unless the layout says to take it as it is."""
    for roles in LINKS:
        if not all(role in arrays and arrays[role].size for role in roles):
            continue
        for role in roles:
            if not entries[role].scale and arrays[role].any() and _is_real(arrays[role]):
                raise ValueError(_only_real(role, entries[role]))
        # One hop may carry the path loss of both, so only their product can be judged.
        gain = np.prod([np.mean(np.abs(arrays[role]) ** 2) * sizes[role].get("tap", 1) for role in roles])
        is_checked = all(entries[role].scale != "amplitude" for role in roles)
        if is_checked and gain > 10 ** (STRONGEST_LINK_DB / 10) * (1 + ROUNDING):
            raise ValueError(_too_strong({role: entries[role] for role in roles}, 10 * np.log10(gain)))


def _only_real(role: str, entry: Entry) -> str:
    cures = (
        f"For power gains, write direct=sqrt({entry.written}). For decibels, write direct=db({entry.written}). "
        "For magnitudes,"
        if role == "direct"
        else "Magnitudes will not do, because every path of the surface would look aligned. "
        "Only for a line of sight that is truly real,"
    )
    return (
        f"{entry.variable} has only real values, but a channel is complex. If it is half of an array, {PARTS_RECIPE}. "
        f"{cures} write {role}=amplitude({entry.written})"
    )


def _too_strong(link: dict[str, Entry], gain_db: float) -> str:
    name = " times ".join(entry.variable for entry in link.values())
    role, entry = next(iter(link.items()))
    cure = {
        "": "Multiply it by the square root of its path gain. For a link that is really so short,",
        "sqrt": "Multiply it by its path gain. For a link that is really so short, pass its square root in a dict, and",
        "db": "If these are losses, pass their negatives in a dict. For a really short link, pass 10 ** (P / 20), and",
    }[entry.scale]
    return (
        f"{name} has a mean gain of {gain_db:+.1f} dB, above the {STRONGEST_LINK_DB} dB of Table I at 1 m. "
        f"{cure} write {role}=amplitude({entry.written})"
    )

"""The one line in which users say which variable is which link, and what its axes mean."""

import itertools
import re
from typing import NamedTuple

from ..model.validation import require_known, require_type

EXAMPLE = (
    "direct=hd(device,subband,draw) hap_irs=G(element,subband,draw) device_irs=conj(Hr(element,device,subband,draw))"
)
PARTS_RECIPE = (
    "real and imaginary parts must first be joined, as real + 1j * imaginary; "
    "docs/channels.md has the recipe, under Recipes"
)
ROLES = {
    "direct": ("draw", "device", "subband", "tap"),
    "cascade": ("draw", "device", "subband", "tap", "element"),
    "hap_irs": ("draw", "subband", "tap", "element"),
    "device_irs": ("draw", "device", "subband", "tap", "element"),
    "task_bits": ("draw", "device"),
    "cycles_per_bit": ("draw", "device"),
}
TASK_ROLES = ("task_bits", "cycles_per_bit")
ANTENNA_NAMES = ("antenna", "ant", "tx", "rx")
_NAMES_THE_PARTS = re.compile(r"part|real|imag|comp|^(re|im|re_?im|ri|iq)$")  # an axis of real and imaginary parts
MAX_MATCHINGS = 64  # far more than any real shape has
ENTRY = re.compile(
    r"""
    [\s,;]* (?P<role> \w+ ) \s* = \s*
    (?P<functions> (?: (?:conj|sqrt|dB|db|amplitude) \s* \( \s* )* )
    (?P<variable> [^\s()\[\]=]+ ) \s*
    [(\[] (?P<axes> [^()\[\]]* ) [)\]]
    (?P<closing> (?: \s* \) )* ) [\s,;]*
    """,
    re.VERBOSE,
)

Index = int | slice
WHOLE = slice(None)


class Entry(NamedTuple):
    """One variable of a layout."""

    variable: str
    axes: tuple[str, ...]
    conjugate: bool
    scale: str  # "sqrt" for power gains, "db" for decibels, "amplitude" for no checks, or ""
    indices: tuple[Index, ...]  # for each axis, what to take from it
    written: str  # as the user wrote it, with any conj() but without the scale


class Reading(NamedTuple):
    """One way to match an entry's axes with those of its variable."""

    sizes: dict[str, int]  # of the axes that remain after indexing, in order
    part: tuple[range, ...]  # the indices to read along each axis of the variable


def _parse_index(axis: str, text: str) -> Index:
    try:
        if ":" not in text:
            return int(text)
        index = slice(*(int(end) if end else None for end in text.split(":")))
        index.indices(0)  # refuses a step of 0
        return index
    except (ValueError, TypeError):
        raise ValueError(
            f"cannot read {axis}={text}; index as in Python, from 0, such as {axis}=0, {axis}=4:7 or {axis}=:-1"
        ) from None


def _parse_axis(role: str, text: str) -> tuple[str, Index]:
    written, has_index, index_text = text.partition("=")
    axis = written.lower().replace("-", "").removesuffix("s")
    index = _parse_index(written, index_text) if has_index else WHOLE
    if isinstance(index, int):
        return axis, index  # the axis disappears, so any name will do
    if axis in ANTENNA_NAMES or "antenna" in axis:
        raise ValueError(
            f"{role} keeps the axis {written!r}, but the model has a single antenna at the HAP and at each device; "
            f"choose one with an index, as in {written}=0"
        )
    try:
        require_known(f"axis of {role}", axis, ROLES[role])
    except ValueError as error:
        cure = PARTS_RECIPE if _NAMES_THE_PARTS.search(axis) else f"any other axis needs one index, as in {written}=0"
        raise ValueError(f"{error} ({cure})") from None
    return axis, index


def _parse_entry(match: re.Match) -> Entry:
    role, text = match["role"], match[0].strip()
    functions = re.findall(r"\w+", match["functions"].lower())
    scales = [name for name in functions if name != "conj"]
    if len(scales) > 1 or functions.count("conj") > 1 or (scales and role in TASK_ROLES):
        raise ValueError(f"{text!r} converts too much; give a link one of sqrt(), db() and amplitude(), and one conj()")
    written = ("conj({}({}))" if "conj" in functions else "{}({})").format(match["variable"], match["axes"])
    if role != "direct" and scales in (["sqrt"], ["db"]):
        raise ValueError(
            f"{text!r} has lost its phases, so every path of the surface would look aligned. Give complex amplitudes "
            f"in a dict, such as np.sqrt(power) * np.exp(1j * radians), and write: {role}={written}"
        )
    listed = re.sub(r"\s*([=:])\s*", r"\1", match["axes"])
    axes = [_parse_axis(role, word) for word in re.findall(r"[^\s,]+", listed)]
    kept = [axis for axis, index in axes if isinstance(index, slice)]
    if len(set(kept)) < len(kept) or {"subband", "tap"} <= set(kept):
        raise ValueError(f"{text!r} repeats itself; name each axis once, and either subband or tap")
    names, indices = tuple(axis for axis, _ in axes), tuple(index for _, index in axes)
    return Entry(match["variable"], names, "conj" in functions, "".join(scales), indices, written)


def parse_layout(text: str) -> dict[str, Entry]:
    """The entries of a layout such as EXAMPLE, by role."""
    require_type("layout", text, str)
    entries: dict[str, Entry] = {}
    rest = text.strip()
    while rest:
        match = ENTRY.match(rest)
        if not match or match["functions"].count("(") != match["closing"].count(")"):
            raise ValueError(
                f'cannot read the layout from {rest!r}; write it like "{EXAMPLE}", '
                "with _ for each space or bracket in a variable's name"
            )
        require_known("role", match["role"], ROLES)
        if match["role"] in entries:
            raise ValueError(f"{match[0].strip()!r} repeats itself; name each role once")
        entries[match["role"]], rest = _parse_entry(match), rest[match.end() :]
    surface = {"cascade", "hap_irs", "device_irs"} & set(entries)
    if surface not in ({"cascade"}, {"hap_irs", "device_irs"}) and (surface or "direct" not in entries):
        raise ValueError(f"the layout {text!r} needs direct, or a surface: either cascade, or hap_irs and device_irs")
    return entries


def _matchings(entry: Entry, shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Which axis of the variable each named axis can be, the literal matching first."""
    count, rank = len(entry.axes), len(shape)
    if rank <= count:
        literal = tuple(range(count))  # MATLAB drops trailing axes of length 1, so these may lie beyond the shape
        is_vector = rank <= 2 <= count and 1 in (*shape, 1, 1)[:2]
        return [literal, (1, 0, *literal[2:])] if is_vector else [literal]
    # The variable has more axes than names. Those of length 1 may go unnamed, the last ones first.
    long_axes = [axis for axis in range(rank) if shape[axis] != 1]
    short_axes = [axis for axis in range(rank) if shape[axis] == 1]
    if len(long_axes) > count:
        if_it_holds_parts = f". But {PARTS_RECIPE}" if 2 in shape else ""
        raise ValueError(
            f"{entry.written} names {count} axes, but {entry.variable} has shape {shape}; name each axis, "
            f"and give an index to any that the model lacks, as in antenna=0{if_it_holds_parts}"
        )
    named_short = itertools.islice(itertools.combinations(short_axes, count - len(long_axes)), MAX_MATCHINGS)
    return [tuple(sorted([*long_axes, *named])) for named in named_short]


def _reading(entry: Entry, shape: tuple[int, ...], matching: tuple[int, ...]) -> Reading:
    sizes, part = {}, [range(length) for length in shape]
    for name, index, axis in zip(entry.axes, entry.indices, matching, strict=True):
        available = range(shape[axis] if axis < len(shape) else 1)
        if isinstance(index, slice):
            taken = available[index]
            sizes[name] = len(taken)
        else:
            taken = available[index:][:1] if index >= -len(available) else range(0)
        if index != WHOLE and not taken:
            raise IndexError(
                f"the index of {name} takes nothing from {entry.variable}, whose shape is {shape}; "
                f"that axis has length {len(available)}, and indices count from 0"
            )
        if axis < len(shape):
            part[axis] = taken
    return Reading(sizes, tuple(part))


def _readings(entry: Entry, shape: tuple[int, ...]) -> list[Reading]:
    readings, errors = [], []
    for matching in _matchings(entry, shape):
        try:
            if (reading := _reading(entry, shape, matching)) not in readings:
                readings.append(reading)
        except IndexError as error:
            errors.append(str(error))
    if not readings:
        raise ValueError(errors[0])
    return readings


def read_layout(entries: dict[str, Entry], shapes: list[tuple[int, ...]]) -> dict[str, Reading]:
    """Each role's reading, such that all variables agree. The literal readings are left only if they must be."""
    fitting, conflicts = [], []
    for choice in itertools.product(*map(_readings, entries.values(), shapes)):
        readings = dict(zip(entries, choice, strict=True))
        if conflict := _conflict(entries, {role: reading.sizes for role, reading in readings.items()}):
            conflicts.append(conflict)
        elif not conflicts:
            return readings
        else:
            fitting.append(readings)
    if len(fitting) != 1:
        raise ValueError(f"{conflicts[0]}; check the order of the axes in the layout")
    return fitting[0]


def _conflict(entries: dict[str, Entry], sizes: dict[str, dict[str, int]]) -> str:
    for axis in ("draw", "device", "subband", "element"):
        # A link without a device or element axis has just one. Anything else left out is the same throughout.
        lengths = {
            role: size.get(axis, 1)
            for role, size in sizes.items()
            if axis in size or (axis in ("device", "element") and axis in ROLES[role] and role not in TASK_ROLES)
        }
        if len(set(lengths.values())) > 1:
            return f"the {axis} axes disagree: " + ", ".join(
                f"{n} in {entries[role].written}" for role, n in lengths.items()
            )
    return ""

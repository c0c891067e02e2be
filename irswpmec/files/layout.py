"""The one line in which users say which variable is which link, and what its axes mean."""

import itertools
import re
from typing import NamedTuple

from ..model.validation import require_known

EXAMPLE = (
    "direct=hd(device,subband,draw) hap_irs=G(element,subband,draw) device_irs=conj(Hr(element,device,subband,draw))"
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
ENTRY = re.compile(r"[\s,;]*(\w+)\s*=\s*(conj\s*\(\s*)?([^\s()\[\]=]+)\s*[(\[]([^()\[\]]*)[)\]](?(2)\s*\))[\s,;]*")


class Entry(NamedTuple):
    """One variable of a layout."""

    variable: str
    axes: tuple[str, ...]
    conjugate: bool

    def __str__(self) -> str:
        return f"{self.variable}({','.join(self.axes)})"


def parse_layout(text: str) -> dict[str, Entry]:
    """The entries of a layout such as EXAMPLE, by role."""
    entries: dict[str, Entry] = {}
    rest = text.strip()
    while rest:
        if not (match := ENTRY.match(rest)):
            raise ValueError(f'cannot read the layout from {rest!r}; write it like "{EXAMPLE}"')
        role, conjugate, variable, listed = match.groups()
        require_known("role", role, ROLES)
        axes = tuple(word.lower().replace("-", "").removesuffix("s") for word in re.findall(r"[^\s,]+", listed))
        for axis in axes:
            require_known(f"axis of {role}", axis, ROLES[role])
        if role in entries or len(set(axes)) < len(axes) or {"subband", "tap"} <= set(axes):
            raise ValueError(f"{match[0].strip()!r} repeats itself; name each role and axis once, and subband or tap")
        entries[role], rest = Entry(variable, axes, bool(conjugate)), rest[match.end() :]
    surface = {"cascade", "hap_irs", "device_irs"} & set(entries)
    if surface not in ({"cascade"}, {"hap_irs", "device_irs"}) and (surface or "direct" not in entries):
        raise ValueError(f"the layout {text!r} needs direct, or a surface: either cascade, or hap_irs and device_irs")
    return entries


def _readings(entry: Entry, shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The lengths that the named axes can have, the literal reading first."""
    count, lengths = len(entry.axes), shape
    while len(lengths) > count and lengths[-1] == 1:
        lengths = lengths[:-1]
    if len(lengths) > count:  # a row for a column, say: fine if just one reading is left
        lengths = tuple(length for length in lengths if length != 1)
        if len(lengths) != count:
            raise ValueError(f"{entry} names {count} axes, but {entry.variable} has shape {shape}; name each axis")
    literal = lengths + (1,) * (count - len(lengths))  # MATLAB drops trailing axes of length 1
    is_vector = len(shape) <= 2 <= count and 1 in literal[:2]
    return [literal, (literal[1], literal[0], *literal[2:])] if is_vector else [literal]


def fit_layout(entries: dict[str, Entry], shapes: list[tuple[int, ...]]) -> dict[str, dict[str, int]]:
    """Each role's axis lengths, such that all variables agree. A vector is turned only if it must be."""
    fitting, conflicts = [], []
    for choice in itertools.product(*map(_readings, entries.values(), shapes)):
        sizes = {
            role: dict(zip(entry.axes, lengths, strict=True))
            for (role, entry), lengths in zip(entries.items(), choice, strict=True)
        }
        if conflict := _conflict(entries, sizes):
            conflicts.append(conflict)
        elif not conflicts:
            return sizes
        elif sizes not in fitting:
            fitting.append(sizes)
    if len(fitting) != 1:
        raise ValueError(f"{conflicts[0]}; check the order of the axes in the layout")
    return fitting[0]


def _conflict(entries: dict[str, Entry], sizes: dict[str, dict[str, int]]) -> str:
    for axis in ("draw", "device", "subband", "element"):
        # A link without a device or element axis has just one. Anything else left out is the same throughout.
        lengths = {
            entries[role]: size.get(axis, 1)
            for role, size in sizes.items()
            if axis in size or (axis in ("device", "element") and axis in ROLES[role] and role not in TASK_ROLES)
        }
        if len(set(lengths.values())) > 1:
            return f"the {axis} axes disagree: " + ", ".join(f"{n} in {entry}" for entry, n in lengths.items())
    return ""

"""Values as people type them: "-119 dBm", "312.5 kHz", "5e-8", "none"."""

import dataclasses
import re
import unicodedata
from decimal import Decimal
from typing import Any

PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d.,\s]*)")
SHARES = ("tau", "eta")  # may be given in per cent
RATIOS = ("snr_gap", "rician_factor")  # may be given in decibels
DECIBELS = {"W": {"dbm": 30, "dbw": 0}, "W/Hz": {"dbm/hz": 30, "dbw/hz": 0}}  # how far each lies above the SI unit
PER_HERTZ = re.compile(r"\s*/\s*Hz\s*$", re.IGNORECASE)
LARGEST_DECIBELS = 1000  # more would overflow


def _quantity(name: str, text: str, unit: str) -> float:
    match = QUANTITY.fullmatch(PER_HERTZ.sub("/Hz", text).strip())
    if match:
        # Decimal keeps "1.24e-12 mW" exactly equal to 1.24e-15.
        value, given = Decimal(match[1]), match[2]
        scales = {prefix + unit: power for prefix, power in PREFIXES.items() if unit not in ("", "dB")}
        scales |= {"%": -2} if name in SHARES else {}
        if given in ("", unit) or given in scales:
            return float(value.scaleb(scales.get(given, 0)))
        decibels = DECIBELS.get(unit, {"db": 0} if name in RATIOS else {})
        if given.lower() in decibels and value < LARGEST_DECIBELS:
            return 10 ** ((float(value) - decibels[given.lower()]) / 10)
    units = {"": "no unit", "W": "a unit such as W, mW or dBm"}.get(unit, f"the unit {unit}")
    raise ValueError(f"{name} is {text!r}; write a number with {units}, and a point for decimals")


def _range_ends(name: str, text: str) -> list[str]:
    """The two ends of "15000 to 20000", "(1 kbit, 2 kbit)", "15 to 20 kbit" or "20 kbit"."""
    ends = text.strip("[]()").split(" to " if " to " in text else ", ")
    low, high = (QUANTITY.fullmatch(end.strip()) for end in (ends[0], ends[-1]))
    if low and high and high[2] and not low[2]:
        if float(low[1]) > float(high[1]):
            raise ValueError(f"{name} is {text!r}; put the lower end first, or give each end its unit")
        ends[0] = f"{low[1]} {high[2]}"  # the unit at the end serves both numbers
    return ends * 2 if len(ends) == 1 else ends


def field_meant(name: str, value: Any) -> str:
    """The field that this value sets. A noise power per hertz is a density."""
    is_density = name == "noise_power" and isinstance(value, str) and PER_HERTZ.search(value)
    return "noise_density" if is_density else name


def si_value(name: str, field: dataclasses.Field, value: Any) -> Any:
    """The SI value for a field of `Params`, from text with or without a unit. Errors call the field `name`."""
    if isinstance(value, list | tuple) and any(isinstance(end, str) for end in value):
        value = " to ".join(map(str, value))  # so that one rule reads every range
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value).replace("−", "-").strip()
    if isinstance(field.default, str):
        return text.lower()
    if isinstance(field.default, tuple):
        try:
            return [_quantity(name, end, field.metadata["unit"]) for end in _range_ends(name, text)]
        except ValueError as error:
            low, high = field.default
            raise ValueError(f"{error}. Write a range as {low:g} to {high:g}") from None
    if field.default is None and text.lower() in ("", "none"):
        return None
    return _quantity(name, text, field.metadata["unit"])

"""Table I of the paper, validated and in SI units."""

import dataclasses
import functools
import inspect
import math
import unicodedata
from collections.abc import Callable
from typing import Any

from .quantities import field_meant, si_value
from .validation import number, require_known

POSITIVE = "(0, inf)"
NON_NEGATIVE = "[0, inf)"
ANY = "(-inf, inf)"
MAX_LINKS = 2**17  # K * M
MAX_PATHS = 2**24  # K * M * N: 256 MiB of cascade
# What shapes the random channel, besides the sizes.
CHANNEL_FIELDS = (
    "cell_radius", "d1", "d2", "device_radius", "reference_loss_db", "beta_ua", "beta_ui", "beta_ia",
    "direct_taps", "hap_irs_taps", "device_irs_taps", "tap_power", "dft", "rician_factor",
)  # fmt: skip


def _field(
    default: Any, allowed: str | tuple[str, ...], unit: str, symbol: str, meaning: str, *, whole: bool = False
) -> Any:
    """One parameter. The validation, `help(Params)` and the table in docs/reference.md all read this."""
    metadata = {"allowed": allowed, "unit": unit, "symbol": symbol, "meaning": meaning, "whole": whole}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Params:
    """The setting of one experiment, in SI units. The defaults are Table I of the paper, where it gives a value.

    A hybrid access point (HAP) charges the devices by wireless energy transfer (WET).
    The object is frozen: `Params(n_elements=50).replace(tau=0.2)` makes a changed copy.
    The extra keyword `beta` sets both `beta_ui` and `beta_ia`, as in the paper's Fig. 8.
    With a `noise_density`, the noise power follows the bandwidth. A later `noise_power` replaces the density.

    Examples
    --------
    >>> iw.Params(n_elements=50).replace(tau=0.2)
    Params(n_elements=50, tau=0.2)
    """

    n_devices: int = _field(3, "[1, 1024]", "", "K", "Number of devices", whole=True)
    n_subbands: int = _field(16, "[1, 8192]", "", "M", "Number of sub-bands", whole=True)
    n_elements: int = _field(30, "[0, 16384]", "", "N", "Number of elements of the surface", whole=True)
    block_duration: float = _field(10e-3, POSITIVE, "s", "T", "Length of one time block")
    tau: float = _field(0.1, "(0, 1)", "", "τ", "Share of the block spent on charging the devices")

    cell_radius: float = _field(12.0, POSITIVE, "m", "R", "Distance from the HAP to the surface")
    d1: float = _field(11.0, ANY, "m", "d₁", "Distance of the devices' disc from the HAP, towards the surface")
    d2: float = _field(1.0, ANY, "m", "d₂", "Sideways offset of the devices' disc")
    device_radius: float = _field(1.0, NON_NEGATIVE, "m", "r", "Radius of the devices' disc")

    reference_loss_db: float = _field(30.0, "[0, 300]", "dB", "PL₀", "Path loss at a distance of 1 m")
    beta_ua: float = _field(3.5, "[0, 20]", "", "β_ua", "Path-loss exponent between a device and the HAP")
    beta_ui: float = _field(2.2, "[0, 20]", "", "β_ui", "Path-loss exponent between a device and the surface")
    beta_ia: float = _field(2.2, "[0, 20]", "", "β_ia", "Path-loss exponent between the surface and the HAP")
    direct_taps: int = _field(4, "[1, 8192]", "", "Lᵈ", "Taps between a device and the HAP", whole=True)
    hap_irs_taps: int = _field(2, "[1, 8192]", "", "L₁", "Taps between the HAP and the surface", whole=True)
    device_irs_taps: int = _field(3, "[1, 8192]", "", "L₂", "Taps between a device and the surface", whole=True)
    tap_power: str = _field("shared", ("shared", "each"), "", "", "Whether taps share the path gain, or each has it")
    dft: str = _field("unnormalised", ("unnormalised", "unitary"), "", "", "Scale of the discrete Fourier transform")

    eta: float = _field(0.5, "(0, 1]", "", "η", "Share of the received energy that a device harvests")
    subband_width: float = _field(312.5e3, POSITIVE, "Hz", "B", "Bandwidth of one sub-band")
    noise_power: float = _field(1.24e-15, POSITIVE, "W", "σ²", "Noise power in one sub-band")
    noise_density: float | None = _field(None, POSITIVE, "W/Hz", "", "If set, `noise_power` is this times B")
    snr_gap: float = _field(2.0, "[1, inf)", "", "Γ", "Factor by which a real code needs more power than an ideal one")
    circuit_power: float = _field(0.0, NON_NEGATIVE, "W", "p_c", "Power that a device spends on each sub-band in use")

    task_bits_range: tuple[float, float] = _field(
        (15e3, 20e3), POSITIVE, "bit", "L_k", "Range from which each task's size is drawn"
    )
    cycles_per_bit_range: tuple[float, float] = _field(
        (400.0, 500.0), POSITIVE, "cycle/bit", "c_k", "Range from which each task's work per bit is drawn"
    )
    f_max: float = _field(1e8, NON_NEGATIVE, "Hz", "f_max", "Highest frequency of a device's processor")
    kappa: float = _field(1e-28, POSITIVE, "", "κ", "A processor at f hertz draws κ fᵉ watts")
    cpu_exponent: int = _field(2, "[2, 3]", "", "e", "Exponent of the processor's power law, 2 or 3", whole=True)
    vartheta: float = _field(5e-8, NON_NEGATIVE, "J/bit", "ϑ", "Energy that the edge server spends on an offloaded bit")

    max_hap_power: float | None = _field(None, POSITIVE, "W", "", "Limit on the HAP's power while it charges")
    phase_bits: int | None = _field(None, "[1, 16]", "", "b", "Restricts each element to 2ᵇ phase shifts", whole=True)
    harvester_sensitivity: float | None = _field(
        None, NON_NEGATIVE, "W", "S", "Least received power from which a device can harvest"
    )
    reflections: str = _field(
        "separate", ("separate", "shared"), "", "", "Whether charging and offloading each have their own reflection"
    )
    rician_factor: float = _field(
        0.0, NON_NEGATIVE, "", "", "Line-of-sight power over scattered power, on both links of the surface"
    )

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, _validated(name, getattr(self, name)))
        if self.noise_density is not None:
            object.__setattr__(self, "noise_power", _validated("noise_power", self.noise_density * self.subband_width))
        links = self.n_devices * self.n_subbands
        for product, size, limit in (
            ("n_devices * n_subbands", links, MAX_LINKS),
            ("n_devices * n_subbands * n_elements", links * self.n_elements, MAX_PATHS),
        ):
            if size > limit:
                raise ValueError(f"{product} is {size:,}, over the limit of {limit:,}; use a smaller system")

    def replace(self, **changes: Any) -> "Params":
        """A copy with some fields changed. `beta` sets both `beta_ui` and `beta_ia`, as in Fig. 8."""
        for name in changes:
            require_parameter(name)
        kept = dict(vars(self))
        if "noise_power" in changes:
            kept["noise_density"] = None
        elif changes.get("noise_density", self.noise_density) is not None:
            del kept["noise_power"]  # it follows from the density
        return Params(**kept | _beta_expanded(changes))

    def changes(self) -> dict[str, Any]:
        """The fields that differ from Table I. A noise density stands for its noise power."""
        changed = {name: value for name, value in vars(self).items() if value != FIELDS[name].default}
        return {name: value for name, value in changed.items() if name != "noise_power" or not self.noise_density}

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={value!r}' for name, value in self.changes().items())})"


FIELDS = {field.name: field for field in dataclasses.fields(Params)}
# How people type the paper's symbols, where that is not simply the symbol without its underscore.
SPELLINGS = {"Gamma": "snr_gap", "sigma2": "noise_power", "sigma": "noise_power", "theta": "vartheta"}
SPELLINGS |= {"L": "task_bits_range", "c": "cycles_per_bit_range", "β": "beta"}


def field_for_symbol(symbol: str) -> str | None:
    """The field that the paper writes with this symbol, such as "n_elements" for "N"."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).replace("_", "")

    symbols = {plain(field.metadata["symbol"]): name for name, field in FIELDS.items() if field.metadata["symbol"]}
    return (symbols | SPELLINGS).get(plain(symbol))


def require_parameter(name: str) -> None:
    """Refuse a name that is neither a field nor "beta", and say what to write instead."""
    if name not in FIELDS and (field := field_for_symbol(str(name))):
        raise ValueError(f"unknown parameter {name!r}; the paper's {name} is called {field} here")
    require_known("parameter", name, [*FIELDS, "beta"])


def _beta_expanded(changes: dict[str, Any]) -> dict[str, Any]:
    both = dict.fromkeys(("beta_ui", "beta_ia"), changes["beta"]) if "beta" in changes else {}
    return both | {name: value for name, value in changes.items() if name != "beta"}


def _with_helpful_names(initialise: Callable) -> Callable:
    """Let `Params(...)` take the same names, and give the same errors, as `replace`."""

    @functools.wraps(initialise)
    def wrapper(self: Params, *positional: Any, **given: Any) -> None:
        for name in given:
            require_parameter(name)
        initialise(self, *positional, **_beta_expanded(given))
        if not math.isclose(given.get("noise_power", self.noise_power), self.noise_power):
            raise ValueError(
                f"noise_power is {given['noise_power']!r}, but noise_density makes it {self.noise_power!r}; "
                "set only one of them, and make later changes with params.replace(...)"
            )

    return wrapper


Params.__init__ = _with_helpful_names(Params.__init__)  # type: ignore[method-assign]


def default_text(name: str) -> str:
    """A field's default with its unit, as a person would write it."""
    default, unit = FIELDS[name].default, FIELDS[name].metadata["unit"]
    if default is None or isinstance(default, str):
        return repr(default)
    ends = default if isinstance(default, tuple) else [default]
    return f"{' to '.join(f'{end:g}' for end in ends)} {unit}".strip()


def explanation(name: str) -> str:
    """What a field means, with its unit or its choices."""
    meaning, allowed, unit = (FIELDS[name].metadata[key] for key in ("meaning", "allowed", "unit"))
    if isinstance(allowed, tuple):
        return f"{meaning}: {' or '.join(map(repr, allowed))}"
    return f"{meaning}, in {unit}" if unit else meaning


def _parameters_section() -> str:
    lines = ["Parameters", "----------"]
    for name, field in FIELDS.items():
        symbol = f" Symbol: {field.metadata['symbol']}." if field.metadata["symbol"] else ""
        lines += [f"{name} : default {default_text(name)}", f"    {explanation(name)}.{symbol}"]
    return "\n".join(lines)


Params.__doc__ = (inspect.getdoc(Params) or "").replace("Examples\n", f"{_parameters_section()}\n\nExamples\n")


def _validated(name: str, value: Any) -> Any:
    field = FIELDS[name]
    allowed = field.metadata["allowed"]
    if value is None and field.default is None:
        return None
    if isinstance(allowed, tuple):
        require_known(name, value, allowed)
        return str(value)
    if isinstance(value, str) or (isinstance(value, list | tuple) and any(isinstance(end, str) for end in value)):
        meant = field_meant(name, value)
        raise ValueError(
            f"{name} is {value!r}; only scenario files take text, so in Python write the number in SI units: "
            f"{meant}={si_value(meant, FIELDS[meant], value)!r}"
        )
    if isinstance(field.default, tuple):
        if not hasattr(value, "__len__") or len(value) != 2:
            raise ValueError(f"{name} is {value!r}; give a pair (low, high)")
        low, high = (number(name, end, allowed) for end in value)
        if low > high:
            raise ValueError(f"{name} is {value!r}; put the lower end first")
        return low, high
    return number(name, value, allowed, whole=field.metadata["whole"])

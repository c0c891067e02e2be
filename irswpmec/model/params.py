"""Table I of the paper, validated and in SI units."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from .validation import number, require_known

POSITIVE = "(0, inf)"
NON_NEGATIVE = "[0, inf)"
ANY = "(-inf, inf)"
MAX_LINKS = 2**17  # K * M
MAX_PATHS = 2**24  # K * M * N: 256 MiB of cascade
# What shapes the random channel, besides the sizes.
CHANNEL_FIELDS = (
    "cell_radius", "d1", "d2", "device_radius", "reference_loss_db", "beta_ua", "beta_ui", "beta_ia",
    "direct_taps", "hap_irs_taps", "device_irs_taps", "tap_power", "dft",
)  # fmt: skip


def _field(default: Any, allowed: str | tuple[str, ...], unit: str = "", *, whole: bool = False) -> Any:
    return dataclasses.field(default=default, metadata={"allowed": allowed, "unit": unit, "whole": whole})


@dataclass(frozen=True, kw_only=True)
class Params:
    """The setting of one experiment; the defaults are Table I. docs/reference.md explains each field.

    >>> Params(n_elements=50).replace(tau=0.2).tau
    0.2
    """

    n_devices: int = _field(3, "[1, 1024]", whole=True)
    n_subbands: int = _field(16, "[1, 8192]", whole=True)
    n_elements: int = _field(30, "[0, 16384]", whole=True)
    block_duration: float = _field(10e-3, POSITIVE, "s")
    tau: float = _field(0.1, "(0, 1)")

    cell_radius: float = _field(12.0, POSITIVE, "m")
    d1: float = _field(11.0, ANY, "m")
    d2: float = _field(1.0, ANY, "m")
    device_radius: float = _field(1.0, NON_NEGATIVE, "m")

    reference_loss_db: float = _field(30.0, "[0, 300]", "dB")
    beta_ua: float = _field(3.5, "[0, 20]")
    beta_ui: float = _field(2.2, "[0, 20]")
    beta_ia: float = _field(2.2, "[0, 20]")
    direct_taps: int = _field(4, "[1, 8192]", whole=True)
    hap_irs_taps: int = _field(2, "[1, 8192]", whole=True)
    device_irs_taps: int = _field(3, "[1, 8192]", whole=True)
    tap_power: str = _field("shared", ("shared", "each"))
    dft: str = _field("unnormalised", ("unnormalised", "unitary"))

    eta: float = _field(0.5, "(0, 1]")
    subband_width: float = _field(312.5e3, POSITIVE, "Hz")
    noise_power: float = _field(1.24e-15, POSITIVE, "W")
    snr_gap: float = _field(2.0, "[1, inf)")
    circuit_power: float = _field(0.0, NON_NEGATIVE, "W")

    task_bits_range: tuple[float, float] = _field((15e3, 20e3), POSITIVE, "bit")
    cycles_per_bit_range: tuple[float, float] = _field((400.0, 500.0), POSITIVE, "cycle/bit")
    f_max: float = _field(1e8, NON_NEGATIVE, "Hz")
    kappa: float = _field(1e-28, POSITIVE)
    cpu_exponent: int = _field(2, "[2, 3]", whole=True)
    vartheta: float = _field(5e-8, NON_NEGATIVE, "J/bit")

    max_hap_power: float | None = _field(None, POSITIVE, "W")
    phase_bits: int | None = _field(None, "[1, 16]", whole=True)
    harvester_sensitivity: float | None = _field(None, NON_NEGATIVE, "W")
    reflections: str = _field("separate", ("separate", "shared"))

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, _validated(name, getattr(self, name)))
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
            require_known("parameter", name, [*FIELDS, "beta"])
        if "beta" in changes:
            beta = changes.pop("beta")
            changes = {"beta_ui": beta, "beta_ia": beta} | changes
        return dataclasses.replace(self, **changes)

    def changes(self) -> dict[str, Any]:
        """The fields that differ from Table I."""
        return {name: value for name, value in vars(self).items() if value != FIELDS[name].default}

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={value!r}' for name, value in self.changes().items())})"


FIELDS = {field.name: field for field in dataclasses.fields(Params)}


def _validated(name: str, value: Any) -> Any:
    field = FIELDS[name]
    allowed = field.metadata["allowed"]
    if value is None and field.default is None:
        return None
    if isinstance(allowed, tuple):
        require_known(name, value, allowed)
        return str(value)
    if isinstance(field.default, tuple):
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
            raise ValueError(f"{name} is {value!r}; give a pair (low, high)")
        low, high = (number(name, end, allowed) for end in value)
        if low > high:
            raise ValueError(f"{name} is {value!r}; put the lower end first")
        return low, high
    return number(name, value, allowed, whole=field.metadata["whole"])

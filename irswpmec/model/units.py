"""Parameters from text with units, as scenario files and the explorer give them."""

from typing import Any

from .params import FIELDS, Params, require_parameter
from .quantities import field_meant, si_value


def parse_params(values: dict[str, Any]) -> Params:
    """Table I with these changes, each given as a number or as text."""
    meant = {field_meant(name, value): value for name, value in values.items()}
    if len(meant) < len(values):
        raise ValueError("noise_power and noise_density both give a density; keep one")
    for name, value in meant.items():
        require_parameter(name)
        meant[name] = si_value(name, FIELDS["beta_ui" if name == "beta" else name], value)
    return Params().replace(**meant)

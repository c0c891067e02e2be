"""Parameters from text with units, as scenario files and the explorer give them."""

from typing import Any

from .params import FIELDS, Params, require_parameter
from .quantities import si_value

TABLE_ONE_WIDTH = Params().subband_width


def parse_params(values: dict[str, Any]) -> Params:
    """Table I with these changes, each given as a number or as text."""
    width = parse_value("subband_width", values.get("subband_width", TABLE_ONE_WIDTH))
    width = Params(subband_width=width).subband_width  # validated, since the noise may depend on it
    return Params().replace(**{name: parse_value(name, value, width) for name, value in values.items()})


def parse_value(name: str, value: Any, subband_width: float = TABLE_ONE_WIDTH) -> Any:
    """The SI value of parameter `name`, given as text with or without a unit. Numbers pass through.

    A noise density, such as "-174 dBm/Hz", becomes the noise power over `subband_width` hertz.
    """
    require_parameter(name)
    field = FIELDS["beta_ui" if name == "beta" else name]
    return si_value(name, field, value, subband_width)

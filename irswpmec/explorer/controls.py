"""The explorer's controls: their labels, ranges and widgets. They work with ipywidgets 7 and 8."""

import re
from typing import Any, NamedTuple

import ipywidgets as widgets

from .. import Params
from ..model.params import FIELDS, default_text


class Slider(NamedTuple):
    """One of the five parameters that the paper sweeps."""

    symbol: str
    label: str
    figure: int  # the paper's figure that sweeps it
    limits: tuple[float, float, float]  # least, most and step; exponents of 10 for vartheta
    digits: str
    stops: tuple[float, ...]  # where the live curve is computed


SLIDERS = {
    "tau": Slider(
        "τ", "Charging time τ (share of the block)", 4, (0.01, 0.95, 0.01), ".2f",
        (0.01, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95),
    ),
    "n_elements": Slider(
        "N", "Surface size N (elements)", 6, (0, 120, 2), "d",
        (0, 4, 10, 20, 30, 40, 60, 80, 100, 120),
    ),
    "d1": Slider(
        "d₁", "Distance to the devices d₁ (m)", 7, (2, 14, 0.5), ".1f",
        (2, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14),
    ),
    "beta": Slider(
        "β", "Surface's path-loss exponent β", 8, (1.6, 4, 0.1), ".1f",
        (1.6, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.3, 3.6, 4),
    ),
    "vartheta": Slider(
        "ϑ", "Edge energy per bit ϑ (J/bit)", 9, (-10, -5, 0.1), ".1e",
        (1e-10, 1e-9, 3e-9, 1e-8, 5e-8, 1e-7, 3e-7, 1e-6, 1e-5),
    ),
}  # fmt: skip
# The other parameters, in the order shown. The unit is added from `Params`.
LABELS = {
    "max_hap_power": "HAP power limit",
    "phase_bits": "Phase-shift bits",
    "harvester_sensitivity": "Harvester sensitivity",
    "rician_factor": "Line of sight (ratio)",
    "reflections": "Reflections",
    "n_devices": "Devices",
    "n_subbands": "Sub-bands",
    "block_duration": "Block length",
    "cell_radius": "HAP to surface",
    "d2": "Sideways offset",
    "device_radius": "Radius of the disc",
    "reference_loss_db": "Path loss at 1 m",
    "beta_ua": "Direct link's exponent",
    "direct_taps": "Direct taps",
    "hap_irs_taps": "HAP-surface taps",
    "device_irs_taps": "Device-surface taps",
    "tap_power": "Power of the taps",
    "dft": "Fourier scaling",
    "eta": "Harvesting efficiency",
    "subband_width": "Sub-band width",
    "noise_power": "Noise power",
    "snr_gap": "Gap to capacity",
    "circuit_power": "Circuit power",
    "task_bits_range": "Task size",
    "cycles_per_bit_range": "Work",
    "f_max": "Top CPU speed",
    "kappa": "CPU power factor",
    "cpu_exponent": "CPU power exponent",
}
EXAMPLES = {"phase_bits": "e.g. 2", "harvester_sensitivity": "e.g. -18 dBm", "max_hap_power": "e.g. 100 mW"}
_SHORT_DEFAULTS = {"task_bits_range": "15 to 20 kbit"}  # in bits, it would not fit into its box
SEARCH_LABEL = "Search for the best τ"
# The library's advice that makes no sense on this page, and what to say instead.
ADVICE = {
    "search over tau": f"tick “{SEARCH_LABEL}”",
    'try method="joint"': "press “Joint method”",
    "give it a link or leave it out": "lower the path loss",
    "give it another link or leave it out": "lower the path loss",
    "give a pair (low, high)": "write one value, or a range such as 15000 to 20000",
    "at tau =": "at τ =",
}


def label_of(name: str) -> str:
    """What the page calls a parameter, without its unit."""
    return SLIDERS[name].label.partition(" (")[0] if name in SLIDERS else LABELS[name]


def in_page_words(message: str) -> str:
    """An error of the library, with the page's labels in place of the names of fields."""
    for advice, replacement in ADVICE.items():
        message = message.replace(advice, replacement)
    return re.sub(rf"\b({'|'.join([*SLIDERS, *LABELS])})\b", lambda name: f"“{label_of(name[0])}”", message)


def tooltip(text: str) -> dict[str, str]:
    """The argument that gives a labelled widget its tooltip."""
    return {"description_tooltip" if widgets.__version__.startswith("7.") else "tooltip": text}


def slider(name: str) -> Any:
    """The slider of one of SLIDERS, at its value in Table I."""
    field = "beta_ui" if name == "beta" else name
    meaning = "Path-loss exponent of both links of the surface" if name == "beta" else FIELDS[name].metadata["meaning"]
    kind = {"n_elements": widgets.IntSlider, "vartheta": widgets.FloatLogSlider}.get(name, widgets.FloatSlider)
    least, most, step = SLIDERS[name].limits
    control = kind(
        value=getattr(Params(), field),
        min=least,
        max=most,
        step=step,
        description=SLIDERS[name].label,
        readout=False,
        layout={"width": "auto", "flex": "1"},
        **tooltip(meaning),
    )
    return control.add_class("iw-slider")


def readout(name: str, control: Any) -> Any:
    """The number beside a slider. The slider's own could be edited, and would misread "50 nJ" and "0,5"."""
    digits = SLIDERS[name].digits
    number = widgets.Label(format(control.value, digits))
    control.observe(lambda change: setattr(number, "value", format(change.new, digits)), "value")
    return number.add_class("iw-readout")


def entry(name: str) -> Any:
    """The box of one of LABELS. It takes units, as a scenario file does."""
    meaning, allowed, unit = (FIELDS[name].metadata[key] for key in ("meaning", "allowed", "unit"))
    common = {
        "description": f"{LABELS[name]} ({unit})" if unit else LABELS[name],
        "style": {"description_width": "162px"},
        "layout": {"width": "auto", "flex": "none"},
        **tooltip(f"{meaning}. In Python: {name}"),
    }
    if isinstance(allowed, tuple):
        return widgets.Dropdown(options=allowed, **common)
    text = "" if FIELDS[name].default is None else default_text(name).removesuffix(unit).strip()
    return widgets.Text(
        _SHORT_DEFAULTS.get(name, text), placeholder=EXAMPLES.get(name, ""), continuous_update=False, **common
    )

"""Print the table of parameters for docs/reference.md, from the fields of `Params`."""

from irswpmec.model.params import FIELDS, default_text, explanation

# Where a default comes from, if not from the paper's Table I.
SOURCES = {"tau": "Section IV", "cpu_exponent": "Section II"}
SOURCES |= dict.fromkeys(("tap_power", "dft", "circuit_power"), "Our reading")
SOURCES |= dict.fromkeys(
    ("noise_density", "max_hap_power", "phase_bits", "harvester_sensitivity", "reflections", "rician_factor"),
    "Our addition",
)


def parameter_table() -> str:
    """The Markdown table of docs/reference.md."""
    lines = ["| Field | Symbol | Default | From | Meaning |", "|---|---|---|---|---|"]
    for name, field in FIELDS.items():
        cells = f"`{name}`", field.metadata["symbol"], default_text(name), SOURCES.get(name, "Table I")
        lines.append(f"| {' | '.join(cells)} | {explanation(name)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(parameter_table())

"""What we publish agrees with what the tests run: figures/ with the notebooks, and the README with figures/."""

import json
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from irswpmec.display.notebook import print_summary, print_table

ROOT = Path(__file__).parents[2]
SWEEPS = sorted(path.stem for path in ROOT.glob("notebooks/fig*_sweep.ipynb"))
NUMBER = r"\d+(?:\.\d+)?(?:e[+-]\d+)?"


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


RUN = json.loads(read("figures/record.json"))["notebooks"]["claims"]
pytestmark = pytest.mark.skipif(
    (RUN["headline_draws"], RUN["draws"], RUN["seed"]) != (1000, 100, 0),
    reason="figures/ holds a run of your own; `git restore figures` brings back the published one",
)


def assert_stored(printed, notebook, start):
    """The cell that starts like this has stored that text. A CSV file is rounded too, so a last digit may differ."""
    cells = nbformat.read(ROOT / f"notebooks/{notebook}.ipynb", 4).cells
    (stored,) = (cell.outputs[0].text for cell in cells if start in cell.source)
    assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", stored).split()
    for ours, theirs in zip(re.findall(NUMBER, printed), re.findall(NUMBER, stored), strict=True):
        digits = 2 if f"± {theirs}" in stored else 3
        last_digit = 10 ** (np.floor(np.log10(float(theirs))) + 1 - digits) if float(theirs) else 0
        assert abs(float(ours) - float(theirs)) <= 1.01 * last_digit, (ours, theirs)


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweeps_table_holds_the_numbers_of_its_notebook(name, capsys):
    table = pd.read_csv(ROOT / f"figures/{name}.csv")
    print_summary(table, ["energy", "wet_energy", "hap_power"] if "tau" in table else ["energy", "wet_energy"])
    assert_stored(capsys.readouterr().out, name, "print_summary(summary")

    # The columns that the notebook does not print follow from those that it does.
    assert (table.draws == 100).all() and not table.failed.any()
    charging_time = 0.01 * table.get("tau", 0.1)
    for end in ("", "_low", "_high"):
        np.testing.assert_allclose(table[f"hap_power{end}"] * charging_time, table[f"wet_energy{end}"], rtol=1e-4)
    for column in ("energy", "wet_energy"):
        np.testing.assert_allclose(table[f"{column}_low"] + table[f"{column}_high"], 2 * table[column], rtol=1e-4)


@pytest.mark.parametrize("name", SWEEPS)
def test_no_curve_lies_below_the_bound(name):
    table = pd.read_csv(ROOT / f"figures/{name}.csv")
    for column in ("energy", "wet_energy"):
        curves = table.pivot(index=table.columns[0], columns=["method", "scheme"], values=column)
        assert (curves.min(axis=1) == curves["bound", "with_irs"]).all()


@pytest.mark.parametrize(
    ("name", "notebook", "cell"),
    [("fig3_geometry", "fig3_geometry", "print_table(table"), ("fig4_tau_search", "fig4_tau_sweep", "print_table(p")],
)
def test_a_table_of_one_draw_holds_the_numbers_of_its_notebook(name, notebook, cell, capsys):
    print_table(pd.read_csv(ROOT / f"figures/{name}.csv"), index=False)
    assert_stored(capsys.readouterr().out, notebook, cell)


def test_the_hardware_pages_first_table_stands_in_its_csv_file():
    rows = pd.read_csv(ROOT / "figures/hardware.csv").query("study == '30 elements'")
    assert len(rows) == 18
    for (name, tau), row in rows.groupby(["series", "x"]):
        (line,) = re.findall(rf"(?m)^\| {name} \| {tau} \|(.*)", read("figures/hardware.md"))
        numbers = row.set_index("quantity").loc[["energy_mj", "wet_factor", "hap_power"], ["value", "low", "high"]]
        printed = list(map(float, re.findall(NUMBER, line.replace(",", ""))))
        assert printed == [float(f"{number:.2g}") for number in numbers.to_numpy().ravel()]


# For each section that the README's findings cite: the README's words, and the section's. # is a number that both give,
# though the README may round it. * is a cell, or a part of one, that the README leaves out.
CITED = {
    "figures/claims.md#Verdicts-on-Figure-8": {"text on Fig. #": "| **fails** | Fig. #: Energy falls as beta rises"},
    "figures/claims.md#The-abstract": {
        'paper says "about # %"': 'save "about # %"',
        "# elements save": "says that # elements",
        "save # % of the mean energy": "| Our reading, random start | # (",
        "or # % from the aligned": "| Our reading, aligned start | # (",
        "readings give from # %": "| Each tap has the path gain, unnormalised DFT | # (",
        "% to # %. We knew": "| Taps share the path gain, unitary DFT | # (",
    },
    "figures/claims.md#Where-Algorithm-2-stalls": {
        "saves # % of the WET": "could still save # % of",
        "only # % of the total": "That is # % of the total",
    },
    "figures/hardware.md#What-each-limit-costs": {
        "only # µW for each sub-band": "is # µW for each sub-band",
        "takes about # to # times the WET": "takes about # to # times the WET",
        "must send # W on average": "| Harvester | 0.1 | * | * | # (",
        "ideal harvester needs # W": "| Ideal | 0.1 | * | * | # (",
    },
    "docs/benchmarks.md#An-estimation-error": {
        "error of −# dB": "error of −# dB",
        "factor falls to #": "| Table I (1000) | * | * | # |",
    },
    "docs/benchmarks.md#Speed": {
        "method is about # times as fast": '| `method="joint"`, effort 1 | * | * | # |',
        "itself about # times as fast": '| `method="paper"` | * | # |',
        "joint method is about # times": "**The joint method is about # times as fast",
        "is itself about # times": "is itself about # times",
    },
    "figures/method_comparison.md#The-number-to-quote": {
        "takes # times its WET energy. That is only # % more": "| None | aligned | # * | # (",
    },
    "figures/method_comparison.md#Against-the-lower-bound": {
        "| The paper's, random start | # | # |": "| The paper's, random start | # * | # (",
        "| The paper's, aligned start | # | # |": "| The paper's, aligned start | # * | # (",
        "| The joint method | # | # |": "| The joint method | # * | # (",
    },
}
FIRST_SCREEN = 28  # lines below a heading


def where_the_link_lands(link):
    page, heading = link.split("#")
    lines = read(page).splitlines()
    start = [line.lstrip("# ").replace(" ", "-") for line in lines].index(heading)
    return " ".join(" ".join(lines[start : start + FIRST_SCREEN]).split())


def search(words, text):
    pattern = re.escape(words).replace(r"\#", f"({NUMBER})").replace(r"\ \*\ ", r"\ [^|]*\ ")
    found = re.search(pattern, text)
    assert found, f"nothing reads {words!r}"
    return found


def test_each_number_in_the_readmes_findings_stands_where_its_link_lands():
    findings = read("README.md").partition("## What we found")[2].partition("\n## ")[0]
    assert all(f"]({page})" in findings for page in CITED)
    findings = re.sub(r"(?m)^\d\. ", "", findings)  # the numbers of the list are no findings
    findings = " ".join(re.sub(r"\[(.*?)\]\(.*?\)", r"\1", findings).split())
    checked = set()
    for page, pairs in CITED.items():
        for ours, theirs in pairs.items():
            found = search(ours, findings)
            source = search(theirs, where_the_link_lands(page))
            for short, full in zip(found.groups(), source.groups(), strict=True):
                decimals = len(short.partition(".")[2])
                assert short == f"{float(full):.{decimals}f}", (page, ours)
            checked |= {start for start, _ in found.regs[1:]}
    unchecked = [number[0] for number in re.finditer(NUMBER, findings) if number.start() not in checked]
    assert not unchecked, "add these numbers to CITED"

"""What every figure notebook does first and last: read its parameters, print its numbers, save its files."""

import ast
import json
import os
import re
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import Markdown, display
from matplotlib.figure import Figure

from ..files.atomic import replacing, write_text
from ..model.params import FIELDS, Params, field_for_symbol
from ..model.units import parse_params
from ..model.validation import require_known
from ..study.statistics import as_summary
from .curves import PANELS, failed_runs, plot_as_printed, plot_sweep
from .style import styled

TEST_DRAWS = 3  # a run with at most this many draws only tests the code
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(([^()]*)\)")  # papermill passes a tuple as its text, such as "(np.int64(1), 2)"


def as_typed(value: Any) -> Any:
    """Undo papermill's habit of passing 5e-8 or [1, 2] as a string. The text may be Python or JSON."""
    if isinstance(value, str):
        try:
            value = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", value))
        except (ValueError, SyntaxError):
            with suppress(ValueError):
                value = json.loads(value)
    if isinstance(value, dict):
        return {key: as_typed(item) for key, item in value.items()}
    return [as_typed(item) for item in value] if isinstance(value, list) else value


def _assigned_names(cell: str) -> list[str]:
    nodes = ast.walk(ast.parse(cell))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _refuse_unknown_parameters() -> None:
    """papermill only warns about a parameter that the notebook does not declare, and then ignores it."""
    shell = get_ipython()
    cells_run = shell.user_ns["In"] if shell else []
    if len(cells_run) < 3:
        return
    # papermill puts its own cell between the notebook's parameters and the cell that is running now.
    declaring_cell, injected_cell, _ = cells_run[-3:]
    if not injected_cell.startswith("# Parameters\n"):
        return
    declared = _assigned_names(declaring_cell)
    for name in _assigned_names(injected_cell):
        field = field_for_symbol(name) or name
        belongs_to_table_one = field in (*FIELDS, "beta")
        if belongs_to_table_one and name not in declared:
            setting = {field: shell.user_ns[name]}
            raise ValueError(f'{name} is no notebook parameter; change Table I with -p overrides "{setting}"')
        require_known("notebook parameter", name, declared)
    if isinstance(output := shell.user_ns.get("output"), int | float):
        raise ValueError(
            f"output is the number {output}, because papermill reads digits as a number; "
            f"give the folder's name with -r in place of -p, as in: -r output {output}"
        )


def _terminal() -> int:
    """The file descriptor of the terminal's error stream. What goes to the usual one, 2, may show in the cell too."""
    try:
        return sys.stderr.fileno()  # a kernel that captures 2 keeps the true one here
    except OSError:
        return 2


def _repeat_warnings_in_the_terminal() -> None:
    """papermill stores a notebook's warnings in the notebook, and shows none. `make figures` relays them itself."""
    shell, show_in_notebook = get_ipython(), warnings.showwarning
    if not hasattr(shell, "kernel") or shell.user_ns.get("warnings_are_relayed"):
        return

    def show_in_both(message: Warning | str, *details: Any, **more_details: Any) -> None:
        show_in_notebook(message, *details, **more_details)
        with suppress(OSError):  # a kernel may have no terminal
            os.write(_terminal(), f"\nWarning: {message}\n".encode(errors="replace"))

    warnings.showwarning = show_in_both
    shell.user_ns["warnings_are_relayed"] = True


def read_parameters(overrides: dict[str, Any] | str, set_here: Iterable[str] = ()) -> Params:
    """Table I with `overrides`. Call it in the cell after the parameters, where it also refuses a misspelled one.

    `set_here` names the fields that the notebook itself sweeps or sets. Overriding one of them draws a warning.
    """
    _refuse_unknown_parameters()
    _repeat_warnings_in_the_terminal()
    changes = as_typed(overrides)
    if not isinstance(changes, dict):
        raise ValueError(f"overrides is {overrides!r}; give a dictionary, with quoted names, as in {{'eta': 0.4}}")
    for name in sorted(changes.keys() & set(set_here)):
        del changes[name]
        message = f"overrides has no effect on {name}, which this notebook sets itself; see its other parameters"
        warnings.warn(message, stacklevel=2)
    return parse_params(changes)


def label_test_run(draws: int) -> None:
    """Above the numbers of a run with very few draws, say that they are no result."""
    if draws <= TEST_DRAWS:
        print(f"TEST RUN (draws: {draws}). These numbers only check the code. The result is at the top.\n")


def print_table(table: pd.DataFrame, index: bool = True) -> None:
    """Print three significant digits: enough to catch a changed result, few enough to pass on any processor."""
    print(table.to_string(float_format="{:.3g}".format, index=index, na_rep="-"))


def print_summary(summary: pd.DataFrame, panels: Iterable[str] = ("energy", "wet_energy")) -> None:
    """Print the means that `plot_sweep` draws, each with half the width of its band."""
    summary = as_summary(summary)
    for column in panels:
        label, scale = PANELS[column]
        half_width = (summary[f"{column}_high"] - summary[f"{column}_low"]) / 2
        cells = (scale * summary[column]).map("{:.3g}".format) + (scale * half_width).map(" ± {:.2g}".format)
        table = summary.assign(cells=cells.str.replace(" ± nan", "").str.replace("nan", "-"))
        print(label)
        print_table(table.pivot(index=summary.columns[0], columns=["scheme", "method"], values="cells"))
        print()
    print(failed_runs(summary))


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


@styled
def save_figure(
    figure: Figure, table: pd.DataFrame | None, output: str | Path | None, name: str, draws: int | None = None
) -> None:
    """Write name.png, .pdf and the table's .csv into the folder `output`, if any. With few `draws`, stamp it first."""
    if draws is not None and draws <= TEST_DRAWS:
        figure.text(
            0.5,
            0.45,
            "TEST RUN, not a result",
            size=4.7 * figure.get_figwidth(),
            alpha=0.3,
            ha="center",
            va="center",
            rotation=12,
        )
    if output is None:
        return
    for kind, metadata in (("png", None), ("pdf", {"CreationDate": None})):
        with replacing(Path(output, f"{name}.{kind}")) as file:
            figure.savefig(file, format=kind, dpi=200, metadata=metadata)
        figure.set_layout_engine("none")  # keep this layout; finding it again takes longer than the drawing
    if table is None:
        return
    cells = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_inert))
    write_text(Path(output, f"{name}.csv"), cells.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def report_findings(report: str, output: str | Path | None, name: str, draws: int) -> None:
    """Write the Markdown `report` to name.md in the folder `output`, if any, and show it. A test run shows none."""
    write_page(output, name, report)
    if draws > TEST_DRAWS:
        display(Markdown(re.sub(r"!\[.*\]\(.*\)", "", report)))  # the notebook shows the figure itself
    else:
        print(f"TEST RUN (draws: {draws}). That is too few for any finding, so none is shown.")


def which_run(params: Params, seed: int) -> str:
    """The sentence with which a page says what it shows."""
    changes = ", ".join(f"`{name} = {value!r}`" for name, value in params.changes().items())
    return f"The seed is {seed}, and the setting is the paper's Table I{f', but with {changes}' if changes else ''}."


def write_page(output: str | Path | None, name: str, page: str) -> None:
    """Write the Markdown `page` to name.md in the folder `output`, if any."""
    if output is not None:
        write_text(Path(output, f"{name}.md"), page)


def publish_sweep(
    summary: pd.DataFrame, output: str | Path | None, name: str, panels: tuple[str, ...], run: str = ""
) -> Figure:
    """Write a sweep's figure, its one-column form, and a page with both and their captions. Returns the figure.

    `run` is the sentence of `which_run`.
    """
    draws = summary.draws.max()
    figure = plot_sweep(summary, panels)
    save_figure(figure, summary, output, name, draws)
    if output is None:
        return figure
    save_figure(plot_as_printed(summary), None, output, f"{name}_column", draws)
    caution = " A point with a failed draw is left out." if summary.failed.any() else ""
    page = f"""# The sweep over {summary.columns[0]}

![The mean energies of each scheme]({name}.png)

Each point is a mean of {draws} draws, by importance sampling.
Each band is its 95 % interval. In all, {failed_runs(summary)}.{caution}
{run}

![The paper's three curves, one column wide]({name}_column.png)

The same total energies as the paper would print them, by its own algorithm.
"""
    write_page(output, name, page)
    return figure

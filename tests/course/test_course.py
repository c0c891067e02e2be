"""The lessons: their solutions, their checks, and what their text says about each slider."""

import functools
import re

import nbformat
import numpy as np
import pytest

from book.solutions import LESSONS, SOLUTION, output_of, solved
from irswpmec.course import check_answer
from irswpmec.course.answers import EXERCISES

# For each exercise: a piece of its solution, what a student might write instead, and a part of the advice.
SLIPS = {
    "0.1": ("computing_time", "params.block_duration", "only in the computing phase"),
    "0.2": ("params.eta * ", "", "only the share η"),
    "1.1": (" ** 2", "", "amplitude"),
    "1.2": ("np.abs(direct) + np.abs(cascade).sum(axis=1)", "np.abs(direct + cascade.sum(axis=1))", "before you add"),
    "1.3": ("n + n * (n - 1) * np.pi**2 / 16", "n**2", "equally long"),
    "2.1": (", power <= cap", "", "without the cap"),
    "2.2": ("scaled.value / need", "scaled.value", "scaled prices"),
    "2.3": (", complex=True", "", "complex variable"),
    "3.1": ("np.log(1", "np.log2(1", "natural logarithm"),
    "3.2": (".max(axis=0)", "", "Only the highest bid"),
    "3.3": ("3 * params", "params", "mean cost"),
    "4.1": ("abs(previous - energy)", "energy - previous", "random start"),
    "4.2": ("1 - bound / energy", "energy / bound - 1", "share of the bound"),
    "5.1": ("1 - surface.mean() / bare.mean()", "1 - np.mean(surface / bare)", "each draw's saving"),
    "5.2": ("unpaired.var() / paired.var()", "unpaired.std() / paired.std()", "variances"),
    "5.3": ("2.3 / 100", "0", "not zero"),
}


@functools.cache
def lesson(number):
    return solved(LESSONS[int(number)])


@pytest.mark.parametrize("exercise", EXERCISES)
def test_a_check_accepts_the_solution_and_explains_a_slip(exercise):
    notebook, names = lesson(exercise[0])
    place = next(i for i, cell in enumerate(notebook.cells) if f'check_answer("{exercise}"' in cell.source)
    question, blank, folded = notebook.cells[place - 1 : place + 2]
    assert "<summary>Hint</summary>" in question.source and folded.source.startswith("<details>")
    assert "..." in blank.source and "not answered yet" in output_of(blank.source, dict(names))

    code, output = SOLUTION.search(folded.source).groups()
    assert output.startswith(f"Exercise {exercise}: right.")
    assert folded == nbformat.read(LESSONS[int(exercise[0])], 4).cells[place + 1], "run make refresh-notebooks"

    right, wrong, advice = SLIPS[exercise]
    up_to_the_check = re.match(r".*?check_answer.*?\n", code, re.DOTALL)[0]
    feedback = output_of(up_to_the_check.replace(right, wrong), dict(names))
    assert "not yet" in feedback and advice in feedback


@pytest.mark.parametrize("exercise", EXERCISES)
def test_each_listed_mistake_gets_its_own_advice(exercise, capsys):
    expected = EXERCISES[exercise]()
    for advice, value in expected.mistakes.items():
        check_answer(exercise, (lambda *_, value=value: value) if expected.arguments else value)
        assert capsys.readouterr().out == f"Exercise {exercise}: not yet. {advice}\n"


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (3.0, "Give the function itself"),
        (lambda taps, count: 1 / 0, "ZeroDivisionError"),
        (lambda taps, count: None, "`return` missing"),
        (lambda taps, count: "eight", "made of numbers"),
        (lambda taps, count: taps, "shape (8,)"),
        (lambda taps, count: np.full(count, np.nan), "not yet"),
    ],
)
def test_an_odd_answer_gets_advice_and_no_traceback(answer, advice, capsys):
    check_answer("1.1", answer)
    assert advice in capsys.readouterr().out


def slider_of(number):
    """The stops of a lesson's slider, and the function that draws each."""
    notebook, names = lesson(number)
    source = next(cell.source for cell in notebook.cells if cell.source.startswith("slider("))
    return eval(source, names | {"slider": lambda label, stops, picture: (stops, picture)})


@pytest.mark.parametrize("path", LESSONS[1:], ids=lambda path: path.stem)
def test_a_slider_follows_a_stored_picture(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    place = next(i for i, cell in enumerate(cells) if cell.source.startswith("slider("))
    function = re.search(r"(\w+)\)$", cells[place].source)[1]
    assert cells[place - 1].source.splitlines()[-1].startswith(function)
    assert "image/png" in cells[place - 1].outputs[-1].data


def test_lesson_1_aligning_lifts_the_neighbours_and_hurts_some_others():
    stops, picture = slider_of("1")
    for subband in stops:
        aligned, _, bare = (line.get_ydata() for line in picture(subband).axes[1].lines)
        assert (aligned > bare).take([subband - 1, subband, subband + 1], mode="wrap").all() and (aligned < bare).any()


def test_lesson_2_one_subband_is_lit_exactly_when_the_ray_leaves_by_a_straight_side():
    stops, picture = slider_of("2")
    counts = set()
    for ratio in stops:
        points, lit, ray = (line.get_xydata() for line in picture(ratio).axes[1].lines)
        assert len(lit) == (1 if np.isclose(ray[-1], points.max(axis=0)).any() else 2)
        if len(lit) == 2:  # the ray ends on the edge between them
            assert np.linalg.det(lit - ray[-1]) == pytest.approx(0, abs=1e-9)
        counts.add(len(lit))
    assert counts == {1, 2}


def test_lesson_4_the_joint_methods_bars_are_level_and_below_the_papers_tallest():
    stops, picture = slider_of("4")
    for seed in stops:
        paper, joint = (bars.datavalues for bars in picture(seed).axes[0].containers)
        assert 0.95 * joint.max() < joint.min() and joint.max() < paper.max()

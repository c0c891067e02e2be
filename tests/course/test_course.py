"""The lessons: their solutions, their checks, and what their text says about each slider."""

import functools
import re
from unittest.mock import patch

import cvxpy as cp
import nbformat
import numpy as np
import pytest

import irswpmec as iw
from book.solutions import LESSONS, SOLUTION, output_of, solved
from irswpmec.course import check_answer
from irswpmec.course.answers import CASES, EXERCISES
from tests.reference import altered

pytestmark = [pytest.mark.slow, pytest.mark.shared_cache]


@pytest.fixture(scope="module", autouse=True)
def cases_solved_once():
    """Each case of exercise 4.1 runs Algorithm 5 three times. The check hands out only copies of its arguments."""
    with patch.dict(EXERCISES, {"4.1": functools.cache(EXERCISES["4.1"])}):
        yield


# For each exercise: a piece of its solution, what a student might write instead, and a part of the feedback.
RIGHT, UNKNOWN = ": right.", "none of the mistakes"
ATTEMPTS = {
    "0.1": [
        ("(1 - params.tau) * ", "", "only after the charging"),
        ("(1 - params.tau)", "params.tau", "not τT"),
        (", 0)", ", -np.inf)", "not a negative number"),
        ("params.f_max / cycles_per_bit", "params.f_max", UNKNOWN),
        ("return max(", "return 1e-3 * max(", "power of ten: 0.001 times"),
        ("task_bits - computing", "computing", "computes itself"),
        ("params.f_max", "1e8", UNKNOWN),
        ("computing_time * params.f_max / cycles_per_bit", "params.f_max / (cycles_per_bit / computing_time)", RIGHT),
    ],
    "0.2": [
        ("params.eta * ", "", "only the share η"),
        ("params.tau * ", "", "not the whole block"),
        ("gains @ power", "gains * power", "shape (2,)"),
        ("gains @ power", "gains.sum(axis=1) * power.mean()", UNKNOWN),
        ("gains @ power", "gains**2 @ power", UNKNOWN),
        ("return ", "return 1e3 * ", "power of ten: 1000 times"),
        ("params.block_duration", "0.01", UNKNOWN),
        ("gains @ power", "np.sum(gains * power, axis=1)", RIGHT),
    ],
    "1.1": [
        (" ** 2", "", "amplitude"),
        ("np.abs(", "(", "modulus before"),
        ("np.fft.fft(taps, count)", "count * np.fft.ifft(taps, count)", "minus"),
        ("np.fft.fft(taps, count)", "np.fft.fftshift(np.fft.fft(taps, count))", UNKNOWN),
        ("np.abs(", "np.real(", UNKNOWN),
        ("taps, count))", "taps, 8))", "shape (5,)"),
        ("np.fft.fft(taps, count)", "np.polyval(taps[::-1], np.exp(-2j * np.pi * np.arange(count) / count))", RIGHT),
    ],
    "1.2": [
        ("np.abs(direct) + np.abs(cascade).sum(axis=1)", "np.abs(direct + cascade.sum(axis=1))", "before you add"),
        ("np.abs(direct) + ", "", "direct link is an arrow"),
        ("np.abs(cascade).sum(axis=1)", "np.abs(cascade.sum(axis=1))", UNKNOWN),
        (".sum(axis=1)", ".max(axis=1)", UNKNOWN),
        ("axis=1", "axis=0", "ValueError"),
        ("np.abs(cascade).sum(axis=1)", "[sum(map(abs, row)) for row in cascade]", RIGHT),
    ],
    "1.3": [
        ("n + n * (n - 1) * np.pi**2 / 16", "n**2", "equally long"),
        ("/ 10)", "/ 20)", "ratio of powers"),
        ("[0]", "[0] - 1", "too few"),
        ("[0]", "[1]", "so does one element fewer"),
        ("[0]", "[3]", "while N − 1 does not"),
        ("weaker_db / 10", "21 / 10", UNKNOWN),
        ("return n[", "return round(continuous(weaker_db))  # ", "Round up"),
        ("return n[", "return int(continuous(weaker_db))  # ", "too few"),
        ("return n[", "return continuous(weaker_db)  # ", "whole number"),
        ("n + n * (n - 1)", "n * n", UNKNOWN),
        ("n * (n - 1)", "n * n", "N(N − 1)"),
        ("return n[", "return np.ceil(continuous(weaker_db))  # ", RIGHT),
        ("[0]", ".min()", RIGHT),
    ],
    "2.1": [
        (", power <= cap", "", "without the cap"),
        (">= 1", "== 1", "equality"),
        (">= 1", "<= 1", "send nothing"),
        ("power <= cap", "cp.sum(power) <= cap", UNKNOWN),
        ("cp.Minimize(cp.sum(power))", "cp.Minimize(cp.max(power))", UNKNOWN),
        ("(gains / need[:, None]) @ power >= 1", "cp.sum(gains / need.sum() @ power) >= 1", UNKNOWN),
        (", nonneg=True", "", "cannot be negative"),
        ('.solve(solver="HIGHS")', "", ".value"),
        ("(gains / need[:, None]) @ power >= 1", "1e7 * gains @ power >= 1e7 * need", RIGHT),
    ],
    "2.2": [
        ("scaled.value / need", "scaled.value", "scaled prices"),
        (", nonneg=True", "", "w ≥ 0"),
        ("scaled.value", "scaled", ".value"),
        ("Maximize", "Minimize", "largest"),
        ("<= 1", ">= 1", "TypeError"),
        ("return scaled", "return -scaled", "sign is wrong"),
        ("value / need", "value / need.mean()", UNKNOWN),
        ("    scaled = cp", "    return unscaled(gains, need)\n    scaled = cp", "check its scale"),
        ("HIGHS", "CLARABEL", RIGHT),
    ],
    "2.3": [
        (", complex=True", "", "complex variable"),
        ("slope.shape[1]", "len(slope)", "ValueError"),
        ("cp.min(", "cp.sum(", "largest sum"),
        (
            "return cp.Problem(cp.Maximize(cp.min(received)), [cp.abs(theta) <= 1]).solve",
            "cp.Problem(cp.Maximize(cp.sum(received)), [cp.abs(theta) <= 1]).solve(); return min(received.value); ",
            "paper's step",
        ),
        ("cp.abs(theta) <= 1", "cp.abs(cp.real(theta)) <= 1, cp.abs(cp.imag(theta)) <= 1", UNKNOWN),
        ("cp.abs(theta)", "cp.norm(theta)", UNKNOWN),
        ("cp.min(received)), [", "(least := cp.Variable())), [received >= least, ", RIGHT),
    ],
    "3.1": [
        ("np.log(1", "np.log2(1", "natural logarithm"),
        ("np.maximum(level - floor, 0)", "level - floor", "cannot be negative"),
        ("return power", "return power + floor", "heights"),
        ("rounds=60", "rounds=20", UNKNOWN),
        ("        level = ", "        if high - low < 1e-9: break\n        level = ", "relative tolerance"),
        ("return power", "return level - floor", "Give zero to a sub-band"),
        ("return power", "return power - 1e-9", "yours holds -1e-09"),
        ("np.exp(rate)", "rate", UNKNOWN),
        ("return power", "return 1e9 * power", "power of ten: 1e+09 times"),
        ("< rate", "> rate", UNKNOWN),
        ("(low + high) / 2", "np.sqrt(low * high)", RIGHT),
    ],
    "3.2": [
        (".max(axis=0)", "", "Only the highest bid"),
        ("axis=0", "axis=1", "axis 0"),
        ("rates - ", "rates + ", "subtracted"),
        ("subband_worth(floors, levels)", "bids(floors, levels, -np.inf, -np.inf)", "bid is zero"),
        ("subband_worth(floors, levels)", "bids(floors, levels, 0, -np.inf)", "no negative number"),
        ("subband_worth(floors, levels)", "bids(floors, levels, -np.inf, 0)", UNKNOWN),
        ("subband_worth(floors, levels)", "bids(floors, levels, 0, 0)", RIGHT),
        ("levels @ rates", "np.sum(rates * levels)", RIGHT),
    ],
    "3.3": [
        ("3 * kappa", "kappa", "mean cost"),
        ("3 * kappa", "2 * kappa", "always 1.225 times"),
        ("return ", "return 1e-6 * ", "power of ten: 1e-06 times"),
        ("np.sqrt", "np.cbrt", "square root"),
        ("3 * kappa", "3 * params.kappa", UNKNOWN),
        ("np.sqrt(", "(lambda x: x**0.5)(", RIGHT),
    ],
    "4.1": [
        ("abs(previous - energy)", "energy - previous", "random start"),
        ("tolerance * energy", "1", "after one round"),
        ("return energy", "return previous", "before the last round"),
        ("tolerance=0.001", "tolerance=0.01", "not yet"),
        ("tolerance=0.001", "tolerance=0.0001", "not yet"),
        ("tolerance * energy", "tolerance", "0.001 joules. Make the change relative"),
        ("tolerance * energy", "1e-3 * tolerance", "0.001 mJ. Make the change relative"),
        ("tolerance * energy", "tolerance * previous", "`0.001 * previous` is infinite"),
        ("in take_turns(instance, seed)", "in take_turns(instance, 0)", UNKNOWN),
        ("return energy", "return 1e3 * energy", "power of ten"),
        ("tolerance=0.001", "tolerance=0.05", "not yet"),
        ("abs(previous - energy) <= tolerance * energy", "previous / energy <= 1 + tolerance", RIGHT),
    ],
    "4.2": [
        ("1 - bound / energy", "energy / bound - 1", "share of the bound"),
        ("100 * ", "", "per cent"),
        ("1 - bound / energy", "bound / energy", "what is left"),
        ("1 - bound / energy", "bound / energy - 1", "sign is wrong"),
        ("1 - bound / energy", "energy - bound", UNKNOWN),
        ("1 - bound / energy", "(energy - bound) / energy", RIGHT),
    ],
    "5.1": [
        ("1 - surface.mean() / bare.mean()", "1 - np.mean(surface / bare)", "each draw's saving"),
        ("surface.mean() / bare.mean()", "np.median(surface) / np.median(bare)", "medians"),
        ("100 * ", "", "per cent"),
        ("1 - surface.mean() / bare.mean()", "bare.mean() / surface.mean() - 1", UNKNOWN),
        (".mean()", ".sum()", RIGHT),
    ],
    "5.2": [
        (".var()", ".std()", "variances"),
        ("len(paired) * ", "", "factor"),
        ("len(paired)", "PAIRS", UNKNOWN),
        ("len(paired)", "len(unpaired)", "number of paired draws"),
        ("unpaired.var()", "unpaired.var(ddof=1)", "not yet"),
        ("return ", "return 2 * ", "always 2 times"),
        (".var()", ".var(ddof=1)", RIGHT),
    ],
    "5.3": [
        ("wet_without + edge", "wet_without", "missing from the total without"),
        ("wet_with + edge", "wet_with", "missing from the total with the"),
        (" + edge", " + edge / 100", UNKNOWN),
        (" + edge", "", "not zero"),
        ("100 * (1 - (wet_with + edge) / (wet_without + edge))", "round(100 * (1 - 0.083 / 7.023))", "rounded"),
        ("1 - (wet_with + edge)", "(wet_without - wet_with)", RIGHT),
    ],
}


def continuous(weaker_db):
    """The root of exercise 1.3's quadratic equation."""
    return np.roots([np.pi**2 / 16, 1 - np.pi**2 / 16, -(10 ** (weaker_db / 10))]).max()


def bids(floors, levels, least_nats, least_power):
    """Exercise 3.2's bids, as a student writes them out."""
    nats, power = np.log(levels[:, None] / floors), levels[:, None] - floors
    return levels[:, None] * np.maximum(nats, least_nats) - np.maximum(power, least_power)


def unscaled(gains, need):
    """Exercise 2.2's program, exactly as the lesson prints it."""
    prices = cp.Variable(len(need), nonneg=True)
    cp.Problem(cp.Maximize(prices @ need), [prices @ gains <= 1]).solve(solver="CLARABEL")
    return prices.value


@functools.cache
def lesson(number):
    return solved(LESSONS[int(number)])


@pytest.mark.shared_cache
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # one of the slips is a badly scaled program
@pytest.mark.parametrize("exercise", EXERCISES)
def test_a_check_accepts_the_solution_and_explains_each_slip(exercise):
    notebook, names = lesson(exercise[0])
    place = next(i for i, cell in enumerate(notebook.cells) if f'check_answer("{exercise}"' in cell.source)
    question, blank, folded = notebook.cells[place - 1 : place + 2]
    assert "<summary>Hint</summary>" in question.source and folded.source.startswith("<details>")
    assert "..." in blank.source and "not answered yet" in output_of(blank.source, dict(names))

    code, output = SOLUTION.search(folded.source).groups()
    assert output.startswith(f"Exercise {exercise}: right.")
    assert folded == nbformat.read(LESSONS[int(exercise[0])], 4).cells[place + 1], "run make refresh-notebooks"

    up_to_the_check = re.match(r".*?check_answer.*?\n", code, re.DOTALL)[0]
    for piece, replacement, expected in ATTEMPTS[exercise]:
        assert piece in up_to_the_check
        attempt = re.sub(r"(?<=; )\(solver.*", "", up_to_the_check.replace(piece, replacement))
        feedback = output_of(attempt, names | {"continuous": continuous, "bids": bids, "unscaled": unscaled})
        assert expected in feedback and (expected == RIGHT) != ("not yet" in feedback), (replacement, feedback)


@pytest.mark.parametrize("exercise", EXERCISES)
def test_each_listed_mistake_gets_its_own_advice(exercise, capsys):
    cases = [EXERCISES[exercise](case) for case in range(CASES)]
    for advice in cases[0].mistakes:
        results = iter([case.mistakes[advice] for case in cases])
        check_answer(exercise, lambda *_, results=results: next(results))
        assert capsys.readouterr().out == f"Exercise {exercise}: not yet. {advice}\n"


@pytest.mark.parametrize("exercise", EXERCISES)
@pytest.mark.parametrize(("factor", "advice"), [(-1, "sign"), (1e4, "power of ten"), (0.37, "always 0.37 times")])
def test_every_check_names_a_constant_factor(exercise, factor, advice, capsys):
    results = iter([factor * EXERCISES[exercise](case).right for case in range(CASES)])
    check_answer(exercise, lambda *_: next(results))
    assert advice in capsys.readouterr().out


def test_an_unknown_mistake_shows_the_inputs_and_the_result_or_the_line(capsys):
    def divides_by_zero(energy, bound):
        return energy / (bound - 3.0)

    check_answer("4.2", lambda energy, bound: energy + bound)
    assert "energy = 2.5\n    bound = 2.0\nIt returned 4.5." in capsys.readouterr().out
    check_answer("4.2", divides_by_zero)
    assert re.search(r"line \d+: return energy / \(bound - 3.0\)\n.*\n +energy = 7", capsys.readouterr().out)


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


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_ends_with_an_open_problem_that_has_no_solution(path):
    *_, problem, _ = nbformat.read(path, 4).cells
    assert problem.source.startswith("## An open problem") and "<details>" not in problem.source


def test_the_numbers_that_only_the_text_gives():
    assert [f"{price:.0e}" for price in lesson("2")[1]["prices"]] == ["8e+05", "3e+06"]
    *others, second, first = np.sort(lesson("5")[1]["bare"])
    assert (round(first), round(second)) == (310, 292) and max(others) < second / 3


def test_water_filling_takes_a_plain_number_as_the_open_problem_of_lesson_3_needs():
    # With a circuit power equal to the floor, each sub-band in use carries exactly one nat.
    power = lesson("3")[1]["waterfill"](np.ones(50), 20.0, 1.0)
    assert power[power > 0] == pytest.approx([np.e - 1] * 20)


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


def test_lesson_2_the_cvxpy_code_does_not_depend_on_the_unit_of_the_gains():
    notebook, expected = lesson("2")

    def weaker(params, seed):
        instance = iw.draw(params, seed)
        return altered(instance, direct=1e-3 * instance.direct, cascade=1e-3 * instance.cascade)

    names = {"weaker": weaker}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            output_of(cell.source.replace("NEED = 1e-7", "NEED = 1e-13").replace("iw.draw(", "weaker("), names)
    np.testing.assert_allclose(names["ours"], expected["ours"], atol=1e-9)
    np.testing.assert_allclose(names["sca_step"](names["start"]), expected["sca_step"](expected["start"]), atol=1e-4)

    slope, theta = 1e-6 * np.array([[1 + 2j, 3 - 1j]]), cp.Variable(2, complex=True)
    best = cp.Problem(cp.Maximize(1e6 * names["on_the_tangent"](slope, 0, theta)), [cp.abs(theta) <= 1]).solve()
    assert best == pytest.approx(np.sqrt(5) + np.sqrt(10), rel=1e-4)


def test_lesson_4_the_joint_methods_bars_are_level_and_below_the_papers_tallest():
    stops, picture = slider_of("4")
    for seed in stops:
        paper, joint = (bars.datavalues for bars in picture(seed).axes[0].containers)
        assert 0.95 * joint.max() < joint.min() and joint.max() < paper.max()

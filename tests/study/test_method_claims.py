"""The measures with which notebooks/claims.ipynb judges the paper's method, against closed forms and plain loops."""

import itertools
from pathlib import Path

import nbformat
import numpy as np
import pytest

import irswpmec as iw
from irswpmec.solvers.paper.computing import Computing
from irswpmec.solvers.problem import Problem
from tests.reference import altered, least_power

NEEDED = ("headline_draws = ", "params = read_parameters", "def with_small_turns", "def duality_gap")


@pytest.fixture(scope="module")
def notebook():
    names = {"__name__": "__main__"}
    for cell in nbformat.read(Path(__file__).parents[2] / "notebooks/claims.ipynb", 4).cells:
        if cell.cell_type == "code" and any(words in cell.source for words in NEEDED):
            exec(cell.source.partition("\nlongest_link = ")[0], names)  # the functions, without the study
    return names


@pytest.mark.parametrize("error", [0, 0.3, -1.2])
def test_small_turns_save_what_the_closed_form_says_for_one_device(notebook, error):
    """Each element's path stands at the angle `error` to the direct link while charging. The turns shrink it."""
    flat = {"n_devices": 1, "n_subbands": 1, "direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}
    instance = iw.draw(iw.Params(**flat), 3)
    direct, paths = instance.direct.item(), instance.cascade.ravel()
    aligned = np.exp(1j * (np.angle(direct) - np.angle(paths)))

    def gain(angle):
        return abs(abs(direct) + np.exp(1j * angle) * abs(paths).sum()) ** 2

    problem = Problem(instance)
    frequency = problem.top_frequency
    power = problem.noise / gain(0) * np.expm1(problem.rate(frequency))[:, None]
    wet_power = problem.need(problem.demand(frequency, power)) / gain(error)
    solution = problem.solution(wet_power, aligned * np.exp(1j * error), frequency, power, aligned)
    saved = notebook["saved_by_small_turns"](instance, solution)
    best = 100 * (1 - gain(error) / gain(max(abs(error) - 0.01, 0)))
    assert saved <= best + 1e-9 and saved == pytest.approx(best, rel=0.03, abs=1e-9)


def test_the_enumeration_is_that_of_a_plain_loop(notebook):
    rng = np.random.default_rng(0)
    floor, rate = rng.uniform(1, 9, (3, 4)), np.array([1.0, 2.5, 0.4])
    expected = [
        [least_power(floor[k, np.equal(owners, k)], rate[k]).sum() if k in owners else np.inf for k in range(3)]
        for owners in itertools.product(range(3), repeat=4)
    ]
    found = notebook["powers_of_every_assignment"](Problem(iw.draw(iw.Params())), floor, rate)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_the_gap_of_two_equal_devices_on_three_equal_subbands(notebook):
    """One device must do with one sub-band. Sharing in time would give each of them one and a half."""
    drawn = iw.draw(iw.Params(n_devices=2, n_subbands=3, n_elements=0, direct_taps=1, hap_irs_taps=1))
    instance = altered(drawn, direct=np.full((2, 3), 1e-3), task_bits=[9e3] * 2, cycles_per_bit=[450] * 2)
    problem, no_phases = Problem(instance), np.zeros(0)
    rate = problem.rate(problem.top_frequency)[0]
    computing = Computing(problem.top_frequency, np.zeros((2, 3)), no_phases)
    expected = 1 - 3 * np.expm1(rate / 1.5) / (np.expm1(rate) + 2 * np.expm1(rate / 2))
    found = notebook["duality_gap"](problem, computing, np.full(3, 1e3), no_phases)
    assert found == pytest.approx(100 * expected, rel=1e-5)

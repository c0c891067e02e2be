"""`sweep_means` against means that are known in closed form or from far longer runs."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import example, given, settings
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import draw_many
from irswpmec.solvers.problem import SCHEMES
from irswpmec.study import means, sweeps

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)


@pytest.mark.parametrize(("taps", "devices"), [(3, 1), (4, 3), (7, 2)])
def test_the_weights_give_the_known_moments_of_the_natural_fading(taps, devices):
    params = iw.Params(direct_taps=taps, n_devices=devices, n_elements=0, device_radius=0)
    fade, weight = means._fades(params, 5, 100_000)
    direct = fade * draw_many(params, 5, 100_000)[0]
    power = taps * np.mean(abs(direct[:, -1]) ** 2, axis=1) / (1e-3 * np.hypot(11, 1) ** -3.5)  # Gamma(taps) in nature
    found = [np.mean(weight * power**exponent) for exponent in (0, 1, -2)]
    assert found == pytest.approx([1, taps, 1 / ((taps - 1) * (taps - 2))], rel=0.02) and weight.max() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_solved_draws_and_their_companions_have_the_same_mean_luck(scheme):
    params = SMALL.replace(n_elements=9, rician_factor=1, phase_bits=1, beta_ia=1.5, circuit_power=1e-8)
    rows = [means._on_a_faded_draw(scheme, lambda *_: {}, iw.draw(params, (0, i)), (0, i)) for i in range(500)]
    difference = pd.DataFrame(rows).to_numpy() - means._usual_luck(params, scheme, 0, 500)
    assert scipy.stats.ttest_1samp(difference, 0).pvalue.min() > 1e-3


@pytest.mark.slow
def test_it_finds_the_true_mean_at_table_one_within_a_narrow_interval():
    summary = iw.sweep_means(iw.Params(), "tau", [0.1], schemes=SCHEMES[1:], methods="paper", jobs=1)
    half_width = (summary.energy_high - summary.energy_low) / 2
    true = [5.766e-3, 10.106e-3]  # from many thousand draws of a separate sampler
    assert (abs(summary.energy - true) < 1.5 * half_width).all() and (half_width < 0.03 * summary.energy).all()
    assert summary.hap_power.tolist() == pytest.approx(summary.wet_energy / 1e-3)


def test_luck_that_predicts_nothing_leaves_the_mean_unbiased_and_the_interval_honest():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        luck, usual = (np.column_stack([np.ones(20), rng.normal(size=(20, 2))]) for _ in range(2))
        _, low, high = means.mean_of_scores(means._scores_by_luck(rng.normal(9, 1, (20, 1)), luck, usual)[:, 0])
        covered.append(low < 9 < high)
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.slow
@pytest.mark.parametrize("draws", [1, 10])
def test_it_is_repeatable_and_resumable_and_has_the_columns_of_a_summary(draws, cache):
    methods = ["joint", "paper", "bound"]
    arguments, options = (
        (SMALL, "d1", [11, 9], draws),
        {"schemes": "with_irs", "methods": methods, "seed": 3, "effort": 0.2},
    )
    parallel = iw.sweep_means(*arguments, **options, jobs=2)
    pd.testing.assert_frame_equal(
        parallel, iw.sweep_means(*arguments, **options, jobs=1, cache=False), check_exact=True
    )
    plain = iw.summarise(iw.sweep(*arguments, **options, jobs=1))
    assert list(parallel) == list(plain) and parallel.iloc[:, :5].equals(plain.iloc[:, :5])
    assert len(iw.plot_sweep(parallel).axes[0].lines) == 3
    stored = {path: path.read_bytes() for path in cache.rglob("*.log")}
    assert iw.sweep_means(*arguments, **options, jobs=1).equals(parallel)
    assert stored and stored == {path: path.read_bytes() for path in cache.rglob("*.log")}  # so nothing was solved


def test_after_failures_the_scores_of_a_study_give_the_weighted_mean_of_the_other_draws():
    arguments = SMALL.replace(n_elements=0), "max_hap_power", [1e-9, 30]
    table = means.score_trials(sweeps.sweep_trials(*arguments, "with_irs"), 40, jobs=1).dropna()
    assert 0 < len(table) < 40
    assert table.energy.mean() == pytest.approx(np.average(table.solved_energy, weights=table.weight))


@pytest.mark.slow
def test_runs_in_which_no_draw_fails_still_give_the_mean_under_a_power_limit():
    limited = iw.Params(n_elements=0, max_hap_power=170)  # the start of Algorithm 5 is above it on one draw in 15
    natural = iw.sweep(limited, "tau", [0.1], 600, schemes="without_irs", methods=[iw.initial_solution]).energy
    trials = sweeps.sweep_trials(limited, "tau", [0.1], "without_irs", [iw.initial_solution])
    runs = [means.score_trials(trials, 10, seed, jobs=1).energy for seed in range(100)]
    value, low, high = np.transpose([means.mean_of_scores(run.to_numpy()) for run in runs if run.notna().all()])
    assert len(value) > 15 and value.mean() == pytest.approx(natural.mean(), rel=0.1)
    assert np.mean((low < natural.mean()) & (natural.mean() < high)) > 0.8


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ({"max_hap_power": 1e9}, "joint"),
        ({"n_devices": 5, "task_bits_range": (100, 2500)}, "joint"),  # it fails if all five must offload
        ({"tau": 0.98}, "joint"),
    ],
)
def test_whatever_could_fail_gets_the_weighted_mean(changes, method):
    trials = sweeps.sweep_trials(SMALL.replace(**changes), "d1", [11], "with_irs", [method])
    table = means.score_trials(trials, 12, jobs=1)
    assert (table.error == "").all()
    assert table.energy.mean() == pytest.approx(np.average(table.solved_energy, weights=table.weight))


FLAT_SURFACE = {"hap_irs_taps": 1, "device_irs_taps": 1}


@pytest.mark.parametrize(
    ("taps", "changes", "scheme"),
    [
        (2, {}, "without_irs"),
        (2, {"n_elements": 0}, "with_irs"),
        (2, {"n_elements": 0}, "random_phase"),
        (1, FLAT_SURFACE, "random_phase"),
        (2, FLAT_SURFACE | {"reflections": "shared"}, "random_phase"),
        (1, {"n_elements": 1, "hap_irs_taps": 1}, "with_irs"),
    ],
)
def test_both_functions_say_when_the_mean_is_infinite(taps, changes, scheme):
    arguments = SMALL.replace(**changes), "direct_taps", [3, taps], 1
    with pytest.raises(ValueError, match=f"direct_taps is {taps}, hap_irs_taps is.*infinite"):
        iw.sweep_means(*arguments, schemes=scheme)
    with pytest.warns(UserWarning, match=f"direct_taps is {taps}.*infinite"):
        iw.sweep(*arguments, schemes=scheme, jobs=1)


@pytest.mark.parametrize(("d1", "scheme"), [(6, "random_phase"), (11, "random_phase"), (6, "with_irs")])
def test_few_direct_taps_and_a_weak_or_random_surface_give_no_interval(d1, scheme):
    with pytest.warns(UserWarning, match=f"direct_taps is 2.*{scheme}.* unreliable"):
        summary = iw.sweep_means(iw.Params(direct_taps=2), "d1", [d1], 2, schemes=scheme, jobs=1)
    with pytest.warns(UserWarning, match="needs at least direct_taps=3"):
        plain = iw.summarise(iw.sweep(iw.Params(direct_taps=2), "d1", [d1], 2, schemes=scheme, jobs=1))
    assert all(each.energy.item() > 0 and np.isnan(each.energy_low.item()) for each in (summary, plain))


@pytest.mark.filterwarnings("error::UserWarning")
def test_few_taps_are_fine_with_a_strong_surface_but_a_file_of_channels_is_refused():
    assert iw.sweep_means(iw.Params(), "direct_taps", [1], 12, schemes="with_irs", jobs=1).energy.item() > 0
    channels = iw.load_channels({"H": 1e-4j * np.ones((2, 4))}, "direct=H(device,subband)")
    with pytest.raises(ValueError, match=r"use summarise\(sweep"):
        iw.sweep_means(SMALL, "tau", [0.1], channels=channels)


def test_after_a_failure_the_scores_average_to_the_weighted_mean_of_the_other_draws():
    solved, weight = np.array([[2.0], [np.nan], [10.0], [4.0]]), np.array([2, np.nan, 0.5, 1.5])
    scores, mean = means._scores_by_weight(solved, weight), (4 + 5 + 6) / 4
    assert np.nanmean(scores) == pytest.approx(mean)
    # Their scatter gives the usual variance of a self-normalised importance sampling estimate.
    variance = np.nansum((weight * (solved[:, 0] - mean)) ** 2) / np.nansum(weight) ** 2
    assert np.nanvar(scores) / 3 == pytest.approx(variance)


@settings(max_examples=5)
@given(
    taps=st.sampled_from([1, 2, 4]),
    bits=st.sampled_from([(2e4, 2e4), (17_001, 17_001), (15e3, 2e4)]),
    cycles=st.sampled_from([(500, 500), (433, 433)]),
    radius=st.sampled_from([0, 1]),
    f_max=st.sampled_from([0, 1e8]),
    seed=st.integers(0, 100),
)
@example(taps=2, bits=(2e4, 2e4), cycles=(500, 500), radius=1, f_max=1e8, seed=0)
@pytest.mark.slow
def test_where_things_are_constant_or_equal_the_mean_agrees_with_the_plain_one(taps, bits, cycles, radius, f_max, seed):
    def quick(instance):
        return iw.solve(instance, effort=0.02)

    tasks = {"task_bits_range": bits, "cycles_per_bit_range": cycles, "f_max": f_max}
    params = iw.Params(direct_taps=taps, device_radius=radius, **tasks)
    arguments = {"schemes": "with_irs", "methods": [quick], "seed": seed, "jobs": 1, "cache": False}
    precise = iw.sweep_means(params, "n_elements", [50], 12, **arguments).energy.item()
    assert precise == pytest.approx(iw.sweep(params, "n_elements", [50], 12, **arguments).energy.mean(), rel=0.15)

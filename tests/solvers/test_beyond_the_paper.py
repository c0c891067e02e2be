"""The largest throughput, and line of sight."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import device_positions, path_gain

pytestmark = pytest.mark.slow

ONE_TAP = {"direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}


@pytest.mark.parametrize(
    "changes",
    [
        {"max_hap_power": 1},
        {"max_hap_power": 100, "n_elements": 0},
        {"max_hap_power": 0.01, "f_max": 0},
        {"max_hap_power": 1e-6},
        {"max_hap_power": 1, "circuit_power": 1e-7},
        {"max_hap_power": 1, "kappa": 1e-23},
        {"max_hap_power": 1, "cpu_exponent": 3},
    ],
    ids=str,
)
def test_one_device_on_one_subband_reaches_the_closed_form(changes):
    params = iw.Params(n_devices=1, n_subbands=1, **ONE_TAP, **changes)
    instance = iw.draw(params, 1)
    gain = (abs(instance.direct).sum() + abs(instance.cascade).sum()) ** 2
    tau = np.linspace(1e-4, 0.99, 2000)[:, None]
    budget = params.eta * tau / (1 - tau) * params.max_hap_power * gain
    frequency = np.minimum(params.f_max, (budget / params.kappa) ** (1 / params.cpu_exponent)) * np.linspace(0, 1, 300)
    radio = np.maximum(budget - params.kappa * frequency**params.cpu_exponent - params.circuit_power, 0)
    sent = params.subband_width * np.log2(1 + radio * gain / (params.snr_gap * params.noise_power))
    most = np.max((1 - tau) * params.block_duration * (sent + frequency / instance.cycles_per_bit))

    largest, solution = iw.max_throughput(instance)
    assert iw.check(largest, solution).feasible
    assert 0.997 * most <= largest.task_bits[0] <= 1.001 * most


@pytest.mark.parametrize("scheme", ["with_irs", "random_phase", "without_irs"])
def test_no_tau_on_a_grid_serves_one_per_cent_more(scheme):
    largest, solution = iw.max_throughput(iw.draw(iw.Params(max_hap_power=2), 5), scheme, seed=3)
    more = dataclasses.replace(largest, task_bits=1.01 * largest.task_bits).with_params(max_hap_power=None)
    assert min(iw.solve(more.with_params(tau=tau), scheme, seed=3).hap_power for tau in np.arange(0.1, 0.8, 0.04)) > 2
    if scheme != "with_irs":
        assert np.array_equal(solution.wet_reflection, iw.solve(more, scheme, seed=3).wet_reflection)


@settings(max_examples=5)
@given(
    seed=st.integers(0, 99),
    devices=st.integers(1, 6),
    limit=st.sampled_from([1e-3, 1, 1e3]),
    hardware=st.sampled_from([{}, {"phase_bits": 1}, {"reflections": "shared"}, {"harvester_sensitivity": 1e-12}]),
)
def test_the_largest_tasks_keep_their_proportions_and_pass_the_check(seed, devices, limit, hardware):
    instance = iw.draw(iw.Params(n_devices=devices, n_subbands=4, n_elements=4, max_hap_power=limit, **hardware), seed)
    largest, solution = iw.max_throughput(instance)
    report = iw.check(largest, solution)
    assert report.feasible and report.energy == pytest.approx(solution.energy) and largest.params.tau == solution.tau
    assert largest.task_bits / largest.task_bits[0] == pytest.approx(instance.task_bits / instance.task_bits[0])


def test_the_size_of_the_given_tasks_does_not_matter():
    instance = iw.draw(iw.Params(max_hap_power=1))
    huge = dataclasses.replace(instance, task_bits=2.0**30 * instance.task_bits)
    assert iw.max_throughput(huge)[0].task_bits == pytest.approx(iw.max_throughput(instance)[0].task_bits)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({}, ValueError, "max_hap_power is None"),
        ({"max_hap_power": 1, "harvester_sensitivity": 1e-3}, iw.InfeasibleError, "no task size.*lower harvester_s"),
        ({"max_hap_power": 1, "circuit_power": 1, "f_max": 0}, iw.InfeasibleError, "no task size.*lower circuit_p"),
        ({"max_hap_power": 1, "n_devices": 20, "f_max": 0}, iw.InfeasibleError, "20 devices need to offload"),
    ],
)
def test_the_error_says_why_there_is_no_largest_task(changes, error, message):
    with pytest.raises(error, match=message):
        iw.max_throughput(iw.draw(iw.Params(**changes)))


@pytest.mark.parametrize("tap_power", ["shared", "each"])
def test_line_of_sight_keeps_the_mean_gain(tap_power):
    params = iw.Params(n_elements=8000, tap_power=tap_power)
    gains = [np.mean(abs(iw.draw(params.replace(rician_factor=k)).cascade) ** 2, axis=(1, 2)) for k in (0, 1, 1e6)]
    assert gains[0] == pytest.approx(gains[2], rel=0.04) and gains[1] == pytest.approx(gains[2], rel=0.04)


def test_pure_line_of_sight_has_the_phases_of_the_true_path_lengths():
    params, wavelength = iw.Params(rician_factor=1e14, n_elements=8, d1=9, device_radius=2), 1e-6
    elements = params.cell_radius + 0.5j * wavelength * np.arange(8)
    devices = device_positions(params, 2) @ [1, 1j]
    length = abs(elements) + abs(devices[:, None] - elements)
    gain = path_gain(params, 12, params.beta_ia) * path_gain(params, abs(devices - 12), params.beta_ui)
    expected = np.sqrt(gain)[:, None] * np.exp(-2j * np.pi * (length - length[:, :1]) / wavelength)
    for subband in (0, 5):  # the first tap is the same on every sub-band
        np.testing.assert_allclose(iw.draw(params, 2).cascade[:, subband], expected, rtol=1e-3)


def test_the_factor_is_the_ratio_of_the_two_powers():
    params = iw.Params(n_devices=1, n_elements=16000, device_radius=0, d2=0, rician_factor=3)
    paths = iw.draw(params).cascade[0, 0]
    assert abs(paths.mean()) ** 2 / np.mean(abs(paths) ** 2) == pytest.approx((3 / 4) ** 2, rel=0.03)


def test_draws_stay_paired_and_nested():
    plain, small, large = (
        iw.draw(iw.Params(n_elements=n, rician_factor=k), 4) for n, k in ((10, 0), (10, 1e-8), (25, 1e-8))
    )
    assert np.array_equal(plain.direct, small.direct) and np.array_equal(small.cascade, large.cascade[..., :10])
    np.testing.assert_allclose(small.cascade, plain.cascade, atol=1e-3 * abs(plain.cascade).max())


def test_a_scenario_takes_the_factor_in_decibels(tmp_path):
    (tmp_path / "s.toml").write_text('rician_factor = "3 dB"', encoding="utf-8")
    assert iw.load_scenario(tmp_path / "s.toml").rician_factor == pytest.approx(10**0.3)
    with pytest.raises(ValueError, match="rician_factor is -3"):
        iw.Params(rician_factor=-3)

import dataclasses

import numpy as np
import pytest

import irswpmec as iw
from irswpmec.model.channel import device_positions, path_gain
from tests.reference import altered

FLAT = {"direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tau": 1}, r"tau is 1; use a number in \(0, 1\)"),
        ({"tau": 0.0}, "tau is 0.0"),
        ({"eta": float("nan")}, "eta is nan"),
        ({"d1": float("inf")}, "d1 is inf"),
        ({"n_elements": 2.5}, "whole number"),
        ({"n_devices": True}, "n_devices is True"),
        ({"vartheta": "5e-8"}, "vartheta is '5e-8'"),
        ({"task_bits_range": (2, 1)}, "lower end first"),
        ({"task_bits_range": 5}, "give a pair"),
        ({"dft": "unnormalized"}, "did you mean 'unnormalised'"),
        ({"n_element": 3}, "did you mean 'n_elements'"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        iw.Params().replace(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"direct": np.ones((16, 3))}, r"direct has shape \(16, 3\).*\(3, 16\)"),
        ({"cascade": np.full((3, 16, 30), np.nan)}, "cascade holds NaN"),
        ({"task_bits": [1, -1, 1]}, "task_bits holds -1"),
        ({"cycles_per_bit": [1j, 1, 1]}, "cycles_per_bit holds complex"),
    ],
)
def test_bad_arrays_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        altered(iw.draw(iw.Params()), **changes)


@pytest.mark.parametrize("changes", [{"direct_taps": 17}, {"hap_irs_taps": 15}])
def test_more_taps_than_subbands_stops_draw_but_not_own_arrays(changes):
    with pytest.raises(ValueError, match="17, more taps than the 16 sub-bands"):
        iw.draw(iw.Params(**changes))
    assert altered(iw.draw(iw.Params()), **changes).direct.shape == (3, 16)


@pytest.mark.parametrize(
    ("reading", "direct_factor", "cascade_factor"),
    [({}, 1, 1), ({"tap_power": "each"}, 4, 6), ({"dft": "unitary"}, 1 / 16, 1 / 16)],
)
def test_mean_gains_follow_the_path_loss(reading, direct_factor, cascade_factor):
    draws = [iw.draw(iw.Params(device_radius=0, **reading), seed) for seed in range(500)]
    direct = 1e-3 * np.hypot(11, 1) ** -3.5 * direct_factor
    cascade = 1e-6 * (12 * np.sqrt(2)) ** -2.2 * cascade_factor
    assert np.mean([abs(each.direct) ** 2 for each in draws]) / direct == pytest.approx(1, abs=0.04)
    assert np.mean([abs(each.cascade) ** 2 for each in draws]) / cascade == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("exponent", "direct_distance", "cascade_distance"),
    [("beta_ua", 5, 1), ("beta_ui", 1, 73**0.5), ("beta_ia", 1, 12)],
)
def test_each_exponent_belongs_to_its_own_link(exponent, direct_distance, cascade_distance):
    """The device stands at (4, 3). An exponent that is larger by 2 divides its link's amplitude by the distance."""
    params = iw.Params(d1=4, d2=3, device_radius=0, n_elements=2, beta_ua=3.1, beta_ui=2.5, beta_ia=1.8)
    before, after = iw.draw(params), iw.draw(params.replace(**{exponent: getattr(params, exponent) + 2}))
    np.testing.assert_allclose(before.direct / after.direct, direct_distance)
    np.testing.assert_allclose(before.cascade / after.cascade, cascade_distance)


@pytest.mark.parametrize("n", [4, 64])
def test_aligned_flat_channels_follow_the_square_law(n):
    params = iw.Params(n_elements=n, device_radius=0, **FLAT)
    aligned = np.mean([abs(iw.draw(params, seed).cascade[:, 0]).sum(axis=1) ** 2 for seed in range(2000)])
    one_element = 1e-6 * (12 * np.sqrt(2)) ** -2.2
    assert aligned / one_element == pytest.approx(n + n * (n - 1) * np.pi**2 / 16, rel=0.05)


def test_the_cascade_is_as_long_as_a_convolution_of_the_hops():
    taps = abs(np.fft.ifft(iw.draw(iw.Params()).cascade, axis=1))
    assert taps[:, :4].min() > 1e9 * taps[:, 4:].max()


def test_devices_are_uniform_over_the_disc():
    radius = np.hypot(*(device_positions(iw.Params(n_devices=1000)) - [11, 1]).T)
    assert radius.max() <= 1
    assert np.mean(radius < 0.5) == pytest.approx(0.25, abs=0.04)


def test_one_device_at_a_distance_of_zero_is_refused():
    with pytest.raises(ValueError, match="sits exactly on"):
        path_gain(iw.Params(), np.array([3.0, 0.0]), 2)


def test_draws_are_paired():
    base = iw.draw(iw.Params(), 7)
    larger = iw.draw(iw.Params(n_elements=50, n_devices=4), 7)
    np.testing.assert_allclose(larger.cascade[:3, :, :30], base.cascade, rtol=1e-12)
    np.testing.assert_array_equal(larger.task_bits[:3], base.task_bits)
    moved = iw.draw(iw.Params(d1=5, beta_ui=3), 7)
    np.testing.assert_allclose(np.angle(moved.cascade / base.cascade), 0, atol=1e-9)
    np.testing.assert_allclose(np.angle(moved.direct / base.direct), 0, atol=1e-9)
    np.testing.assert_allclose(device_positions(moved.params, 7) + np.array([6, 0]), device_positions(base.params, 7))
    assert not np.isclose(iw.draw(iw.Params(), 8).direct, base.direct).any()


@pytest.fixture
def by_hand():
    """One device sends 1000 bits in 0.5 s over 1 kHz at an SNR of 3, and harvests just enough."""
    params = iw.Params(
        n_devices=1, n_subbands=2, n_elements=1, block_duration=1, tau=0.5, subband_width=1e3, noise_power=0.5,
        f_max=200, kappa=1e-4, circuit_power=1, vartheta=1e-3,
    )  # fmt: skip
    instance = iw.Instance(
        params=params, direct=[[0.5, 0]], cascade=[[[0.5], [0]]], task_bits=[1100], cycles_per_bit=[1]
    )
    return instance, iw.Solution(
        tau=0.5, wet_power=[16, 0], wet_reflection=[1], cpu_frequency=[200], assignment=[0, -1],
        offload_power=[[3, 0]], offload_reflection=[1],
    )  # fmt: skip


def test_check_agrees_with_a_hand_calculation(by_hand):
    report = iw.check(*by_hand)
    assert report.feasible
    assert (report.wet_energy, report.edge_energy) == pytest.approx((8, 1))
    assert (report.slack["energy_harvested"], report.slack["deadline"]) == pytest.approx((0, 0))


@pytest.mark.parametrize(
    ("changes", "constraint"),
    [
        ({"tau": 1.0}, "tau"),
        ({"wet_power": [17, -1]}, "wet_power"),
        ({"wet_power": [15.999, 0]}, "energy_harvested"),
        ({"wet_reflection": [1.001]}, "wet_reflection"),
        ({"offload_reflection": [1.001]}, "offload_reflection"),
        ({"offload_reflection": [1j]}, "deadline"),
        ({"cpu_frequency": [201]}, "cpu_frequency"),
        ({"cpu_frequency": [-1]}, "cpu_frequency"),
        ({"cpu_frequency": [3000]}, "offloaded_bits"),
        ({"assignment": [0, 1]}, "assignment"),
        ({"assignment": [0, 0]}, "energy_harvested"),
        ({"offload_power": [[3, 1]]}, "assignment"),
        ({"offload_power": [[3, -1]], "assignment": [0, 0]}, "offload_power"),
    ],
)
def test_check_catches_each_violation(by_hand, changes, constraint):
    instance, solution = by_hand
    assert constraint in iw.check(instance, dataclasses.replace(solution, **changes)).violated


def test_check_reports_each_slack_of_a_system_with_no_symmetry():
    params = iw.Params(
        n_devices=2, n_subbands=3, n_elements=1, block_duration=5, eta=0.4, subband_width=7, noise_power=0.5, snr_gap=3,
        f_max=50, kappa=1e-4, cpu_exponent=3, circuit_power=0.3, vartheta=0.01, max_hap_power=40,
        harvester_sensitivity=8, phase_bits=2, reflections="shared",
    )  # fmt: skip
    direct, cascade = np.array([[1, 2, 0.5], [3j, 1, 2]]), np.array([[[1], [0], [1j]], [[0], [2], [0]]])
    instance = iw.Instance(params=params, direct=direct, cascade=cascade, task_bits=[60, 90], cycles_per_bit=[2, 3])
    solution = iw.Solution(
        tau=0.6, wet_power=[20, 5, -1], wet_reflection=[0.5], cpu_frequency=[10, 40], assignment=[0, 1, 1],
        offload_power=[[2, 0, 0], [0, 4, 1]], offload_reflection=[-0.8],
    )  # fmt: skip
    received = [2.25 * 20 + 4 * 5 - 0.5, 9 * 20 + 4 * 5 - 4]  # charging lasts 3 s, and computing 2 s
    spent = [2 * (0.1 + 2 + 0.3), 2 * (6.4 + 5 + 0.6)]
    done = [10 + 14 * np.log2(1 + 2 * 0.04 / 1.5), 80 / 3 + 14 * np.log2((1 + 4 * 0.36 / 1.5) * (1 + 4 / 1.5))]
    stray = dataclasses.replace(solution, offload_power=[[2, 0, 1], [0, 4, 1]])
    assert "assignment" in iw.check(instance, stray).violated
    for sensitivity, harvests in ((received[0], True), (1.001 * received[0], False)):
        slack = iw.check(instance.with_params(harvester_sensitivity=sensitivity), solution).slack
        assert (slack["energy_harvested"] > 0) == harvests
    report = iw.check(instance, solution)
    assert report.slack == pytest.approx(
        {
            "tau": 0.4,
            "wet_power": -1 / 20,
            "wet_reflection": 0.5,
            "cpu_frequency": 0.2,
            "assignment": 0,
            "offload_power": 0,
            "offload_reflection": 0.2,
            "energy_harvested": min(1 - spent[k] / (0.4 * 3 * received[k]) for k in (0, 1)),
            "deadline": min(done[0] / 60, done[1] / 90) - 1,
            "offloaded_bits": 1 - 80 / 3 / 90,
            "max_hap_power": 1 - 24 / 40,
            "harvester_sensitivity": 1 - 8 / received[0],
            "phase_bits": -0.5,
            "reflections": -1.3,
        }
    )
    assert (report.wet_energy, report.edge_energy) == pytest.approx((3 * 24, 0.01 * (150 - 10 - 80 / 3)))


@pytest.mark.parametrize("f_max", [1e8, 2e9])  # with the second, no device sends at all
def test_a_solvers_traces_of_power_are_no_violation_and_cost_nothing(f_max):
    instance = iw.draw(iw.Params(n_elements=2, circuit_power=1e-9, f_max=f_max))
    clean = iw.solve(instance, effort=0.1)
    is_zero = clean.offload_power == 0
    for trace, violated in [(1e-21, []), (-1e-21, []), (1e-10, ["assignment"])]:
        solution = dataclasses.replace(clean, offload_power=clean.offload_power + trace * is_zero)
        assert iw.check(instance, solution).violated == violated
        if not violated:
            assert iw.solve_wet(instance, solution, False).energy == iw.solve_wet(instance, clean, False).energy


@pytest.mark.parametrize("n_devices", [1, 3, 4])
@pytest.mark.parametrize("shape", [(2, 1), (1, 2)])
def test_the_gain_of_a_row_or_a_column_is_that_of_the_vector(n_devices, shape):
    instance = iw.draw(iw.Params(n_devices=n_devices, n_subbands=4, n_elements=2))
    channel = instance.direct + 1j * instance.cascade[..., 0] - 0.5 * instance.cascade[..., 1]
    np.testing.assert_allclose(instance.gain(np.reshape([1j, -0.5], shape)), np.abs(channel) ** 2, strict=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted({*vars(iw.Params())} - {"n_devices", "n_subbands", "n_elements"}))
def test_with_params_refuses_exactly_the_fields_that_change_a_draw(name):
    params = iw.Params(n_elements=2)
    old = getattr(params, name)
    words = {"tap_power": "each", "dft": "unitary", "reflections": "shared", "eta": 0.9, "tau": 0.2}
    new = words.get(name) or ((1, 2) if isinstance(old, tuple) else (old or 0) + 1)
    instance, redrawn = iw.draw(params), iw.draw(params.replace(**{name: new}))
    arrays = ("direct", "cascade", "task_bits", "cycles_per_bit")
    instance.with_params(**{name: old})
    if all(np.array_equal(getattr(instance, each), getattr(redrawn, each)) for each in arrays):
        instance.with_params(**{name: new})
    else:
        with pytest.raises(ValueError, match=f"new {name} would have no effect") as error:
            instance.with_params(**{name: new})
        cured = eval(str(error.value).rpartition("with: ")[2], {"iw": iw, "instance": instance, "seed": 0})
        assert all(np.array_equal(getattr(cured, each), getattr(redrawn, each)) for each in arrays)


def test_the_gain_of_a_matrix_is_refused_because_its_order_is_unknown():
    with pytest.raises(ValueError, match="size 4"):
        iw.draw(iw.Params(n_elements=4)).gain(np.ones((2, 2)))


def test_a_noise_density_follows_the_bandwidth_until_a_noise_power_replaces_it():
    params = iw.Params(noise_density=4e-21)
    wider = params.replace(subband_width=1.25e6)
    assert (params.noise_power / 1.25e-15, wider.noise_power / 5e-15) == pytest.approx((1, 1))
    assert eval(f"iw.{wider!r}") == iw.Params(**vars(wider)) == wider
    assert wider.replace(noise_power=1e-15).replace(subband_width=1e3) == iw.Params(
        noise_power=1e-15, subband_width=1e3
    )
    assert iw.Params(noise_power=1e-15).replace(noise_density=4e-21) == params
    with pytest.raises(ValueError, match="set only one of them"):
        iw.Params(noise_density=4e-21, noise_power=1e-15)
    with pytest.raises(ValueError, match=r"noise_density=3\.98\d*e-21"):
        iw.Params(noise_power="-174 dBm/Hz")

"""Scenarios, and instances and solutions on disk."""

from pathlib import Path

import numpy as np
import pytest

import irswpmec as iw
from irswpmec.files import saved

SCENARIO = '# 3 µW, at the café\ntau = 0.2\ncircuit_power = "3 µW"\n[radio]\nnoise_power = "-120 dBm"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_scenarios_as_editors_save_them(tmp_path, encoding, newline):
    (tmp_path / "s.toml").write_bytes(SCENARIO.replace("\n", newline).encode(encoding))
    assert iw.load_scenario(tmp_path / "s.toml") == iw.Params(tau=0.2, circuit_power=3e-6, noise_power=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("noise_pwr = 1", "unknown parameter 'noise_pwr'; did you mean 'noise_power'"),
        ("noise_power = -119 dBm", "line 1.*straight quotes"),
        ("noise_power = -119", "noise_power is -119"),
        ('task_bits_range = "25 to 20 kbit"', "'25 to 20 kbit'; put the lower end first"),
        ('task_bits_range = [25, "20 kbit"]', "put the lower end first"),
        ("# nothing yet\n[radio]", "sets no parameter"),
        ('noise_power = "-174 dBm/Hz"\nnoise_density = 4e-21', "keep one"),
        ("tau = nan", "tau is nan"),
        ("tau = 0.1\n[again]\ntau = 0.2", "tau is set twice"),
        pytest.param("#" * 2**21, "over the limit", id="huge"),
    ],
)
def test_bad_scenarios(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        iw.load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("elements", [0, 4])
def test_saving_is_exact(tmp_path, elements):
    instance = iw.draw(iw.Params(n_elements=elements, tau=1 / 3, max_hap_power=1e3))
    for item in (instance, iw.solve(instance)):
        iw.save(item, tmp_path / "item")
        loaded = iw.load(tmp_path / "item")
        for name, value in vars(item).items():
            assert type(getattr(loaded, name)) is type(value)
            np.testing.assert_array_equal(getattr(loaded, name), value, strict=True)


def test_files_of_format_1_still_open():
    instance, solution = (
        iw.load(Path(__file__).parents[1] / f"data/formats/v1_{kind}.npz") for kind in ("instance", "solution")
    )
    assert instance.params == iw.Params(n_devices=2, n_subbands=4, n_elements=3, tau=0.25)
    report = iw.check(instance, solution)
    assert report.feasible and report.energy == pytest.approx(solution.energy)


def test_a_newer_format_is_refused_and_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    path, instance = tmp_path / "i.npz", iw.draw(iw.Params())
    with monkeypatch.context() as newer:
        newer.setattr(saved, "FORMAT", 2)
        iw.save(instance, path)
    with pytest.raises(ValueError, match=r"has format 2.*upgrade"):
        iw.load(path)
    before = path.read_bytes()
    monkeypatch.setattr(np, "savez", lambda file, **arrays: file.write(b"half") / 0)
    with pytest.raises(ZeroDivisionError):
        iw.save(instance, path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("line", ['noise_power = "-170 dBm / hz"', 'noise_density = "1e-17 mW/Hz"'])
def test_a_scenarios_noise_density_follows_a_sweep_of_the_bandwidth_and_is_saved(line, tmp_path):
    (tmp_path / "s.toml").write_text(f'{line}\neta = "40 %"\nn_elements = 0', encoding="utf-8")
    params = iw.load_scenario(tmp_path / "s.toml")
    swept = iw.sweep(params, "subband_width", [1.25e6], 1, schemes="without_irs", jobs=1).wet_energy.item()
    by_hand = iw.Params(eta=0.4, n_elements=0, subband_width=1.25e6, noise_power=1.25e-14)
    assert swept == pytest.approx(iw.solve(iw.draw(by_hand), "without_irs").wet_energy)
    iw.save(iw.draw(params), tmp_path / "saved.npz")
    assert iw.load(tmp_path / "saved.npz").params == params


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("噪声功率，单位", "gbk"), ("雑音…電力", "shift_jis"), ("мощность шума", "cp1251"), ("~~~ ☃ ±±± ¶ ~~~", "utf-8")],
)
def test_a_comment_in_any_script_does_no_harm(comment, encoding, tmp_path):
    for padding in ("", " "):  # an even number of bytes could pass for UTF-16
        (tmp_path / "s.toml").write_bytes(f"# {comment}{padding}\ntau = 0.2\n".encode(encoding))
        assert iw.load_scenario(tmp_path / "s.toml") == iw.Params(tau=0.2)

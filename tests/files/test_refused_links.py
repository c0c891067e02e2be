"""Values that cannot be channels are refused, and each line that an error offers gives the right channel."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_channel_files import fading

import irswpmec as iw

pytestmark = pytest.mark.filterwarnings("error")
H = fading(3, 16)


def offered(variables, layout):
    """The error, and the entries of a layout that it offers, by their outer word."""
    with pytest.raises(ValueError) as error:
        iw.load_channels(variables, layout)
    return str(error.value), {word: line for line, word in re.findall(r"write (\w+=(\w+)\(\S+\))", str(error.value))}


@pytest.mark.parametrize(
    ("values", "word", "expected"),
    [
        (abs(H) ** 2, "sqrt", abs(H)),
        (H * H.conj(), "sqrt", abs(H)),
        (20 * np.log10(abs(H)), "db", abs(H)),
        (abs(H), "amplitude", abs(H)),
        (H.real, "amplitude", H.real),
    ],
)
def test_a_real_link_is_refused_and_each_cure_gives_the_right_amplitudes(values, word, expected):
    message, cures = offered({"p": values}, "direct=p(device=1:,subband)")
    assert "p has only real values" in message and "real + 1j" in message
    np.testing.assert_allclose(iw.load_channels({"p": values}, cures[word]).instance().direct, expected[1:])


def test_a_real_link_of_the_surface_is_offered_only_amplitude_and_zeros_pass():
    hops = {"g": np.full(5, 1e-2), "r": fading(5), "zeros": [0.0]}
    _, cures = offered(hops, "hap_irs=g(element) device_irs=r(element)")
    channels = iw.load_channels(hops, f"direct=zeros(device) device_irs=r(element) {cures.pop('amplitude')}")
    np.testing.assert_allclose(channels.instance().cascade[0, 0], 1e-2 * fading(5))
    assert not cures


@pytest.mark.parametrize("values", [H / np.linalg.norm(H, axis=1, keepdims=True), 1e5 * H, 0.0317j * np.ones((3, 16))])
@pytest.mark.parametrize("role", ["direct", "cascade"])
def test_a_link_that_is_too_strong_is_refused_unless_it_is_taken_as_it_is(role, values):
    message, cures = offered({"H": values}, f"{role}=conj(H(device,subband))")
    assert f"H has a mean gain of {10 * np.log10(np.mean(abs(values) ** 2)):+.1f} dB" in message
    instance = iw.load_channels({"H": values}, cures["amplitude"]).instance()
    np.testing.assert_array_equal(np.squeeze(getattr(instance, role)), values.conj())


def test_only_the_product_of_two_hops_is_judged_and_scaled_links_are_judged_too():
    layout = "hap_irs=g(element) device_irs=r(element)"
    iw.load_channels({"g": 1e4 * fading(9), "r": fading(9)}, layout)
    iw.load_channels({"P": [-30]}, "direct=db(P(device))")
    assert "g times r has" in offered({"g": 1e4 * fading(9), "r": 1e3 * fading(9)}, layout)[0]
    assert "are losses" in offered({"P": [70, 60]}, "direct=db(P(device))")[0]
    assert "-20.0 dB" in offered({"P": [0.01]}, "direct=sqrt(P(device))")[0]


@pytest.mark.parametrize("word", ["sqrt", "db"])
@pytest.mark.parametrize(
    "layout", ["cascade={}", "hap_irs={} device_irs=r(element)", "device_irs={} hap_irs=r(element)"]
)
def test_a_link_of_the_surface_needs_its_phases(word, layout):
    with pytest.raises(ValueError, match="lost its phases") as error:
        iw.load_channels({"P": abs(H[0]) ** 2, "r": H[1]}, layout.format(f"{word}(P(element))"))
    joined, entry = re.search("such as (.*), and write: (.*)", str(error.value)).groups()
    values = eval(joined, {"np": np, "power": abs(H[0]) ** 2, "radians": np.angle(H[0])})
    instance = iw.load_channels({"P": values, "r": H[1]}, layout.format(entry.partition("=")[2])).instance()
    np.testing.assert_allclose(instance.cascade[0, 0], H[0] if layout.startswith("cascade") else H[0] * H[1])


@pytest.mark.parametrize("changes", [{"task_bits_range": (1e3, 2e3)}, {"d1": 3}, {"dft": "unitary"}], ids=str)
def test_a_parameter_that_the_file_decides_is_refused(changes):
    channels = iw.load_channels({"H": H, "L": [1e4, 2e4, 3e4]}, "direct=H(device,subband) task_bits=L(device)")
    (name,) = changes
    with pytest.raises(ValueError, match=f"{name} is .*leave {name} out"):
        channels.instance(iw.Params(**changes))
    with pytest.raises(ValueError, match=f"leave {name} out"):
        iw.sweep(iw.Params(**changes), "tau", [0.1], channels=channels)


def test_an_instance_has_the_tasks_of_the_sweeps_draw():
    channels, met = iw.load_channels({"H": fading(3, 2, 4)}, "direct=H(draw,device,subband)"), []

    def noting_the_tasks(instance):
        met.append(instance.task_bits.tolist())
        return iw.initial_solution(instance)

    iw.sweep(iw.Params(), "tau", [0.1], methods=[noting_the_tasks], channels=channels)
    assert [channels.instance(draw=draw).task_bits.tolist() for draw in range(3)] == met and met[0] != met[1]


@pytest.mark.parametrize("shape", [(1, 8), (3, 1), (3, 8)])
@pytest.mark.parametrize("writer", ["matlab", "excel", "pandas", "pandas without its index"])
def test_the_recipe_for_csv_files(shape, writer, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/channels.md").read_text(encoding="utf-8")
    recipe = re.search(r"(?s)\ncells = .*?\nchannels = .*?\n", manual)[0]
    monkeypatch.chdir(tmp_path)
    expected = fading(*shape)
    if writer.startswith("pandas"):
        pd.DataFrame(expected).to_csv("direct.csv", index=writer == "pandas")
    else:
        text = "".join(",".join(f"{z.real:.17g}{z.imag:+.17g}i" for z in row) + "\r\n" for row in expected)
        Path("direct.csv").write_bytes(text.encode("utf-8-sig" if writer == "excel" else "utf-8"))
    exec(recipe, names := {"np": np, "iw": iw})
    np.testing.assert_array_equal(names["channels"].instance().direct, expected, strict=True)

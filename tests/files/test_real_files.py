"""Files in the shapes that public tools save: read right, or refused by name."""

import json
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import assume, given
from hypothesis import strategies as st
from test_channel_files import WRITERS, fading

import irswpmec as iw
from irswpmec.cli import main
from irswpmec.files import arrays
from irswpmec.files.formats import numpy_files

FOLDER = Path(__file__).parents[1] / "data/channel_files"
CASES = json.loads((FOLDER / "layouts.json").read_text(encoding="utf-8"))
MATLAB = [name for name in WRITERS if name.endswith(".mat")]
pytestmark = pytest.mark.filterwarnings("error")


def write_plain_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


ALL_WRITERS = WRITERS | {"a.h5": write_plain_hdf5, "H.npy": lambda path, arrays: np.save(path, arrays["H"])}


def saved(folder, name, **variables):
    ALL_WRITERS[name](folder / name, variables)
    return folder / name


def cell(entries, shape=None):
    array = np.empty(len(entries), object)
    for index, entry in enumerate(entries):
        array[index] = entry
    return array.reshape(shape or (1, -1))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_look_alikes(case):
    instance = iw.load_channels([FOLDER / name for name in case["files"]], case["layout"]).instance()
    with np.load(FOLDER / "expected.npz") as expected:
        for link in ("direct", "cascade"):
            np.testing.assert_allclose(getattr(instance, link), expected[f"{case['name']}.{link}"], rtol=1e-12)


@given(st.sampled_from(list(ALL_WRITERS)), st.slices(5), st.integers(-4, 3), st.slices(6))
def test_indices_and_slices_are_pythons(tmp_path_factory, name, devices, antenna, subbands):
    array = fading(5, 4, 6)
    expected = array[devices, antenna, subbands]
    assume(expected.size)
    device, subband = (f"{part.start}:{part.stop}:{part.step}".replace("None", "") for part in (devices, subbands))
    path = saved(tmp_path_factory.mktemp("files"), name, H=array)
    channels = iw.load_channels(path, f"direct=H(device={device}, port = {antenna}, subband={subband})")
    np.testing.assert_array_equal(channels.instance().direct, expected)


@pytest.mark.parametrize("name", MATLAB)
def test_cells_and_structs(tmp_path, name):
    h = fading(2, 3, 4)
    grid = cell([h[draw, device] for draw in range(2) for device in range(3)], (2, 3))
    path = saved(tmp_path, name, c=grid, s={"inner": {"h": h}}, r=cell([{"h": row} for row in h[1]]))
    for layout in ("c(subband,draw,device)", "s.inner.h(draw,device,subband)", "r.h(subband,device)"):
        channels = iw.load_channels(path, f"direct={layout}")
        np.testing.assert_array_equal(channels.instance(draw=len(channels) - 1).direct, h[1])
    with pytest.raises(ValueError, match=r"name one of its fields: s\.inner"):
        iw.load_channels(path, "direct=s(device)")
    with pytest.raises(ValueError, match="cell of unequal arrays"):
        iw.load_channels(saved(tmp_path, name, c=cell([h[0], h[0, 0]])), "direct=c(subband,device)")


@pytest.mark.parametrize("name", [*ALL_WRITERS, "stored.npz"])
def test_limits_count_the_slice_where_the_format_allows(tmp_path, monkeypatch, name):
    monkeypatch.setattr(arrays, "MAX_NUMBERS", 100)
    monkeypatch.setattr(numpy_files, "MAX_NUMBERS", 100)
    monkeypatch.setitem(ALL_WRITERS, "stored.npz", lambda path, variables: np.savez(path, **variables))
    path = saved(tmp_path, name, H=fading(50, 3, 4))
    with pytest.raises(ValueError, match="over the limit of 100"):
        iw.load_channels(path, "direct=H(draw,device,subband)")
    if name in ("a.npz", "v5.mat", "v7.mat"):
        with pytest.raises(ValueError, match="cannot be read in parts"):
            iw.load_channels(path, "direct=H(draw=7,device,subband)")
    else:
        direct = iw.load_channels(path, "direct=H(draw=7,device,subband)").instance().direct
        np.testing.assert_array_equal(direct, fading(50, 3, 4)[7])


def test_a_huge_array_inside_a_struct_is_refused_from_its_header(tmp_path, monkeypatch):
    path = saved(tmp_path, "v5.mat", s={"small": fading(3, 4), "c": cell([np.zeros((7, 11))])})
    path.write_bytes(path.read_bytes().replace(struct.pack("<ii", 7, 11), struct.pack("<ii", 10**5, 10**5)))
    monkeypatch.setattr(scipy.io, "loadmat", None)
    with pytest.raises(ValueError, match=r"hold 10,000,000,0\d\d numbers, over the limit"):
        iw.load_channels(path, "direct=s.small(device,subband)")


def test_several_files_on_the_command_line_may_share_a_name(tmp_path, capsys):
    files = {"direct": fading(2, 4), "surface": fading(2, 4, 3)}
    for name, array in files.items():
        scipy.io.savemat(tmp_path / f"{name}.mat", {"H": array})
    command = ["solve", *(str(tmp_path / f"{name}.mat") for name in files), "--json", "--layout"]
    assert main([*command, "direct=H(device,subband)"]) == 2 and "direct.H (2, 4)" in capsys.readouterr().err
    assert main([*command, "direct=direct.H(device,subband) cascade=surface.H(device,subband,element)"]) == 0
    instance = iw.load_channels(
        files, "direct=direct(device,subband) cascade=surface(device,subband,element)"
    ).instance()
    assert json.loads(capsys.readouterr().out)["energy"] == iw.solve(instance).energy


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("direct=H(antenna,device,subband)", "single antenna.*antenna=0"),
        ("direct=H(antennas=0:2,device,subband)", "single antenna"),
        ("direct=H(antenna=2,device,subband)", "takes nothing from H.*length 2"),
        ("direct=H(antenna=-3,device,subband)", "takes nothing from H"),
        ("direct=H(antenna=0,device=5:9,subband)", "takes nothing from H"),
        ("direct=H(antenna=end,device,subband)", "index as in Python"),
        ("direct=H(antenna=0,device=::0,subband)", "index as in Python"),
        ("direct=sqrt(H(draw,device,subband))", "H is complex"),
        ("direct=sqrt(db(device))", "db holds -70, which is no power gain"),
        ("direct=sqrt(db(db(device)))", "converts too much"),
        ("direct=conj(H(draw,device,subband)", "cannot read the layout"),
    ],
)
def test_layout_errors_name_the_cure(layout, message):
    with pytest.raises(ValueError, match=message):
        iw.load_channels({"H": fading(2, 3, 4), "db": [-70, -60]}, layout)


@pytest.mark.parametrize("layout", ["direct=H(device,subband)", "direct=H(device,subband,part)"])
def test_an_axis_of_real_and_imaginary_parts_gets_the_recipe(layout):
    with pytest.raises(ValueError, match=r"real \+ 1j \* imaginary.*recipe"):
        iw.load_channels({"H": fading(3, 16, 1).view(float)}, layout)


@pytest.mark.parametrize("name", ALL_WRITERS)
@pytest.mark.parametrize("axes", ["draw=3:,device=1:,subband", "draw=::-2,device=2,subband=1::4"])
def test_a_nan_is_reported_at_its_place_in_the_users_array(tmp_path, name, axes):
    array = fading(7, 3, 8)
    array[4, 2, 5] = array[1, 0, 0] = np.nan  # the second lies outside of what is read
    with pytest.raises(ValueError, match=r"H holds NaN or infinity at \[4, 2, 5\], counted from 0"):
        iw.load_channels(saved(tmp_path, name, H=array), f"direct=H({axes})")
    with pytest.raises(ValueError, match=r"L holds NaN or infinity at \[2\]"):
        iw.load_channels({"H": fading(2), "L": [1, 2, np.inf]}, "direct=H(device) task_bits=L(device=1:)")


def test_minus_infinity_decibels_is_a_blocked_link():
    instance = iw.load_channels({"P": [[-60, -np.inf, -80]]}, "direct=db(P(device,subband))").instance()
    assert instance.direct.tolist() == [[pytest.approx(1e-3), 0, pytest.approx(1e-4)]]
    for value, layout in ((np.inf, "db(P(device))"), (-np.inf, "sqrt(P(device))"), (-np.inf, "P(device)")):
        with pytest.raises(ValueError, match=r"at \[1\].*-inf inside db"):
            iw.load_channels({"P": [1e-7, value]}, f"direct={layout}")


def test_a_link_in_an_hdf5_file_is_named_with_its_target_and_not_followed(tmp_path):
    other = saved(tmp_path, "a.h5", H=fading(2, 4))
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["run/H"] = fading(2, 4)
        file["soft"], file["latest"], file["run/same"] = map(h5py.SoftLink, ["/run/H", "/run", "/run/H"])
        file["outside"] = h5py.ExternalLink(other.name, "/H")
    for name, message in {
        "soft": "soft in .* is a link to /run/H",
        "run/same": "run.same in .* is a link to /run/H",
        "latest.H": "latest in .* is a link to /run,",
        "outside": "is a link to /H in the file a.h5",
    }.items():
        with pytest.raises(ValueError, match=message):
            iw.load_channels(tmp_path / "links.h5", f"direct={name}(device,subband)")
    found = iw.load_channels(tmp_path / "links.h5", "direct=/run/H(device,subband)").instance().direct
    assert np.array_equal(found, fading(2, 4))


def test_a_healthy_file_of_another_format_is_named(tmp_path):
    (tmp_path / "pickle").write_bytes(pickle.dumps([1]))
    (tmp_path / "binary").write_bytes(bytes(range(1, 200)))
    scipy.io.savemat(tmp_path / "v4.mat", {"d": np.ones(3)}, format="4")
    with zipfile.ZipFile(tmp_path / "sheet", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    for path, message in {
        FOLDER / "octave.mat": "Octave text.*save -v7.*dict",
        FOLDER / "table.csv": "CSV.*dict",
        tmp_path / "pickle": "pickle",
        tmp_path / "binary": "unknown format",
        tmp_path / "v4.mat": "version 4.*save -v7",
        tmp_path / "sheet": "Excel",
    }.items():
        with pytest.raises(ValueError, match=message) as error:
            iw.load_channels(path, "direct=d(device)")
        assert "truncated" not in str(error.value)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("name", ["H.npy", "H.npz"])
def test_a_mapped_array_is_read_in_the_order_that_its_header_gives(tmp_path, monkeypatch, name, order):
    monkeypatch.setattr(numpy_files, "MAX_NUMBERS", 1)  # so that a member of an .npz is mapped too
    array = np.asarray(fading(2, 5, 3), order=order)
    np.save(tmp_path / "H.npy", array)
    np.savez(tmp_path / "H.npz", H=array)
    instance = iw.load_channels(tmp_path / name, "direct=H(device,subband=1:,antenna=2)").instance()
    assert np.array_equal(instance.direct, array[:, 1:, 2])

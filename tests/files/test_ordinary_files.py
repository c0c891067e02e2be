"""Files as ordinary programs leave them: appended to, still open, or with odd names and types."""

import errno
import io
import struct
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import mock_open

import h5py
import numpy as np
import pytest
import scipy.io
from test_channel_files import WRITERS, fading

import irswpmec as iw

LAYOUT = "direct=H(device,subband)"


def direct(source, layout=LAYOUT):
    return iw.load_channels(source, layout).instance().direct


def cell(*entries, shape=None):
    array = np.empty(len(entries), object)
    array[:] = [None] * len(entries)
    for index, entry in enumerate(entries):
        array[index] = entry
    return array.reshape(shape or -1)


def mat_bytes(compressed=False, **arrays):
    scipy.io.savemat(buffer := io.BytesIO(), arrays, do_compression=compressed)
    return buffer.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("old", [2 * fading(2, 6), fading(3, 4), fading(5, 5), {"d": fading(2, 6)}])
def test_the_last_copy_of_an_appended_variable_counts(tmp_path, old, compressed):
    path = tmp_path / "a.mat"
    path.write_bytes(mat_bytes(H=old, G=fading(2, 5)) + mat_bytes(compressed, H=fading(2, 6))[128:])
    assert np.array_equal(direct(path), fading(2, 6))
    assert np.array_equal(direct(path, "direct=G(device,subband)"), fading(2, 5))
    with pytest.raises(ValueError, match=r"no variable 'H\.d'"):
        direct(path, "direct=H.d(device,subband)")


def test_a_repeated_field_takes_its_shape_and_its_numbers_from_one_place(tmp_path):
    (tmp_path / "a.mat").write_bytes(mat_bytes(s={"aaa": fading(2, 6), "bbb": fading(3, 4)}).replace(b"bbb", b"aaa"))
    assert np.array_equal(direct(tmp_path / "a.mat", "direct=s.aaa(device,subband)"), fading(2, 6))


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_an_npz_with_a_repeated_name_or_a_stray_member_gives_its_last_array(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("__MACOSX/._H.npy", struct.pack(">I", 0x51607) * 9)
        for name, array in (("H.npy", fading(3, 4)), ("H.npy", fading(2, 6)), ("H.npy.npy", fading(4, 3))):
            with archive.open(name, "w") as file:
                np.save(file, array)
    assert np.array_equal(direct(tmp_path / "a.npz"), fading(2, 6))


def test_a_name_that_could_mean_two_variables_is_refused():
    with pytest.raises(ValueError, match="name of two variables"):
        direct({"s.d": fading(2, 6), "s": {"d": fading(3, 4)}}, "direct=s.d(device,subband)")
    with pytest.raises(ValueError, match="more than one"):
        direct({"a b": fading(2, 6), "a(b": fading(3, 4)}, "direct=a_b(device,subband)")


@pytest.mark.parametrize("name", ["v5.mat", "v7.mat", "v73.mat"])
def test_one_entry_of_a_cell_of_unequal_arrays_can_be_read(tmp_path, name):
    parts = [fading(2, 4 + index) for index in range(6)]
    arrays = {"H": cell(*parts), "grid": cell(*parts, shape=(2, 3)), "s": cell({"d": parts[0]}, {"d": parts[3]})}
    WRITERS[name](path := tmp_path / name, arrays)
    for layout, index in {
        "H(device,subband,draw=1)": 1,
        "H(device,subband,entry=-2)": 4,
        "grid(device,subband,row=0,column=2)": 2,
        "s.d(device,subband,site=1)": 3,
    }.items():
        assert np.array_equal(direct(path, f"direct={layout}"), parts[index])
    with pytest.raises(ValueError, match="take one entry or one row"):
        direct(path, "direct=H(device,subband,draw)")
    with pytest.raises(ValueError, match=r"has no entry \[6\]"):
        direct(path, "direct=H(device,subband,draw=6)")


def test_unrelated_items_of_an_hdf5_file_do_no_harm(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["H"], file["gone"], file[b"caf\xe9"] = fading(2, 6), [1.0], [1.0]
        file.create_dataset("null", (3,), h5py.ref_dtype)
        file.create_dataset("regions", (2,), h5py.regionref_dtype)
        file.create_dataset("dangling", (1,), h5py.ref_dtype, [file["gone"].ref])
        h5py.h5d.create(file.id, b"when", h5py.h5t.UNIX_D32LE, h5py.h5s.create_simple((2,)))
        del file["gone"]
    assert np.array_equal(direct(tmp_path / "a.h5"), fading(2, 6))


def test_an_hdf5_file_that_is_open_elsewhere_is_not_called_damaged(tmp_path):
    path = tmp_path / "a.h5"
    program = "import h5py, sys; f = h5py.File(sys.argv[1], 'w'); f['H'] = [[1e-4j]]; f.flush(); print(); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", program, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        with pytest.raises(ValueError, match="open in another program"):
            direct(path)
        other.communicate(b"\n")
    assert direct(path) == 1e-4j


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_an_hdf5_file_is_read_on_a_disk_without_locks(code, tmp_path, monkeypatch):
    write_hdf5(tmp_path / "a.h5", {"H": fading(2, 6)})

    class OnSuchADisk(h5py.File):
        def __init__(self, name, *arguments, locking=None):
            if isinstance(name, Path) and locking is not False:
                raise OSError(code, f"Unable to synchronously open file (unable to lock file, errno = {code})")
            super().__init__(name, *arguments, locking=locking)

    monkeypatch.setattr(h5py, "File", OnSuchADisk)
    assert np.array_equal(direct(tmp_path / "a.h5"), fading(2, 6))


def test_windows_words_for_a_lock_are_not_taken_for_a_disk_without_locks(tmp_path, monkeypatch):
    write_hdf5(tmp_path / "a.h5", {"H": fading(2, 6)})

    class Locked(h5py.File):
        def __init__(self, name, *arguments, locking=None):
            if locking is not False:
                words = "unable to lock file, errno = 0, error message = 'No error', Win32 GetLastError() = 33"
                raise OSError(0, f"Unable to synchronously open file ({words})")
            super().__init__(name, *arguments, locking=locking)

    monkeypatch.setattr(h5py, "File", Locked)
    with pytest.raises(ValueError, match="open in another program"):
        direct(tmp_path / "a.h5")


def test_a_file_that_opens_but_cannot_be_read_is_locked(monkeypatch):
    opened = mock_open()
    opened.return_value.read.side_effect = PermissionError(errno.EACCES, "Permission denied")
    with monkeypatch.context() as patch, pytest.raises(ValueError, match=r"a\.h5 is open in another program"):
        patch.setattr(Path, "open", opened)
        direct("a.h5")


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


@pytest.fixture(params=[write_hdf5, WRITERS["a.npz"]], ids=["hdf5", "npz"])
def write(request, tmp_path):
    return lambda arrays: request.param(tmp_path / "a.npz", arrays) or tmp_path / "a.npz"


def test_a_space_in_a_name_is_written_as_an_underscore(write):
    path = write({"direct link (1)": fading(2, 6)})
    assert np.array_equal(direct(path, "direct=direct_link__1_(device,subband)"), fading(2, 6))
    with pytest.raises(ValueError, match="_ for each space"):
        direct(path, "direct=direct link(device,subband)")


@pytest.mark.parametrize("names", [("r", "i"), ("Re", "Im"), ("REAL", "IMAG"), ("imag", "real")])
@pytest.mark.parametrize("kind", ["i2", ">i4", "f4"])
def test_pairs_of_numbers_are_complex_numbers(write, names, kind):
    pairs = np.array([[(1, -2), (3, 4)]], [(name, kind) for name in names])
    expected = [[-2 + 1j, 4 + 3j]] if names[0] == "imag" else [[1 - 2j, 3 + 4j]]
    layout = "direct=amplitude(H(device,subband))"
    assert direct(write({"H": pairs}), layout).tolist() == direct({"H": pairs}, layout).tolist() == expected


def test_another_record_is_refused_with_its_fields_and_the_cure(write):
    with pytest.raises(ValueError, match=r"record \(gain, angle\).*dict of arrays"):
        direct(write({"H": np.ones((2, 6), [("gain", "f4"), ("angle", "f4")])}))


def test_every_path_may_start_with_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):  # the second is Windows' name
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "s.toml").write_text("n_elements = 2", encoding="utf-8")
    instance = iw.draw(iw.load_scenario("~/s.toml"))
    iw.save(instance, "~/saved.npz")
    assert (tmp_path / "saved.npz").exists() and iw.load("~/saved.npz").params == instance.params
    assert np.array_equal(iw.load_channels(["~/saved.npz"]).instance().direct, instance.direct)


@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_a_power_gain_may_keep_an_imaginary_part_of_its_own_rounding(write, kind):
    h = fading(2, 6).astype(kind)
    power = (abs(h) ** 2 * (1 + 1j * np.finfo(kind).eps)).astype(kind)  # as h * h.conj() can leave it
    source = write({"H": power})
    np.testing.assert_allclose(direct(source, "direct=sqrt(H(device,subband))"), abs(h), rtol=1e-6)
    with pytest.raises(ValueError, match="only real values"):
        direct(source)
    with pytest.raises(ValueError, match="holds amplitudes already"):
        direct({"H": h}, "direct=sqrt(H(device,subband))")


@pytest.mark.parametrize("outer", [0, 1, 2])
def test_an_hdf5_array_type_is_read_as_h5py_reads_it(outer, tmp_path):
    expected = fading(4, 3, 6)
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        dataset = file.create_dataset("H", expected.shape[:outer], dtype=np.dtype((complex, expected.shape[outer:])))
        dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, expected, dataset.id.get_type())
        assert np.array_equal(dataset[()], expected)
    channels = iw.load_channels(path, "direct=H(draw=::-2,device=1:,subband=1:5)")
    assert np.array_equal([channels.instance(draw=draw).direct for draw in (0, 1)], expected[::-2, 1:, 1:5])


@pytest.mark.parametrize(
    ("axes", "is_about_parts"),
    [("devise,subband", False), ("user,subband", False), ("device,subband,part", True), ("device", False)],
)
def test_only_a_slip_about_imaginary_parts_is_told_about_them(axes, is_about_parts):
    with pytest.raises(ValueError, match="axis") as error:
        direct({"H": fading(3, 6)}, f"direct=H({axes})")
    assert ("imaginary" in str(error.value)) == is_about_parts


def octaves_entry(size, draw):
    """H{size + 1, draw + 1} of octave_cells.h5, which Octave wrote with save -hdf5."""
    return 1e-5 * (np.arange(1, 7 + 2 * size).reshape(2, -1, order="F") + 1j * (draw + 1))


@pytest.mark.parametrize("kind", ["v7.mat", "v73.mat", "loadmat", "loadmat, simplified", "octave"])
def test_cells_and_their_rows_from_every_program(kind, tmp_path):
    entries = [octaves_entry(size, draw) for size in range(2) for draw in range(12)]
    variables = {"H": cell(*entries, shape=(2, 12)), "row": cell(*entries[:3]), "plain": entries[16]}
    variables["site"] = {"d": entries[1]}
    if kind == "octave":
        source = Path(__file__).parents[1] / "data/channel_files/octave_cells.h5"
        assert np.array_equal(direct(source, "direct=plain.value(device,subband)"), entries[16])
        assert np.array_equal(direct(source, "direct=sites.d(device,subband,site=1)"), entries[1])
    elif kind in WRITERS:
        WRITERS[kind](source := tmp_path / kind, variables)
    else:
        source = scipy.io.loadmat(io.BytesIO(mat_bytes(**variables)), simplify_cells="simplified" in kind)
    for layout, expected in {
        "H(device,subband,size=1,draw)": entries[12:],
        "H(device,subband,size=0,draw=9:)": entries[9:12],
        "row(device,subband,draw)": entries[:3],
        "plain(device,subband)": [entries[16]],
        "site.d(device,subband)": [entries[1]],
    }.items():
        channels = iw.load_channels(source, f"direct={layout}")
        np.testing.assert_array_equal([channels.instance(draw=draw).direct for draw in range(len(channels))], expected)
    with pytest.raises(ValueError, match="cell of unequal arrays"):
        direct(source, "direct=H(device,subband,draw,column=3)")

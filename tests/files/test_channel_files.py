import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import complex_normal


def write_v73_item(file, group, name, array):
    if isinstance(array, dict):
        node, kind = group.create_group(name), "struct"
        for field, value in array.items():
            write_v73_item(file, node, field, value)
    elif np.asarray(array).dtype == object:
        store, entries = file.require_group("#refs#"), np.atleast_2d(array).T
        references = [write_v73_item(file, store, str(len(store)), entry).ref for entry in entries.flat]
        node, kind = group.create_dataset(name, entries.shape, h5py.ref_dtype, references), "cell"
    else:
        data = np.atleast_2d(array).T
        if np.iscomplexobj(data):
            data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
        node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def write_v73(path, arrays):
    """As MATLAB does: a 512-byte preamble, at least two axes, reversed, and complex numbers as a compound type."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            write_v73_item(file, file, name, array)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "v5.mat": lambda path, arrays: scipy.io.savemat(path, arrays),
    "v7.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v73.mat": write_v73,
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def write(**arrays):
        WRITERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return write


def fading(*shape):
    return 1e-4 * complex_normal(np.random.default_rng(shape), *shape)


@given(order=st.permutations(range(4)), name=st.sampled_from(list(WRITERS)))
@pytest.mark.slow
def test_any_order_of_equally_long_axes(tmp_path_factory, order, name):
    cascade, path = fading(3, 3, 3, 3), tmp_path_factory.mktemp("files") / name
    WRITERS[name](path, {"V": cascade.transpose(order)})
    axes = ",".join(["draw", "device", "subband", "element"][axis] for axis in order)
    instance = iw.load_channels(path, f"cascade=V({axes})").instance(draw=2)
    np.testing.assert_array_equal(instance.cascade, cascade[2])
    assert not instance.direct.any()


def test_two_hops_of_taps_are_convolved(write):
    hd, first, second = fading(4, 2), fading(5, 2), fading(2, 5, 3)
    layout = "direct=hd(taps, devices); hap_irs=G[element,tap], device_irs=conj(Hr(device,element,tap))"
    instance = iw.load_channels(write(hd=hd, G=first, Hr=second), layout).instance(iw.Params(n_subbands=8))
    np.testing.assert_allclose(instance.direct[1], np.fft.fft(hd[:, 1], 8))
    np.testing.assert_allclose(instance.cascade[1, :, 4], np.fft.fft(np.convolve(first[4], second[1, 4].conj()), 8))
    with pytest.raises(ValueError, match="4 taps, more than the 3 sub-bands"):
        iw.load_channels(write(hd=hd, G=first, Hr=second), layout).instance(iw.Params(n_subbands=3))


def test_matlabs_habits(write):
    path = write(hd=fading(1, 3), G=fading(1, 5), Hr=fading(5, 3), c=np.array([[200]], np.uint8))
    layout = "direct=hd(device,draw) hap_irs=G(element) device_irs=Hr(element,device,draw) cycles_per_bit=c()"
    channels = iw.load_channels(path, layout)
    instance = channels.instance()
    assert len(channels) == 1 and instance.cycles_per_bit.tolist() == [200] * 3
    np.testing.assert_array_equal(instance.direct[:, 15], fading(1, 3)[0])
    np.testing.assert_allclose(instance.cascade[:, 15], fading(5, 3).T * fading(1, 5))


def test_nothing_is_guessed(write):
    with pytest.raises(ValueError, match=r"holds .*hd \(4, 4\).*Give a layout"):
        iw.load_channels(write(hd=fading(4, 4)))
    with pytest.raises(ValueError, match=r"direct=direct\(device,subband\)"):
        iw.load_channels(write(direct=fading(4, 4), cascade=fading(4, 4, 2)))
    assert iw.load_channels(write(direct=fading(3, 4), cascade=fading(3, 4, 2))).instance().params.n_elements == 2


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("direct=h(device,subband)", r"no variable 'h'; it holds .*hd \(2, 4\)"),
        ("direct=hd(device)", r"names 1 axes, but hd has shape \(2, 4\)"),
        ("direct=hd(K,M)", "unknown axis of direct 'k'; choose from draw, device"),
        ("direct=hd(device,device)", "repeats itself"),
        ("direct=hd(subband,device) cascade=V(device,subband,element)", r"device axes disagree: 4 in hd.*2 in V"),
        ("direct=hd(draw,subband) cascade=V(device,subband,element)", "device axes disagree: 1 in hd"),
        ("hap_irs=hd(element,subband)", "hap_irs and device_irs"),
        ("direct: hd", "cannot read the layout"),
        ("direct=bad(device,subband)", r"bad holds NaN or infinity at \[0, 1\]"),
        ("direct=record(device)", "record in .* is of type (struct|object)"),
    ],
)
def test_errors_name_the_variable_or_the_cause(write, layout, message):
    path = write(hd=fading(2, 4), V=fading(2, 4, 3), bad=np.array([[0, np.nan]]), record={"h": 1.0})
    with pytest.raises(ValueError, match=message):
        iw.load_channels(path, layout)


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.99])
def test_truncated_files(write, share):
    path = write(hd=fading(8, 16), V=fading(8, 16, 3))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        iw.load_channels(path, "direct=hd(device,subband)")


def test_oversized_arrays_are_refused_from_their_headers(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive, archive.open("hd.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)})
    with h5py.File(tmp_path / "big.mat", "w") as file:
        file.create_dataset("hd", (10**6, 10**6), float, compression="gzip")
    for name in ("big.npz", "big.mat"):
        with pytest.raises(ValueError, match="1,000,000,000,000 numbers, over the limit"):
            iw.load_channels(tmp_path / name, "direct=hd(device,draw)")
    with pytest.raises(ValueError, match=r"n_subbands \* n_elements is .* over the limit"):
        iw.Params(n_devices=100, n_subbands=1000, n_elements=1000)


@pytest.mark.slow
def test_a_file_stands_in_for_the_random_model(write):
    params = iw.Params(n_elements=5)
    draws = [iw.draw(params, (0, index)) for index in range(3)]
    path = write(hd=np.stack([d.direct for d in draws], -1), V=np.stack([d.cascade for d in draws], -1))
    channels = iw.load_channels(path, "direct=hd(device,subband,draw) cascade=V(device,subband,element,draw)")
    from_file = iw.sweep(iw.Params(), "tau", [0.1, 0.4], channels=channels, jobs=1)
    assert from_file.equals(iw.sweep(params, "tau", [0.1, 0.4], 3, jobs=1))
    for arguments, message in [
        ((params, "d1", [5]), "d1 cannot be swept"),
        ((params, "tau", [0.1], 4), r"draws is 4; use a whole number in \[1, 3\]"),
        ((iw.Params(n_devices=2), "tau", [0.1]), "n_devices is 2, but the channel file has 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            iw.sweep(*arguments, channels=channels)

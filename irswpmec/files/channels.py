"""Channels from a researcher's own file, standing in for the random model."""

import hashlib

import numpy as np

from ..model import Instance, Params, Seed
from ..model.channel import draw_tasks
from ..model.params import CHANNEL_FIELDS
from ..model.validation import number
from .amplitudes import amplitudes, require_channels, task_values
from .arrays import ArrayFile, Source
from .layout import EXAMPLE, TASK_ROLES, parse_layout, read_layout

OWN_AXES = {"direct": "device,subband", "cascade": "device,subband,element"} | dict.fromkeys(TASK_ROLES, "device")
SIZE_FIELDS = {"device": "n_devices", "subband": "n_subbands", "element": "n_elements"}


class Channels:
    """The draws of one file, from `load_channels`. Pass it to `sweep`, or take one `instance`."""

    def __init__(self, arrays: dict[str, np.ndarray], sizes: dict[str, dict[str, int]]) -> None:
        self._arrays = arrays  # by role, each (draw, device, sub-band or tap, element), with 1 for a missing axis
        self._taps = {role: size["tap"] for role, size in sizes.items() if "tap" in size}
        lengths = {"device": 1, "element": 0 if set(arrays) <= {"direct", *TASK_ROLES} else 1}
        lengths |= {axis: length for size in sizes.values() for axis, length in size.items()}
        self.sizes = {field: lengths[axis] for axis, field in SIZE_FIELDS.items() if axis in lengths}
        digest = hashlib.sha256(repr(sizes).encode())
        for array in arrays.values():
            digest.update(array.data)
        self.digest = digest.hexdigest()

    def __len__(self) -> int:
        return max(len(array) for array in self._arrays.values())

    def __repr__(self) -> str:
        return f"Channels(draws={len(self)}, {', '.join(f'{name}={size}' for name, size in self.sizes.items())})"

    def fixes(self) -> set[str]:
        """The parameters that the file decides."""
        return {*CHANNEL_FIELDS, *self.sizes, *(f"{role}_range" for role in TASK_ROLES if role in self._arrays)}

    def fit(self, params: Params) -> Params:
        """`params` with the file's sizes. Any other value for what the file decides is an error."""
        for name, value in params.changes().items():
            if self.sizes.get(name, value) != value:
                raise ValueError(f"{name} is {value}, but the channel file has {self.sizes[name]}; leave {name} out")
            if name in self.fixes() - set(self.sizes):
                raise ValueError(f"{name} is {value!r}, but the channel file decides it; leave {name} out")
        params = params.replace(**self.sizes)
        hops = self._taps.get("hap_irs", 1) + self._taps.get("device_irs", 1) - 1
        if (taps := max([hops, *self._taps.values()])) > params.n_subbands:
            raise ValueError(
                f"the file's links have {taps} taps, more than the {params.n_subbands} sub-bands; raise n_subbands"
            )
        return params

    def instance(self, params: Params | None = None, draw: int = 0, seed: Seed | None = None) -> Instance:
        """One draw, counted from 0. Tasks that the file lacks are those of ``irswpmec.draw(params, seed)``.

        The default seed is (0, draw), so they are the tasks of this draw in a sweep.
        """
        params = self.fit(params or Params())
        draw = number("draw", draw, f"[0, {len(self) - 1}]", whole=True)
        parts = {role: array[draw % len(array)] for role, array in self._arrays.items()}
        for role in self._taps:
            parts[role] = np.fft.fft(parts[role], params.n_subbands, axis=1)
        if "hap_irs" in parts:
            parts["cascade"] = parts["hap_irs"] * parts["device_irs"]
        K, M, N = params.n_devices, params.n_subbands, params.n_elements
        bits, cycles = (
            np.broadcast_to(parts[role].ravel(), K) if role in parts else drawn
            for role, drawn in zip(TASK_ROLES, draw_tasks(params, (0, draw) if seed is None else seed), strict=True)
        )
        return Instance(
            params=params,
            direct=np.broadcast_to(parts.get("direct", 0), (K, M, 1))[..., 0],
            cascade=np.broadcast_to(parts.get("cascade", 0), (K, M, N)),
            task_bits=bits,
            cycles_per_bit=cycles,
        )


def _own_layout(file: ArrayFile) -> str:
    """The layout of a file that follows `Instance`'s names and axes, unless a mix-up of axes could go unseen."""
    own = {name: axes for name, axes in OWN_AXES.items() if name in file.variables}
    layout = " ".join(f"{name}={name}({axes})" for name, axes in own.items())
    if {"direct", "cascade"} <= set(own):
        direct, cascade = file.variable("direct").shape, file.variable("cascade").shape
        long_axes = [length for length in cascade if length > 1]
        distinct = len(set(long_axes)) == len(long_axes) or "irswpmec" in file.variables
        if len(cascade) == 3 and direct == cascade[:2] and distinct:
            return layout
    else:
        layout = EXAMPLE
    raise ValueError(
        f"{file.path} holds {file.describe()}. Give a layout that names each link's variable and its axes in order "
        f'(device, element, draw, and subband or tap), such as "{layout}"'
    )


def _in_own_order(array: np.ndarray, size: dict[str, int]) -> np.ndarray:
    """The array with the axes (draw, device, sub-band or tap, element), of length 1 where it has none."""
    order = ("draw", "device", "tap" if "tap" in size else "subband", "element")
    axes = [*size, *(axis for axis in order if axis not in size)]
    array = array.reshape([size.get(axis, 1) for axis in axes])
    return np.ascontiguousarray(array.transpose([axes.index(axis) for axis in order]))


def load_channels(path: Source | None = None, layout: str | None = None, *, source: Source | None = None) -> Channels:
    """Read your own channels, to use in place of the random model. docs/channels.md has the details.

    Parameters
    ----------
    path : path, list of paths, or dict of arrays
        Files may be .npy, .npz, HDF5, or MATLAB's versions 5 to 7.3.
    layout : str, optional
        Names each link's variable and its axes, in the order that NumPy or MATLAB shows them. An example is
        ``"direct=hd(device,subband,antenna=0) cascade=V(element,subband,device)"``. Wrap a variable in ``conj()``
        to conjugate it, in ``sqrt()`` if it holds power gains, or in ``db()`` if it holds decibels.
        A link that is real, or stronger than -30 dB, is refused. ``amplitude()`` takes it as it is.
        Without a layout, the error lists what the files hold.
    source : optional
        Another name for `path`.

    Returns
    -------
    Channels
        Pass it to `sweep`, or take one draw with ``channels.instance(params, draw)``.

    Examples
    --------
    >>> response = [[3e-4j, 2e-4, 1e-4 + 1e-4j], [1e-4, -2e-4j, 3e-4]]
    >>> iw.load_channels({"H": response}, "direct=H(device,subband)")
    Channels(draws=1, n_devices=2, n_subbands=3, n_elements=0)
    """
    given = [each for each in (path, source) if each is not None]
    if len(given) != 1:
        raise ValueError("give the channels once: a path, a list of paths, or a dict of arrays")
    file = ArrayFile(*given)
    entries = parse_layout(_own_layout(file) if layout is None else layout)
    entries = {role: file.narrowed(entry) for role, entry in entries.items()}
    readings = read_layout(entries, [file.variable(entry.variable).shape for entry in entries.values()])
    sizes = {role: reading.sizes for role, reading in readings.items()}

    # All limits are tested before anything is read.
    file.require_within_limit([(entries[role].variable, reading.part) for role, reading in readings.items()])
    for role, size in sizes.items():
        if any(length == 0 for axis, length in size.items() if axis != "element"):
            raise ValueError(f"{entries[role].variable} in {file.path} is empty; leave it out of the layout")
    lengths = {axis: length for size in sizes.values() for axis, length in size.items()}
    Params().replace(**{field: lengths.get(axis, 1) for axis, field in SIZE_FIELDS.items()})

    arrays = {}
    for role, entry in entries.items():
        convert = task_values if role in TASK_ROLES else amplitudes
        part = readings[role].part
        arrays[role] = _in_own_order(convert(entry, file.read(entry.variable, part), part), sizes[role])
    require_channels(entries, arrays, sizes)
    return Channels(arrays, sizes)

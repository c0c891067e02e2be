"""Instances and solutions on disk, exactly: an .npz of their arrays, plus a JSON header with the format version."""

import json
from pathlib import Path

import numpy as np

from ..model import Instance, Params, Solution
from .arrays import ArrayFile, everything
from .atomic import replacing

FORMAT = 1
HEADER = "irswpmec"


def save(item: Instance | Solution, path: str | Path) -> None:
    """Write an instance or a solution, whole or not at all. `load` reads it back exactly.

    Parameters
    ----------
    item : Instance or Solution
        What to save.
    path : str or Path
        The file to write, in NumPy's .npz format.

    Examples
    --------
    >>> iw.save(iw.solve(iw.draw(iw.Params())), "solution.npz")
    """
    if not isinstance(item, Instance | Solution):
        raise ValueError(f"cannot save a {type(item).__name__}; give an Instance or a Solution, then the path")
    values, arrays = {}, {}
    for name, value in vars(item).items():
        if isinstance(value, Params):
            values[name] = vars(value)
        elif name == "history" or np.ndim(value) == 0:
            values[name] = np.asarray(value).tolist()
        else:
            arrays[name] = np.asarray(value)
            if arrays[name].dtype.kind not in "biufc":
                raise ValueError(f"{name} holds {arrays[name].dtype.name} values; only numbers can be saved")
    kind = "instance" if isinstance(item, Instance) else "solution"
    header = json.dumps({"format": FORMAT, "kind": kind, "values": values, "arrays": list(arrays)})
    arrays[HEADER] = np.frombuffer(header.encode(), np.uint8)
    with replacing(path) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def load(path: str | Path) -> Instance | Solution:
    """Read what `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The file.

    Returns
    -------
    Instance or Solution

    Examples
    --------
    >>> iw.save(iw.draw(iw.Params(tau=0.2)), "instance.npz")
    >>> iw.load("instance.npz")
    Instance(K=3, M=16, N=30, Params(tau=0.2))
    """
    file = ArrayFile(path)
    if HEADER not in file.variables:
        raise ValueError(f"{path} was not written by irswpmec.save; read other files with load_channels")
    try:
        header = json.loads(file.read(HEADER).tobytes())
        if header["format"] != FORMAT:
            raise ValueError(f"{path} has format {header['format']}, and this version reads {FORMAT}; upgrade irswpmec")
        file.require_within_limit([(name, everything(file.variable(name).shape)) for name in header["arrays"]])
        fields = header["values"] | {name: file.read(name) for name in header["arrays"]}
        if header["kind"] == "instance":
            return Instance(**fields | {"params": Params().replace(**fields["params"])})
        return Solution(**fields | {"history": tuple(fields["history"])})
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path} has a damaged header ({error}); save it again") from error

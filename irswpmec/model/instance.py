"""One problem to solve: parameters, channels and tasks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .params import CHANNEL_FIELDS, Params
from .validation import finite_array, require_type

_ONLY_IN_DRAW = (*CHANNEL_FIELDS, "task_bits_range", "cycles_per_bit_range")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """The data of problem P0, for K devices, M sub-bands and N surface elements.

    Parameters
    ----------
    params : Params
        The setting. Its sizes must match the arrays.
    direct : (K, M) complex
        The frequency response from the access point to each device.
    cascade : (K, M, N) complex
        The same through each element, at a reflection of 1.
    task_bits : (K,)
        L_k, the bits that each device must process in one block.
    cycles_per_bit : (K,)
        c_k, the processor cycles that one bit takes.

    Examples
    --------
    >>> drawn = iw.draw(iw.Params(n_elements=4))
    >>> tasks = {"task_bits": [1e4, 2e4, 3e4], "cycles_per_bit": [400, 400, 500]}
    >>> iw.Instance(params=drawn.params, direct=drawn.direct, cascade=drawn.cascade, **tasks)
    Instance(K=3, M=16, N=4, Params(n_elements=4))
    """

    params: Params
    direct: np.ndarray
    cascade: np.ndarray
    task_bits: np.ndarray
    cycles_per_bit: np.ndarray

    def __post_init__(self) -> None:
        require_type("params", self.params, Params)
        axes = ("n_devices", "n_subbands", "n_elements")
        shape = tuple(getattr(self.params, axis) for axis in axes)
        for name, dtype, rank in (
            ("direct", complex, 2),
            ("cascade", complex, 3),
            ("task_bits", float, 1),
            ("cycles_per_bit", float, 1),
        ):
            array = finite_array(name, getattr(self, name), dtype, shape[:rank], ", ".join(axes[:rank]))
            if dtype is float and array.min() <= 0:
                raise ValueError(f"{name} holds {array.min():g}; every entry must be positive")
            object.__setattr__(self, name, array)

    def gain(self, reflection: np.ndarray) -> np.ndarray:
        """The gains ``abs(direct + cascade @ reflection) ** 2``, shape (K, M), for a reflection (N,).

        A row or a column will do too.
        """
        vector = np.reshape(reflection, max(np.shape(reflection)))  # unlike ravel, this refuses a matrix
        return np.abs(self.direct + self.cascade @ vector) ** 2

    def with_params(self, **changes: Any) -> "Instance":
        """The same channels and tasks under changed parameters, such as another tau.

        The geometry, the fading and the ranges of the tasks act only in `draw`. So a new value for one is refused.
        """
        changed = replace(self, params=self.params.replace(**changes))
        if idle := [name for name in _ONLY_IN_DRAW if getattr(changed.params, name) != getattr(self.params, name)]:
            given = ", ".join(f"{name}={value!r}" for name, value in changes.items())
            raise ValueError(
                f"a new {idle[0]} would have no effect, because the channels and tasks are already drawn; "
                f"draw them anew, with: iw.draw(instance.params.replace({given}), seed)"
            )
        return changed

    def __repr__(self) -> str:
        return "Instance(K={}, M={}, N={}, {})".format(*self.cascade.shape, self.params)

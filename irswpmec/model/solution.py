"""An allocation: the variables of problem P0 and what they cost."""

import html
import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The variables of problem P0. Your own algorithm need only fill in the first seven fields.

    Parameters
    ----------
    tau : float
        The share of the block spent on wireless energy transfer (WET).
    wet_power : (M,)
        p^E, the watts that the access point sends on each sub-band.
    wet_reflection : (N,) complex
        Theta^E, the reflection during WET.
    cpu_frequency : (K,)
        f, in hertz.
    assignment : (M,) int
        The device that offloads on each sub-band, or -1 for none.
    offload_power : (K, M)
        p^I, the watts that each device sends on each sub-band.
    offload_reflection : (N,) complex
        Theta^I, the reflection during offloading.
    energy, wet_energy, edge_energy : float
        The objective and its two parts, in joules.
    history : tuple of float
        The energy after each iteration, in joules.
    stop_reason : str
        Why the solver stopped.

    Examples
    --------
    >>> solution = iw.solve(iw.draw(iw.Params()))
    >>> print(f"{solution.hap_power:.1f} W", solution.offload_power.shape)
    0.2 W (3, 16)
    """

    tau: float
    wet_power: np.ndarray
    wet_reflection: np.ndarray
    cpu_frequency: np.ndarray
    assignment: np.ndarray
    offload_power: np.ndarray
    offload_reflection: np.ndarray
    energy: float = math.nan
    wet_energy: float = math.nan
    edge_energy: float = math.nan
    history: tuple[float, ...] = ()
    stop_reason: str = ""

    @property
    def hap_power(self) -> float:
        """The HAP's transmit power during WET, in watts."""
        return float(np.sum(self.wet_power))

    def _rows(self) -> dict[str, str]:
        return {
            "energy": f"{self.energy * 1e3:.3g} mJ",
            "WET part": f"{self.wet_energy * 1e3:.3g} mJ",
            "edge part": f"{self.edge_energy * 1e3:.3g} mJ",
            "tau": f"{self.tau:.3g}",
            "HAP power": f"{self.hap_power:.3g} W",
            "sub-bands lit for WET": str(np.count_nonzero(self.wet_power)),
            "stopped": self.stop_reason,
        }

    def __repr__(self) -> str:
        return "\n".join(f"{name:<23}{text}" for name, text in self._rows().items())

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in self._rows().items())
        return f"<table>{''.join(rows)}</table>"

"""What release 60fa60c offered, and the bound no longer uses. It stays so that programs keep working."""

from typing import NamedTuple

import numpy as np


class LogPrices(NamedTuple):
    """The logarithms of the prices of one water level for each device."""

    power: np.ndarray  # (K,): ln w
    waking: np.ndarray  # (K,): ln u
    level: np.ndarray  # (K,): ln nu
    rebate: np.ndarray  # (K,): the log-odds of gamma as a part of the circuit power
    gain: np.ndarray  # (K, M): ln rho, in the unit w nu / (best-case gain)

    def as_table(self) -> np.ndarray:
        """All prices in one array, with a column for each device, so that one operation updates them."""
        return np.concatenate([[self.power, self.waking, self.level, self.rebate], self.gain.T])

    @classmethod
    def view_of(cls, table: np.ndarray) -> "LogPrices":
        """Names for the parts of such a table. They follow when the table changes."""
        power, waking, level, rebate, *_ = table
        return cls(power, waking, level, rebate, gain=table[len(cls._fields) - 1 :].T)

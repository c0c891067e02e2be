"""Energies that no feasible allocation can undercut. docs/lower-bound.md has the proofs.

1. `certificate` turns any prices into a valid bound. It alone carries the proof.
2. `price_search` looks for good prices. A poor search loosens the bound, but cannot make it wrong.
"""

from .certificate import Prices, best_response, certify, hermitian, quadratic_ceiling
from .price_search import energy_bounds

__all__ = ["Prices", "best_response", "certify", "energy_bounds", "hermitian", "quadratic_ceiling"]

"""Energies that no feasible allocation can undercut. docs/lower-bound.md has the proofs.

The certificates turn any prices into a valid bound, so they alone carry the proofs. The searches look for good
prices. A poor search loosens a bound, but cannot make it wrong. Read the quick bound first:

1. `certificate`, `smoothed_dual` and `price_search`: the quick bound.
2. `tight_certificate` and `tight_search`: the tight bound.
"""

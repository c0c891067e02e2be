"""Experiments on top of the solvers: sweeps, statistics, the claims and files."""

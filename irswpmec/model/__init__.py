"""The problem: parameters, channels, instances, solutions and the check. NumPy only."""

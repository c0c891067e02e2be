"""Reference instances, and slow but plain solvers that share no code with the package."""

import json
from pathlib import Path

import numpy as np

import irswpmec as iw

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())


def case_instance(case):
    with np.load(FOLDER / f"{case['name']}.npz") as arrays:
        return iw.Instance(params=iw.Params(**case["params"]), **arrays)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))

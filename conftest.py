"""The notebooks store no progress bar, so none may appear while nbval compares their outputs."""

import os


def pytest_configure(config):
    if config.getoption("nbval", default=False):
        os.environ["TQDM_DELAY"] = "inf"

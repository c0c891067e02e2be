"""The environment in which the tests and the notebooks run. Each worker of pytest inherits it."""

import os
import tempfile

# Two workers already fill two cores, so more threads or processes in each would only cost time.
# A test of parallel work asks for it by number, as in `jobs=2`.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")
# A notebook's kernel draws into the notebook, unless it inherits a back end that opens windows.
os.environ.pop("MPLBACKEND", None)


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        # The cache starts empty, so every draw is solved, but only once for all the notebooks.
        cache = tempfile.TemporaryDirectory()
        config.add_cleanup(cache.cleanup)
        os.environ["IRSWPMEC_CACHE"] = cache.name
    if config.getoption("nbval", default=False):
        # The notebooks store no progress bar, so none may appear while nbval compares their outputs.
        os.environ["TQDM_DELAY"] = "inf"

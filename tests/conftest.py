import uuid

import matplotlib
import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
# On a computer with a screen, `plt.show()` would open a window and wait for it to close.
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def cache(request, tmp_path_factory, monkeypatch):
    """Each test starts with an empty cache of its own, unless it is marked `shared_cache`."""
    if request.node.get_closest_marker("shared_cache"):
        return None
    folder = tmp_path_factory.mktemp(uuid.uuid4().hex[:8], numbered=False)  # finding a number would be slow
    monkeypatch.setenv("IRSWPMEC_CACHE", str(folder))
    return folder

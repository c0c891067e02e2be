"""Run the examples in the docs."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md", "docs/own-work.md", "docs/channels.md"])
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for source in FENCE.findall((ROOT / page).read_text(encoding="utf-8")):
        exec(source, names)
    assert names["table"].energy.notna().all()

"""Run the examples in the docs and in the docstrings."""

import doctest
import re
from pathlib import Path

import pytest

import irswpmec as iw

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/reference.md", "docs/own-work.md", "docs/channels.md", "docs/long-runs.md"]
)
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for source in FENCE.findall((ROOT / page).read_text(encoding="utf-8")):
        exec(source, names)
    assert names["table"].energy.notna().all()


@pytest.mark.parametrize("name", sorted(set(iw.__all__) - {"InfeasibleError"}))
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(iw, name).__doc__, {"iw": iw}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed

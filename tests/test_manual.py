"""The examples in the README, the manual and the docstrings run."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest
from package_tree import SOURCES, module_name

from bagus._cli import main

ROOT = Path(__file__).parent.parent
WITH_EXAMPLES = [source for source in SOURCES if ">>>" in source.read_text("utf-8")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if blocks(page, "python") or blocks(page, "console")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BAGUS_DATA", raising=False)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    for command in re.findall(r"^\$ bagus (.*)", "".join(blocks(page, "console")), re.M):
        assert main(shlex.split(command)) == 0, command


@pytest.mark.parametrize("source", WITH_EXAMPLES, ids=module_name)
def test_docstring_examples(source):
    result = doctest.testmod(import_module(module_name(source)))
    assert result.attempted > 0
    assert result.failed == 0

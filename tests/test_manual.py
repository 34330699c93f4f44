"""The examples in the README, the manual and the docstrings run."""

import doctest
import io
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path

import pytest
from package_tree import SOURCES, module_name

import bagus
from bagus._cli import main

ROOT = Path(__file__).parent.parent
WITH_EXAMPLES = [source for source in SOURCES if ">>>" in source.read_text("utf-8")]


BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.M | re.S)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def check_session(text, names):
    session = doctest.DocTestParser().get_doctest(text, names, "session", None, 0)
    assert doctest.DocTestRunner(optionflags=LOOSELY).run(session, clear_globs=False).failed == 0
    names.update(session.globs)


def check_commands(text):
    """Run each command. Any lines under it are what it prints, with ... for lines left out."""
    for command, shown in re.findall(r"^\$ bagus (.*)\n((?:(?!\$).*\n)*)", text, re.M):
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            status = main(shlex.split(command))
        assert status == 0, printed.getvalue()
        agree = doctest.OutputChecker().check_output(shown or "...", printed.getvalue(), LOOSELY)
        assert agree, printed.getvalue()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BAGUS_DATA", raising=False)
    names = {}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "pycon":
            check_session(text, names)
        else:
            check_commands(text)


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"^   (\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M))
    items = [getattr(bagus, name) for name in bagus.__all__]
    assert listed == {name for item in items for name in getattr(item, "__all__", [item.__name__])}


@pytest.mark.parametrize("source", WITH_EXAMPLES, ids=module_name)
def test_docstring_examples(source):
    result = doctest.testmod(import_module(module_name(source)))
    assert result.attempted > 0
    assert result.failed == 0

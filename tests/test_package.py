"""The package's shape: its public names, its layers, and an unbuilt source tree."""

import inspect
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from package_tree import MODULES, PACKAGE, SOURCES, imported_modules, imports_of, module_name
from sklearn.base import BaseEstimator

import bagus

# From the top down, as in CONTRIBUTING.md. A module belongs to its nearest listed parent.
LAYERS = [
    ["bagus.__main__", "bagus._cli"],
    ["bagus"],
    ["bagus.plot"],
    ["bagus.forecast"],
    ["bagus.forecast._persistence"],
    ["bagus.forecast._call_center"],
    ["bagus.forecast._backtest"],
    ["bagus.forecast._results"],
    ["bagus.forecast._engine"],
    ["bagus.forecast._errors"],
    ["bagus.forecast._networks"],
    ["bagus.forecast._models"],
    ["bagus.forecast._data"],
    ["bagus._io.series"],
    ["bagus._io.arrivals"],
    ["bagus._io"],
    ["bagus._time"],
    ["bagus.baselines"],
    ["bagus._estimators"],
    ["bagus.datasets", "bagus.metrics"],
    ["bagus._model"],
    ["bagus._solver"],
    ["bagus._utils"],
    ["bagus._kernels", "bagus.exceptions"],
]
DEPTH_OF = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def depth(module):
    return DEPTH_OF[module] if module in DEPTH_OF else depth(module.rpartition(".")[0])


def import_graph():
    graph = {module: set() for module in MODULES}
    for source in SOURCES:
        graph[module_name(source)] |= imports_of(source) - {module_name(source)}
    return graph


def test_imports_run_down_the_layers():
    upward = [
        (own, other)
        for own, others in import_graph().items()
        for other in others
        if depth(other) < depth(own)
    ]
    assert upward == []


def test_no_imports_form_a_circle():
    order = TopologicalSorter(import_graph()).static_order()  # It raises, naming the circle.
    assert set(order) == MODULES


def test_every_part_has_a_layer_and_every_folder_is_on_the_map():
    parts = {name for name in MODULES if name.count(".") == 1}
    assert parts <= set(DEPTH_OF)
    guide = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text("utf-8")
    folders = {source.parent.relative_to(PACKAGE).as_posix() for source in SOURCES} - {"."}
    assert {folder for folder in folders if f"`{folder}/`" not in guide} == set()


@pytest.mark.parametrize(
    "code",
    [
        "import bagus.plot",
        "import os, bagus.plot as drawing",
        "from bagus import plot",
        "from bagus.plot import network",
        "from .. import plot",
        "from ..plot import *",
        "if TYPE_CHECKING:\n    from bagus.plot import network",
        "def late():\n    import bagus.plot",
        "importlib.import_module('bagus.plot')",
        "__import__('bagus.plot')",
        "import_module(f'bagus.pl{rest}')",
    ],
)
def test_every_form_of_import_is_seen(code):
    assert imported_modules(code, "bagus._model") == {"bagus.plot"}


def public_objects():
    for name in bagus.__all__:
        item = getattr(bagus, name)
        yield from (getattr(item, n) for n in item.__all__) if inspect.ismodule(item) else [item]


def documented_arguments(text):
    """Return the names that head the entries of a docstring's Parameters section."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.M | re.S)
    heads = re.findall(r"^\*{0,2}(\w+(?:, \w+)*)(?: :|$)", section[1] if section else "", re.M)
    return {name for head in heads for name in head.split(", ")}


@pytest.mark.parametrize("item", list(public_objects()), ids=lambda item: item.__name__)
def test_every_public_argument_is_documented(item):
    methods = [
        method
        for name, method in inspect.getmembers(item, inspect.isroutine)
        if inspect.isclass(item) and name[0] != "_"
        if getattr(method, "__module__", "").startswith("bagus")
    ]
    # Results are made by the package, so their constructors are not for users.
    built_for_users = not inspect.isclass(item) or issubclass(item, BaseEstimator)
    for routine in [item] * built_for_users + methods:
        text = inspect.getdoc(routine)
        assert text, routine
        arguments = set(inspect.signature(routine).parameters) - {"self"}
        assert documented_arguments(text) == arguments, routine


def test_an_unbuilt_tree_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "bagus", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without site-packages, where an editable install would supply the built kernels.
    command = [sys.executable, "-S", "-E", "-c", "import bagus"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "kernels of bagus are not built" in done.stderr
    assert "pip install -e ." in done.stderr

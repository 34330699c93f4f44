"""The package's shape: its public names, its layers, and an unbuilt source tree."""

import ast
import inspect
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bagus

PACKAGE = Path(bagus.__file__).parent
LAYERS = [
    {"_typing", "_extras", "_files", "_parallel", "_drawing", "_text_summary"},
    {"_kernels"},
    {"_linalg", "_gaussian", "_ranks"},
    {"_solver"},
    {"_prior", "_sample", "_em", "_scale", "_duplicates"},
    {"_validation", "_arguments", "_base", "_tables", "metrics", "datasets"},
    {"_estimators", "baselines", "Bagus", "BagusCV", "BagusIC"},
    {"forecast"},
    {"plot", "_cli", "__main__", "__init__"},
]
LAYER_OF = {name: level for level, names in enumerate(LAYERS) for name in names} | {
    "__version__": 0
}


def test_imports_run_down_the_layers():
    upward = []
    for source in PACKAGE.rglob("*.py"):
        own = LAYER_OF[Path(source.relative_to(PACKAGE).parts[0]).stem]
        for node in ast.walk(ast.parse(source.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "bagus":
                parts = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward += [(source.name, part) for part in parts if LAYER_OF[part] > own]
    assert upward == []


def public_objects():
    for name in bagus.__all__:
        item = getattr(bagus, name)
        yield from (getattr(item, n) for n in item.__all__) if inspect.ismodule(item) else [item]


@pytest.mark.parametrize("item", list(public_objects()), ids=lambda item: item.__name__)
def test_every_public_argument_is_documented(item):
    methods = [
        method
        for name, method in inspect.getmembers(item, inspect.isroutine)
        if inspect.isclass(item) and name[0] != "_" and method.__module__.startswith("bagus")
    ]
    built_for_users = item.__name__ not in ("Forecast", "Backtest")
    for routine in [item] * built_for_users + methods:
        text = inspect.getdoc(routine)
        assert text, routine
        arguments = set(inspect.signature(routine).parameters) - {"self"}
        assert not [name for name in arguments if name not in text], routine


def test_an_unbuilt_tree_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "bagus", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without site-packages, where an editable install would supply the built kernels.
    command = [sys.executable, "-S", "-E", "-c", "import bagus"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "kernels of bagus are not built" in done.stderr
    assert "pip install -e ." in done.stderr

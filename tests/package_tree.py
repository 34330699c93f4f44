"""The package's source files, and what each of them imports."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import bagus

PACKAGE = Path(bagus.__file__).parent
CYTHON = (".pyx", ".pxd", ".pxi")
SOURCES = sorted(path for path in PACKAGE.rglob("*.p*") if path.suffix in (".py", ".pyi", *CYTHON))


def module_name(source):
    return ".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {module_name(source) for source in SOURCES}


def imports_of(source):
    text = source.read_text("utf-8")
    if source.suffix in CYTHON:
        statements = re.findall(r"^\s*((?:from \S+ )?c?import (?:\([^)]*\)|.*))", text, re.M)
        text = "\n".join(statements).replace("cimport", "import")
    return imported_modules(text, ".".join(source.parent.relative_to(PACKAGE.parent).parts))


def imported_modules(text, package):
    """Find the package's modules that some code imports, in any form and at any depth."""
    names = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Call) and re.search(
            r"(import_module|__import__)$", ast.unparse(node.func)
        ):
            names += _named_by(node.args[0], package)
    return {_module_of(name) for name in names if name.partition(".")[0] == "bagus"}


def _named_by(argument, package):
    """List the modules that a computed name could stand for."""
    if isinstance(argument, ast.Constant):
        return [resolve_name(argument.value, package)]
    if isinstance(argument, ast.JoinedStr):
        parts = [
            re.escape(p.value) if isinstance(p, ast.Constant) else "[a-z]+" for p in argument.values
        ]
        return [name for name in MODULES if re.fullmatch("".join(parts), name)]
    return []


def _module_of(name):
    return name if name in MODULES else _module_of(name.rpartition(".")[0])

"""Write out in full, on a class's page, the parameters that its docstring leaves to another's."""

import inspect
import re

from numpydoc.docscrape import NumpyDocString, Parameter

import bagus

_HOMES = (bagus, bagus.baselines, bagus.forecast)
_POINTER = re.compile(r"As (?:in|for) (?::class:)?`(\w+)`(.*)", re.S)


def parameters_of(cls):
    """Return a class's parameters by name, each with a description of its own."""
    found = {}
    for entry in NumpyDocString(inspect.getdoc(cls))["Parameters"]:
        pointer = _POINTER.fullmatch("\n".join(entry.desc))
        for name in entry.name.split(", "):
            if pointer is None:
                found[name] = entry._replace(name=name)
                continue
            owner = next(getattr(home, pointer[1]) for home in _HOMES if hasattr(home, pointer[1]))
            theirs = parameters_of(owner)[name]
            difference = [] if pointer[2] == "." else ["", *entry.desc]
            found[name] = Parameter(name, entry.type or theirs.type, theirs.desc + difference)
    return found


def expand(app, what, name, cls, options, lines):
    if what != "class" or "Parameters" not in lines:
        return
    start = lines.index("Parameters") + 2
    underlines = [row for row in range(start, len(lines)) if set(lines[row]) == {"-"}]
    stop = underlines[0] - 2 if underlines else len(lines)
    described = parameters_of(cls)
    entries = [described[name] for name in inspect.signature(cls).parameters]
    lines[start:stop] = [
        line
        for entry in entries
        for line in [f"{entry.name} : {entry.type}", *(f"    {text}" for text in entry.desc)]
    ]


def setup(app):
    # Before numpydoc, which turns the sections into markup.
    app.connect("autodoc-process-docstring", expand, priority=100)
    return {"parallel_read_safe": True}

"""Print what building and using the package needs, with any extras that are named."""

import argparse
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
EXTRAS = SETTINGS["project"]["optional-dependencies"]


def requirements_of(extra: str) -> Iterator[str]:
    for requirement in EXTRAS[extra]:
        if included := re.fullmatch(r"bagus\[(.*)\]", requirement):
            for other in included[1].split(","):
                yield from requirements_of(other)
        else:
            yield requirement


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*")
    parser.add_argument("--all", action="store_true", help="every extra, and the packaging tool")
    parser.add_argument("--lowest", action="store_true", help="pin each to its lower bound")
    options = parser.parse_args()
    needed = [*SETTINGS["build-system"]["requires"], *SETTINGS["project"]["dependencies"]]
    for extra in EXTRAS if options.all else options.extras:
        needed += requirements_of(extra)
    for requirement in dict.fromkeys(needed + ["build"] * options.all):
        print(requirement.replace(">=", "==") if options.lowest else requirement)


if __name__ == "__main__":
    main()

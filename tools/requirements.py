"""Print the requirements of the package and an extra; with --lowest, pinned to their bounds."""

import argparse
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]


def requirements_of(extra: str) -> Iterator[str]:
    for requirement in PROJECT["optional-dependencies"][extra]:
        if included := re.fullmatch(r"bagus\[(.*)\]", requirement):
            for other in included[1].split(","):
                yield from requirements_of(other)
        else:
            yield requirement


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extra")
    parser.add_argument("--lowest", action="store_true")
    options = parser.parse_args()
    for requirement in (*PROJECT["dependencies"], *requirements_of(options.extra)):
        print(requirement.replace(">=", "==") if options.lowest else requirement)


if __name__ == "__main__":
    main()

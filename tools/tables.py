"""Rewrite the manual's tables from the result files. Give pages to rewrite only those.

A page describes each table in a comment, and the table stands between that and an end marker:

    <!-- table: case_studies/results/simulation.csv
    @where method == "BagusCV"
    Graph | {title(model)}
    Error | {fnorm:.2f}
    -->
    <!-- end of table -->

A line ``Heading | text`` is a column. The text is an f-string over a row of the file, which is
also called ``row``, and a missing number prints as nothing. ``title(name)`` gives a name as the
manual spells it. The other lines are optional:

    @where QUERY       keep the rows that pass this pandas query
    @by a, b           one line for each group, called ``rows``; ``of(column=value)`` is one of them
    @let name = CODE   a value or a lambda for the lines below
"""

import math
import re
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
START, END = "<!-- table:", "<!-- end of table -->"
TABLE = re.compile(rf"^({START} *(\S+)\n(.*?)^-->\n).*?^{END}", re.M | re.S)
TITLES = {"ar2": "AR(2)", "call-centre": "2002 call centre"}


class Missing(float):
    """A NaN that prints as nothing, as does any arithmetic on it."""

    def __format__(self, spec):
        return ""

    def _same(self, other):
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _same
    __truediv__ = __rtruediv__ = _same


def title(name: str) -> str:
    return TITLES.get(name, name[0].upper() + name[1:])


def as_row(values: dict) -> pd.Series:
    cells = {name: Missing(math.nan) if pd.isna(cell) else cell for name, cell in values.items()}
    return pd.Series(cells, dtype=object)


def names_for(group: pd.DataFrame) -> dict:
    """Return what a table's line can use: the group's first row, and a way to its others."""
    rows = [as_row(values) for values in group.to_dict("records")]

    def of(**wanted) -> pd.Series:
        found = [row for row in rows if all(row[name] == wanted[name] for name in wanted)]
        if len(found) > 1:
            raise ValueError(f"{len(found)} rows have {wanted}. Narrow @where or @by.")
        return found[0] if found else as_row(dict.fromkeys(group.columns))

    return {**rows[0], "row": rows[0], "rows": group, "of": of, "title": title}


def render(results: pd.DataFrame, description: str) -> str:
    keys, lets, columns = None, [], []
    for line in description.splitlines():
        word, _, rest = line.partition(" ")
        if word == "@where":
            results = results.query(rest)
        elif word == "@by":
            keys = [key.strip() for key in rest.split(",")]
        elif word == "@let":
            lets.append(rest)
        elif "|" in line:
            columns.append([part.strip() for part in line.split("|", 1)])
        else:
            raise ValueError(f"{line!r} is neither 'Heading | text' nor @where, @by or @let.")
    if results.empty:
        raise ValueError(f"No rows are left for this table:\n{description}")

    lines = ["| " + " | ".join(heading for heading, _ in columns) + " |"]
    lines.append("|---" * len(columns) + "|")
    for _, group in results.groupby(keys or results.index, sort=False, dropna=False):
        names = names_for(group)
        exec("\n".join(lets), names)
        lines.append(
            "| " + " | ".join(eval(f"f'''{text} '''", names)[:-1] for _, text in columns) + " |"
        )
    return "\n".join(lines)


def rewritten(page: str, root: Path = ROOT) -> str:
    """Return the text of a page with its tables as the result files have them."""

    def table(match: re.Match) -> str:
        if match[0].count(START) > 1:
            raise ValueError(f"The table of {match[2]} needs a line {END}")
        return f"{match[1]}\n{render(pd.read_csv(root / match[2]), match[3])}\n\n{END}"

    text, count = TABLE.subn(table, page)
    if count != len(re.findall(f"^{START}", page, re.M)):
        raise ValueError(f"A table lacks its line --> or its line {END}")
    return text


def main(pages: list[Path]) -> None:
    for page in pages:
        old = page.read_text("utf-8")
        if (new := rewritten(old)) != old:
            page.write_text(new, "utf-8", newline="\n")
            print(f"Rewrote {page}")


if __name__ == "__main__":
    if {"-h", "--help"} & set(sys.argv):
        print(__doc__)
    else:
        main([Path(name) for name in sys.argv[1:]] or PAGES)

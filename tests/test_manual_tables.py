"""The manual's tables say what the result files say."""

import runpy
from pathlib import Path

import pytest

TOOL = runpy.run_path(str(Path(__file__).parent.parent / "tools" / "tables.py"))
rewritten = TOOL["rewritten"]
PAGES = [page for page in TOOL["PAGES"] if TOOL["START"] in page.read_text("utf-8")]
PAGE = """Before.
<!-- table: scores.csv
@where p < 9
@by p
@let ours = of(method="ours")
p = ? | {p}
Lead | {of(method="rival").seconds / ours.seconds:.1f}
-->
| stale |
<!-- end of table -->
After.
"""


@pytest.fixture
def folder(tmp_path):
    rows = "p,method,seconds\n5,ours,2\n5,rival,3\n2,ours,1\n9,ours,1\n"
    (tmp_path / "scores.csv").write_text(rows)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_tables_agree_with_the_result_files(page):
    text = page.read_text("utf-8")
    assert text == rewritten(text), "Run: python tools/tables.py"


def test_a_stale_table_is_replaced(folder):
    table = "\n| p = ? | Lead |\n|---|---|\n| 5 | 1.5 |\n| 2 |  |\n"
    assert rewritten(PAGE, folder) == PAGE.replace("| stale |", table)


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (PAGE.replace("<!-- end of table -->", ""), "lacks"),
        (PAGE.replace("<!-- end of table -->", "") + PAGE, "needs a line"),
        (PAGE.replace("p < 9", "p < 0"), "No rows"),
        (PAGE.replace("@by p", "@by method"), "2 rows have"),
        (PAGE.replace("@by", "@group"), "is neither"),
    ],
)
def test_a_faulty_description_is_refused(folder, page, message):
    with pytest.raises(ValueError, match=message):
        rewritten(page, folder)

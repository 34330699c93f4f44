"""Reading a table of variables for a graph."""

import io

import numpy as np
import pandas as pd
import pytest

from bagus._io.tables import read_table
from bagus._io.tables._variables import split_variables

DATA = pd.DataFrame(np.random.default_rng(0).normal(1000, 300, (20, 4)).round(2), columns=[*"abcd"])
TEXT = DATA.to_csv(index=False, lineterminator="\n")


def read(text, **options):
    table = read_table(io.StringIO(text))
    frame, _ = split_variables(table, options.get("decimal"), options.get("drop", ()), {})
    return frame, " ".join(table.notes.remarks)


@pytest.mark.parametrize(
    "text",
    [
        DATA.to_csv(),
        DATA.to_csv(sep=";", decimal=",", index=False),
        DATA.to_csv(sep=" ", index_label=False),
        DATA.to_string(index=False),
        DATA.map("{:,.2f}".format).to_csv(index=False),
        "Survey\n\nFirst,,Second,\n" + TEXT.replace("\n", "\n(mm),(mm),(kg),(s)\n", 1),
        TEXT + "Total,1,2,3\nSource: our survey\n",
        TEXT + ",".join(DATA.sum().astype(str)),
        DATA.assign(Total=DATA.sum(axis=1)).to_csv(index=False),
    ],
    ids=range(9),
)
def test_same_variables(text):
    pd.testing.assert_frame_equal(read(text)[0], DATA)


def test_columns_left_out_are_named():
    extra = DATA.assign(id=range(20), name="x", day="2024-01-31", void=np.nan)
    data, notes = read(extra.to_csv(index=False), drop=["D"])
    assert list(data.columns) == ["a", "b", "c"]
    assert all(repr(name) in notes for name in ["d", "id", "name", "day", "void"])


@pytest.mark.parametrize("header", [True, False])
def test_no_row_is_gained_or_lost_without_names(header):
    data, _ = read(pd.DataFrame(DATA.to_numpy()).to_csv(index=False, header=header))
    np.testing.assert_array_equal(data, DATA)


@pytest.mark.parametrize("cell", ["inf", "12 or so"])
def test_a_bad_cell_is_named(cell):
    with pytest.raises(ValueError, match="Row 2, column 'b'"):
        read(TEXT.replace(str(DATA.iloc[0, 1]), cell))

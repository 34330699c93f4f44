"""What the commands read besides a history, and the digits that they write."""

import json
from argparse import Namespace

import numpy as np
import pandas as pd
import pytest
from arrival_files import TABLE, long_text, wide_text

from bagus._cli import _graph_input, _inputs
from bagus._cli._outputs import write_tables
from bagus._cli._parser import make_parser

DATA = pd.DataFrame(np.random.default_rng(0).normal(0, 3, (30, 4)).round(2), columns=[*"abcd"])
COVARIANCE = DATA.cov().round(4)
DATA.index = pd.Index(np.arange(30) + 2, name="row")
LOWER = np.tril(np.ones((4, 4), dtype=bool))
UNSET = "interval dayfirst year timezone day_starts fiscal_start"


@pytest.fixture
def given(tmp_path):
    def arguments(text, **options):
        path = tmp_path / "mailing.csv"
        path.write_text(text)
        defaults = vars(make_parser().parse_args(["graph", str(path)])) | {"path": path}
        defaults |= dict.fromkeys(UNSET.split())
        return Namespace(**defaults | options)

    return arguments


@pytest.mark.parametrize(
    "text",
    [
        COVARIANCE.to_csv(),
        COVARIANCE.to_csv(index=False),
        COVARIANCE.to_csv(sep=";", decimal=","),
        COVARIANCE.to_csv(sep=" ", index_label=False),
        COVARIANCE.to_csv(header=False),
        COVARIANCE[::-1].to_csv(),
        COVARIANCE.assign(name=COVARIANCE.index).to_csv(index=False),
        COVARIANCE.assign(mean=7).to_csv() + "Total,1,2,3,4,5\nSource: our survey\n",
        COVARIANCE.where(LOWER).to_csv(),
        COVARIANCE.where(LOWER.T).to_csv(),
    ],
    ids=range(10),
)
def test_a_matrix_is_read_as_one_and_never_as_rows(given, text):
    pd.testing.assert_frame_equal(_graph_input.load_covariance(given(text)), COVARIANCE)
    with pytest.raises(ValueError, match="--covariance N"):
        _graph_input.load_variables(given(text))


def test_rows_are_not_a_matrix(given):
    square = DATA[:4].abs()
    pd.testing.assert_frame_equal(
        _graph_input.load_variables(given(square.to_csv(index=False))).data, square
    )
    with pytest.raises(ValueError, match="30 rows and 4 columns"):
        _graph_input.load_covariance(given(DATA.to_csv(index=False)))


def test_drop_takes_a_row_and_a_column(given):
    matrix = _graph_input.load_covariance(given(COVARIANCE.to_csv(), drop=["b"]))
    pd.testing.assert_frame_equal(matrix, COVARIANCE.drop(index="b", columns="b"))


def test_trailing_minus_signs(given):
    data = DATA.assign(d=-DATA["d"].abs())
    text = data.map(lambda x: f"{abs(x)}{'-' * (x < 0)}").to_csv(index=False)
    pd.testing.assert_frame_equal(_graph_input.load_variables(given(text)).data, data)


@pytest.mark.parametrize("labels", [["NA", "EU"], ["01", "02"]])
def test_groups_stay_text(given, labels):
    text = DATA.assign(site=labels * 15).to_csv(index=False)
    data, groups, *_ = _graph_input.load_variables(given(text + "Total,1,2,3,\n", group="site"))
    pd.testing.assert_frame_equal(data, DATA)
    assert groups.tolist() == labels * 15
    with pytest.raises(ValueError, match="Row 32 has no group"):
        _graph_input.load_variables(given(text + "1,1,2,3,\n", group="site"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date\n2024-03-01\n2024-03-20\n", {"mailing": [1, 20]}),
        ("2024-03-01\n", {"mailing": [1]}),
        ("from,to\n01/03/2024,03/03/2024\n20/03/2024,\n", {"mailing": [1, 2, 3, 20]}),
        (
            "Event;Date\nbill;01.03.2024\nad;20.03.2024\nBILL;21.03.2024",
            {"bill": [1, 21], "ad": [20]},
        ),
    ],
)
def test_events(given, text, expected):
    arguments = given(text)
    dates = {name: [pd.Timestamp(2024, 3, day) for day in days] for name, days in expected.items()}
    assert _inputs.load_events(arguments.path, arguments) == dates


def test_a_regressor_by_date(given):
    arguments = given("date,low,high\n2024-03-02,-1.5,4\n2024-03-01,2,7\n")
    low = _inputs.load_regressor(arguments.path, arguments, "low")
    assert low.to_dict() == {pd.Timestamp("2024-03-01"): 2, pd.Timestamp("2024-03-02"): -1.5}
    with pytest.raises(ValueError, match=r"mailing\.csv.*'low', 'high'"):
        _inputs.load_regressor(arguments.path, arguments)


@pytest.mark.parametrize("write", [long_text, wide_text])
def test_a_regressor_by_interval_is_averaged_or_repeated(given, write):
    cold = TABLE - 30
    arguments = given(write(table=cold), interval="60")
    hourly = _inputs.load_regressor(arguments.path, arguments)
    np.testing.assert_allclose(hourly, (cold.iloc[:, ::2] + cold.iloc[:, 1::2].to_numpy()) / 2)
    quarters = _inputs.load_regressor(arguments.path, arguments, None, ["08:15", "08:30", "08:45"])
    np.testing.assert_allclose(quarters, cold.iloc[:, [0, 1, 1]])


def test_covariates_are_numbers_or_text(given):
    text = DATA.assign(id=range(30), sex=["f", "m", ""] * 10).to_csv(index=False)
    rows = _graph_input.load_variables(given(text, covariates=["ID", "sex", "d"]))
    pd.testing.assert_frame_equal(rows.data, DATA[[*"abc"]])
    assert rows.beside["covariates"].loc[4].tolist() == [2.0, None, DATA.loc[4, "d"]]
    with pytest.raises(ValueError, match="--covariates one of: 'a'"):
        _graph_input.load_variables(given(text, covariates=["age"]))


@pytest.mark.parametrize("order", [range(30), range(29, -1, -1), [*range(9, 30), *range(9)]])
def test_lags_get_the_rows_in_order_of_their_dates(given, order):
    dated = DATA.set_axis(pd.date_range("2024-02-20", periods=30).strftime("%d/%m/%Y"))
    dated = dated.rename_axis("day")
    text = dated.iloc[list(order)].to_csv()
    pd.testing.assert_frame_equal(_graph_input.load_variables(given(text, lags=1)).data, dated)
    pd.testing.assert_frame_equal(
        _graph_input.load_variables(given(text)).data, dated.iloc[list(order)]
    )


def test_json_keeps_small_numbers(tmp_path):
    table = pd.DataFrame({"name": ["a", "b", "c"], "precision": [-1.234567890123e-14, 1 / 3, None]})
    write_tables(tmp_path / "edges.json", {"edges": table}, {})
    rows = json.loads((tmp_path / "edges.json").read_text())["edges"]
    assert [row["precision"] for row in rows] == [-1.234567890123e-14, 1 / 3, None]

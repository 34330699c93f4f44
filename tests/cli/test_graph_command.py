"""``bagus graph`` on tables that are not independent normal rows."""

import json

import numpy as np
import pandas as pd
import pytest
from truth import faulty_rows, simulate

from bagus import BagusCV, BagusIC, JointBagus, SparseBagus
from bagus._cli import main


@pytest.fixture
def graph(tmp_path, capsys):
    """Run the command on a table, and return its JSON and all that it printed."""

    def run(table, *options, index=False):
        table.to_csv(tmp_path / "table.csv", index=index)
        status = main(
            ["graph", str(tmp_path / "table.csv"), "-o", str(tmp_path / "out.json"), *options]
        )
        printed = " ".join(" ".join(capsys.readouterr()).split())
        return None if status else json.loads((tmp_path / "out.json").read_text()), printed

    return run


def named(X):
    return pd.DataFrame(X).add_prefix("x")


def assert_edges(written, model):
    pd.testing.assert_frame_equal(pd.DataFrame(written["edges"]), model.edges(), rtol=1e-5)


def test_each_flag_reaches_the_estimator(graph):
    table = named(faulty_rows("ar2", 10, 200, n_factors=1, df=3, persistence=0.6)[1])
    known = pd.DataFrame({"site": ["north", "south"] * 100, "age": np.arange(200) % 7 + 0.5})
    flags = "--lags 1 --heavy-tails --n-factors 1 --covariates site age"
    written, _ = graph(table.join(known), *flags.split())
    model = BagusCV(lags=1, heavy_tails=True, n_factors=1).fit(table, covariates=known)
    assert_edges(written, model)
    assert [row["factor_1"] for row in written["loadings"]] == pytest.approx(
        list(model.loadings_[1])
    )


def test_auto_says_what_it_chose(graph):
    table = named(simulate("ar2", 8, 300)[1].cumsum(axis=0))
    written, printed = graph(table, "--auto")
    assert "Chosen by held-out likelihood: lags=1, heavy_tails=False, n_factors=0" in printed
    assert "follow these notes" not in printed
    assert_edges(written, BagusCV(lags=1).fit(table))


def test_a_note_comes_with_its_flag(graph):
    _, printed = graph(named(faulty_rows("ar2", 8, 300, persistence=0.5)[1]))
    assert "lags=1" in printed
    assert "follow these notes with --lags." in printed


def test_a_correlation_matrix_needs_its_number_of_rows(graph):
    matrix = named(simulate("ar2", 8, 300)[1]).corr()
    written, printed = graph(matrix, index=True)
    assert written is None
    assert "--covariance N" in printed
    written, _ = graph(matrix, "--covariance", "300", index=True)
    assert_edges(written, BagusIC(criterion="ebic").fit_covariance(matrix, 300))


def test_groups_get_a_graph_each_and_their_differences(graph, tmp_path):
    table = named(np.vstack([simulate("ar2", 6, 150)[1], simulate("circle", 6, 120)[1]]))
    site = pd.Series(["north"] * 150 + ["south"] * 120)
    picture = tmp_path / "groups.png"
    written, printed = graph(
        table.assign(site=site), "--group", "site", "--auto", "--plot", str(picture)
    )
    model = JointBagus().fit(table, site)
    assert_edges(written, model)
    assert [row["present_in"] for row in written["differences"]] == [
        ", ".join(names) for names in model.differences()["present_in"]
    ]
    assert written["differences"]
    assert "largest group, 'north': lags=0" in printed
    assert picture.stat().st_size


def test_a_table_too_wide_for_memory_goes_to_sparse_bagus(graph, monkeypatch, tmp_path):
    table = named(simulate("ar2", 12, 300)[1])
    monkeypatch.setattr("bagus._cli._graph_fit.fits_in_memory", lambda p, arrays: p < 12)
    monkeypatch.setattr("bagus._cli._graph._MOST_DRAWN", 5)
    written, printed = graph(table, "--plot", str(tmp_path / "graph.png"))
    assert_edges(written, SparseBagus().fit(table))
    assert "12 variables are too many for dense matrices on this machine, so this uses" in printed
    assert "only the 5 variables" in printed
    assert "SparseBagus cannot do --lags" in graph(table, "--lags", "1")[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--covariance 50 --lags 1", "--covariance cannot go with --lags"),
        ("--covariance 50 --criterion cv", "needs the rows"),
        ("--covariance 50 --n-factors auto", "needs the rows"),
        ("--auto --criterion bic", "Leave out --criterion"),
    ],
)
def test_options_that_cannot_all_be_honoured_are_refused(graph, options, message):
    written, printed = graph(named(simulate("ar2", 4, 20)[1]), *options.split())
    assert written is None
    assert message in printed

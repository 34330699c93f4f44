"""``bagus graph`` on tables that are not independent normal rows."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from truth import (
    answers_from,
    faulty_rows,
    panel_from,
    shares_from,
    simulate,
    standard_rows,
    with_gaps,
)

from bagus import BagusCV, BagusIC, JointBagus, SparseBagus
from bagus._cli import main


@pytest.fixture
def graph(tmp_path, capsys):
    """Run the command on a table, and return its JSON and all that it printed."""

    def run(table, *options, index=False, header=True):
        table.to_csv(tmp_path / "table.csv", index=index, header=header)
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
    assert {row["fdr"] for row in written["differences"]} == {0.1}
    tested, described = graph(table.assign(site=site), "--group", "site", "--fdr", "0.2")
    assert_edges(tested, model)
    assert [row["kind"] for row in tested["differences"]] == list(model.differences(0.2)["kind"])
    assert {row["fdr"] for row in tested["differences"]} == {0.2}
    assert re.search("False-discovery rate: +20%", described)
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


ROWS = standard_rows("ar2", 6, 200)[1]
ANSWERS = named(answers_from(ROWS, [-0.8, 0, 0.7]))


def in_words(answers, *words):
    return answers.map(dict(enumerate(words)).get)


@pytest.mark.parametrize("flag", ["--ordinal", "--auto", "--ordinal x0 x1 x2 x3 x4 x5"])
def test_answers_are_taken_as_ordinal(graph, flag):
    assert_edges(graph(ANSWERS, *flag.split())[0], BagusCV(ordinal=True).fit(ANSWERS))


@pytest.mark.filterwarnings("ignore:With only 6 parts")
def test_shares_subjects_and_weights_reach_the_estimator(graph):
    rows, people = panel_from(ROWS, 5)
    X, weights = named(shares_from(rows)), 1 + people % 2
    flags = "--compositional --subjects who --weights w"
    written, _ = graph(X.assign(who=people, w=weights), *flags.split())
    model = BagusCV(compositional=True).fit(X, subjects=people, sample_weight=weights)
    assert_edges(written, model)


def test_centrality_is_printed_and_written(graph):
    written, printed = graph(named(ROWS), "--centrality")
    model = BagusCV().fit(named(ROWS))
    assert written["centrality"][0]["strength"] == pytest.approx(
        model.centrality()["strength"].max()
    )
    assert "Centrality, with 90% intervals" in printed


def test_a_code_is_named_with_its_flag_and_then_taken_as_missing(graph):
    X = named(with_gaps(ANSWERS.to_numpy(), 0.03))
    assert "follow these notes with --missing -99." in graph(X.fillna(-99), "--no-adapt")[1]
    assert_edges(graph(X.fillna(-99))[0], BagusCV().fit(X))
    assert_edges(graph(X.fillna(-99), "--missing", "-99")[0], BagusCV().fit(X))


@pytest.mark.parametrize("with_id", [False, True])
@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ([False, True], []),
        (["No", "yes"], []),
        (["Strongly disagree", "Disagree", "Agree", "Strongly agree"], []),
        (["None", "Mild", "Moderate", "Severe"], []),
        (["nie", "selten", "oft", "immer"], ["--levels", "Nie", "selten", "oft", "immer"]),
    ],
)
def test_answers_in_words_are_read_in_their_order(graph, words, flags, with_id):
    answers = ANSWERS // (4 // len(words))
    written, _ = graph(in_words(answers, *words), *flags, index=with_id)
    assert_edges(written, BagusCV(ordinal=True).fit(answers))


def test_words_whose_order_is_unknown_are_asked_about(graph):
    written, printed = graph(in_words(ANSWERS, "nie", "selten", "oft", "immer"))
    assert written is None
    assert "'immer', 'nie', 'oft', 'selten'. If those are a scale" in printed
    words = in_words(ANSWERS, "never", "rarely", "often", "always")
    words.iloc[5, 2] = "Don't know"
    assert "Row 7, column 'x2'" in graph(words)[1]
    assert "with 1 missing cells" in graph(words, "--missing", "don't know")[1]


def test_a_yes_or_no_column_among_measurements_is_read_when_asked_for(graph):
    X = named(ROWS).assign(smokes=np.where(ROWS[:, 0] + ROWS[:, 3] > 0, "yes", "no"))
    written, printed = graph(X)
    assert "smokes" not in written["variables"]
    assert "--ordinal reads 'smokes' too" in printed
    assert "smokes" in graph(X, "--ordinal")[0]["variables"]


def test_a_header_of_numbers_is_not_a_row(graph):
    counts = pd.DataFrame(np.round(30 + 5 * ROWS).astype(int))
    for names, flags in (
        ([900, 71_000, 5400, 310, 88_000, 1200], []),
        ([31, 28, 35, 22, 40, 29], ["--header"]),
    ):
        written, printed = graph(counts.set_axis(names, axis=1), *flags)
        assert written["variables"] == [str(name) for name in names]
        assert "Read 200 rows" in printed
    assert (
        "Read 200 rows of 6" in graph(counts.set_axis(range(900, 0, -150), axis=1), index=True)[1]
    )
    assert "If it holds names, give --header" in graph(counts.set_axis(names, axis=1))[1]
    assert "Read 200 rows" in graph(named(ROWS), header=False)[1]


@pytest.mark.parametrize("name", ["id", "Participant", "wer"])
def test_an_identifier_is_neither_a_node_nor_a_straight_line(graph, name):
    rows, people = panel_from(ROWS, 10)
    X = named(rows)
    written, printed = graph(X.assign(**{name: people + 101}))
    if name != "wer":  # Only its order shows that this one is an identifier.
        assert f"Took '{name}' as saying whose each row is" in printed
        assert_edges(written, BagusCV().fit(X, subjects=people))
    written, printed = graph(X.assign(**{name: people + 101}), "--no-adapt")
    assert written["variables"] == list(X)
    assert f"give --subjects '{name}'" in printed
    written, _ = graph(X.assign(**{name: people + 101}), "--covariates", name)
    assert_edges(written, BagusCV().fit(X, covariates=pd.Series(people).astype(str)))


def test_a_sorted_measurement_stays_and_codes_may_be_called_categories(graph):
    X = named(ROWS).assign(age=np.sort(np.random.default_rng(0).integers(20, 40, 200)))
    assert "age" in graph(X)[0]["variables"]
    assert "give --categories 'age'" in graph(X, "--covariates", "age")[1]
    expected = BagusCV().fit(named(ROWS), covariates=X["age"].astype(str))
    assert_edges(graph(X, "--categories", "age")[0], expected)


def test_each_subjects_rows_are_put_in_order_of_their_dates(graph):
    rows, people = panel_from(ROWS, 10, persistence=0.5)
    days = np.tile(pd.date_range("2024-03-01", periods=10).astype(str), 20)
    newest_first = np.arange(200).reshape(20, 10)[:, ::-1].ravel()
    table = named(rows).assign(id=people, date=days).iloc[newest_first]
    written, _ = graph(table, "--subjects", "id", "--lags", "1")
    assert_edges(written, BagusCV(lags=1).fit(named(rows), subjects=people))


def test_an_identifier_is_no_date_and_a_footnote_no_answer(graph):
    ids = np.random.default_rng(0).permutation(200) + 61_617
    assert "Sorted" not in graph(named(ROWS).assign(id=ids), "--lags", "1")[1]
    words = in_words(ANSWERS // 2, "no", "yes").assign(sex=["F", "F", "F", "M"] * 50)
    words.loc[200, "x0"] = "Source: our survey"
    assert_edges(graph(words)[0], BagusCV(ordinal=True).fit(ANSWERS // 2))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
@pytest.mark.parametrize("step", ["B", "MS"])
def test_dates_in_any_form_give_lags_with_no_flag(graph, form, step):
    X = named(faulty_rows("ar2", 6, 300, persistence=0.8)[1])
    X["x5"] += X["x0"].shift(fill_value=0)
    dates = pd.date_range("1990", periods=300, freq=step)
    written, printed = graph(X.assign(date=dates.strftime(form))[::-1])
    model = BagusCV().fit(X.set_axis(dates))
    assert_edges(written, model)
    assert written["lagged_edges"][0]["source"] == "x0"
    assert "x0 -> x5" in printed
    assert "lagged_edges" not in graph(X.assign(date=dates.strftime(form)), "--no-adapt")[0]


def test_a_column_of_years_dates_the_rows(graph):
    X = named(faulty_rows("ar2", 6, 200, persistence=0.8)[1])
    assert_edges(graph(X.assign(year=np.arange(200) + 1800))[0], BagusCV(lags=1).fit(X))


def test_crossed_identifiers_are_a_question(graph):
    X = named(ROWS).assign(store_id=np.arange(len(ROWS)) % 7, item_id=np.arange(len(ROWS)) % 5)
    written, printed = graph(X)
    assert written is None
    assert "'store_id', 'item_id' could say whose a row is" in printed
    assert graph(X, "--subjects", "store_id")[0]["variables"] == list(named(ROWS))


def test_a_panels_waves_order_each_subjects_rows(graph):
    rows, people = panel_from(standard_rows("ar2", 6, 400)[1], 10, persistence=0.7)
    written, printed = graph(named(rows).assign(id=people, wave=np.arange(400) % 10))
    assert "Took 'wave' as each subject's time" in printed
    assert_edges(written, BagusCV(lags=1).fit(named(rows), subjects=people))


def test_a_subject_is_one_however_the_name_was_typed(graph):
    rows, people = panel_from(ROWS, 10)
    names = [f"Ann {k}" if row % 2 else f"ANN {k}." for row, k in enumerate(people)]
    written, _ = graph(named(rows).assign(participant=names))
    assert_edges(written, BagusCV().fit(named(rows), subjects=people))


def test_a_covariate_that_is_called_time_does_not_order_the_rows(graph):
    X, time = named(faulty_rows("ar2", 6, 200, persistence=0.8)[1]), np.sin(np.arange(200)) + 2
    written, _ = graph(X.assign(time=time), "--lags", "1", "--covariates", "time")
    assert_edges(written, BagusCV(lags=1).fit(X, covariates=time))


def test_one_cure_can_be_ruled_out(graph):
    X = named(faulty_rows("ar2", 8, 400, df=3)[1])
    assert "Student's t" in graph(X)[1]
    written, _ = graph(X, "--heavy-tails", "0", "--no-nonparanormal")
    assert_edges(written, BagusCV(adapt=False).fit(X))


def test_groups_get_the_cures_of_the_largest(graph):
    X, site = named(faulty_rows("ar2", 8, 400, df=3)[1]), ["north"] * 250 + ["south"] * 150
    written, printed = graph(X.assign(site=site), "--group", "site")
    assert "largest group, 'north': heavy_tails=True." in printed
    assert_edges(written, JointBagus(heavy_tails=True).fit(X, site))

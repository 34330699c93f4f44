"""Tables, exports, plots and the bootstrap."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from truth import simulate

from bagus import Bagus, BagusCV, BagusIC, plot

LABELS = ["=a", "$b$", r"$\c", "<d>", "_e", "f"]


@pytest.fixture(scope="module")
def frame():
    return pd.DataFrame(simulate("circle", 6, 400)[1], columns=LABELS)


@pytest.fixture(scope="module")
def model(frame):
    return BagusCV().fit(frame)


def test_edges_are_labelled_and_sorted(model):
    edges = model.edges()
    ring = {frozenset(pair) for pair in zip(LABELS, LABELS[1:] + LABELS[:1], strict=True)}
    assert set(map(frozenset, zip(edges["source"], edges["target"], strict=True))) == ring
    assert edges["partial_correlation"].abs().is_monotonic_decreasing
    np.testing.assert_allclose(edges["partial_correlation"], -0.5, atol=0.1)
    assert list(model.feature_names_in_) == LABELS


def test_labels_that_are_not_strings_carry_through(frame):
    edges = Bagus().fit(frame.set_axis(range(10, 16), axis=1)).edges()
    assert set(edges["source"]) | set(edges["target"]) == set(range(10, 16))


def test_networkx_export(model):
    graph = model.to_networkx()
    assert list(graph.nodes) == LABELS
    assert graph.number_of_edges() == 6
    assert graph["=a"]["$b$"]["partial_correlation"] == model.partial_correlation_[0, 1]
    assert graph["=a"]["$b$"]["weight"] == -model.partial_correlation_[0, 1]


def test_the_summary_keeps_labels_as_text(model):
    summary = model.summary()
    assert "<d> - _e" in str(summary)
    assert "&lt;d&gt; - _e" in summary._repr_html_()
    assert "<d>" not in summary.as_html()


def test_the_path_passes_through_the_fit(model):
    path = model.path()
    assert not path.iloc[0].any()
    assert path.loc[model.v0_, ("=a", "$b$")] == pytest.approx(model.partial_correlation_[0, 1])


@pytest.mark.parametrize("draw", [plot.network, plot.matrix, plot.path])
def test_plots_show_labels_as_text(model, draw):
    ax = draw(model)
    ax.figure.canvas.draw()
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    texts = " ".join(text.get_text() for text in [*ax.texts, *ax.get_xticklabels(), *legend])
    assert r"\$b\$" in texts
    assert "_e" in texts


def test_the_network_has_a_line_per_edge_and_a_colour_per_group(model):
    groups = pd.Series(list("xxxyyy"), index=LABELS[::-1])
    lines, first, second = plot.network(model, groups=groups).collections
    assert len(lines.get_segments()) == 6
    assert len(first.get_offsets()) == len(second.get_offsets()) == 3
    with pytest.raises(ValueError, match="one entry for each"):
        plot.network(model, groups=["x"])


def test_the_tuning_plot_marks_the_choice(model):
    assert plot.tuning(model).lines[-1].get_xdata()[0] == model.v0_
    with pytest.raises(ValueError, match="Use BagusCV or BagusIC"):
        plot.tuning(Bagus())


@pytest.mark.parametrize("estimator", [BagusCV, BagusIC])
@pytest.mark.parametrize("p", [1, 2, 5])
def test_an_empty_graph_works_everywhere(estimator, p):
    X = np.linalg.qr(np.c_[np.ones(200), np.random.default_rng(0).normal(size=(200, p))])[0][:, 1:]
    model = estimator().fit(X)
    assert model.edges().shape == (0, 5)
    assert "The graph is empty" in " ".join(str(model.summary()).split())
    assert model.to_networkx().number_of_nodes() == p
    assert not model.stability(X, n_resamples=3)["is_edge"].any()
    for draw in (plot.network, plot.matrix, plot.tuning, plot.path):
        draw(model).figure.canvas.draw()


def test_stability_separates_true_edges_and_its_intervals_have_the_normal_width(model, frame):
    table = model.stability(frame, n_resamples=100)
    edges = table[table["is_edge"]]
    assert len(edges) == 6
    assert (edges["stability"] == 1).all()
    assert (table.loc[~table["is_edge"], "stability"] < 0.6).all()
    assert edges["partial_correlation"].between(edges["lower"], edges["upper"]).all()
    # No wider than for an unconstrained partial correlation, and of that order.
    saturated = 2 * 1.645 * (1 - 0.5**2) / np.sqrt(400)
    assert 0.5 * saturated < (edges["upper"] - edges["lower"]).mean() < 1.2 * saturated
    pd.testing.assert_frame_equal(table, model.stability(frame, n_resamples=100))


def test_stability_needs_the_training_rows(model, frame):
    with pytest.raises(ValueError, match="rows that were given to fit"):
        model.stability(frame.head(50))


@pytest.mark.parametrize("method", ["edges", "summary", "to_networkx", "path"])
def test_results_need_a_fit(method):
    with pytest.raises(NotFittedError):
        getattr(BagusCV(), method)()

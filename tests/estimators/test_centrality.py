"""Centrality, against NetworkX."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from truth import simulate

from bagus import Bagus


@pytest.mark.parametrize("graph", ["ar2", "random", "star"])
def test_the_measures_agree_with_networkx(graph):
    X = pd.DataFrame(simulate(graph, 14, 300)[1]).add_prefix("x")
    model = Bagus().fit(X.assign(alone=np.random.default_rng(5).normal(size=300)))
    network = model.to_networkx()
    for *_, edge in network.edges(data=True):
        edge["length"] = 1 / edge["weight"]
    expected = {
        "degree": dict(network.degree()),
        "strength": dict(network.degree(weight="weight")),
        "expected_influence": dict(network.degree(weight="partial_correlation")),
        "closeness": nx.closeness_centrality(network, distance="length"),
        "betweenness": nx.betweenness_centrality(network, weight="length", normalized=False),
    }
    expected = pd.DataFrame(expected).rename_axis("variable")
    pd.testing.assert_frame_equal(model.centrality(), expected, check_dtype=False)


def test_intervals_hold_the_true_strengths_and_set_a_hub_apart():
    truth, X = simulate("star", 12, 1500)
    with pytest.warns(UserWarning, match="Constant"):
        model = Bagus().fit(X := np.column_stack([np.ones(1500), X]))
    table = model.centrality(X, n_resamples=60)
    true = np.r_[0, np.abs(truth).sum(axis=1) - 1]
    assert ((table["strength_lower"] <= true) & (true <= table["strength_upper"])).mean() > 0.75
    assert table["strength_lower"][1] > 3 * table["strength_upper"][2:].max()
    assert not table.iloc[0].any()
    with pytest.raises(ValueError, match="need the rows"):
        model.centrality(subjects=np.arange(1500))

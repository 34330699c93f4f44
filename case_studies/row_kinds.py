"""Graphs from simulated questionnaires, panels, shares and counts, beside what users did before.

Each table has 500 rows of a lattice, an AR(2) or a tree. The rivals get the usual repair for each
kind of table: ranks or polychoric correlations, each person's mean removed, or centred logarithms.
"""

import warnings

import numpy as np
import pandas as pd
from _report import Report, make_parser
from _row_kinds import (
    GRAPHS,
    as_answers,
    as_counts,
    as_panel,
    as_shares,
    ebic_lasso,
    polychoric_correlations,
    standard_rows,
    truth_of,
)
from statsmodels.stats.moment_helpers import cov2corr

from bagus import BagusCV, metrics
from bagus._estimators._centrality import measures
from bagus._utils._linalg import partial_correlation
from bagus._utils._parallel import run_tasks

LEVELS = {"five levels": 5, "two levels": 2}
DEPTHS = {"counts of 5,000": 5000, "counts of 300": 300}
KINDS = [*LEVELS, "people", "people in time", "shares", *DEPTHS]
# The posterior and the bootstrap are run on this many of the replicates.
N_SAMPLED = 3


def fit_all(kind: str, rows: np.ndarray, rng: np.random.Generator) -> tuple:
    """Return the table, the arguments of its fit, that fit, the usual one, and a lasso's input."""
    if kind in LEVELS:
        X = as_answers(rows, LEVELS[kind], rng)
        usual = BagusCV(nonparanormal=True).fit(X)
        return X, {}, BagusCV(ordinal=True).fit(X), usual, polychoric_correlations(X)
    if kind.startswith("people"):
        lags = int(kind == "people in time")
        X, people = as_panel(rows, rng, persistence=0.5 * lags)
        centred = X - pd.DataFrame(X).groupby(people).transform("mean").to_numpy()
        model = BagusCV(lags=lags).fit(X, subjects=people)
        return (
            X,
            {"subjects": people},
            model,
            BagusCV(adapt=False).fit(centred),
            np.corrcoef(centred.T),
        )
    X = as_shares(rows, rng)
    X = as_counts(X, DEPTHS[kind], rng) if kind in DEPTHS else X
    logs = np.log(X + 0.5 * (kind in DEPTHS))
    logs -= logs.mean(axis=1, keepdims=True)
    # The lasso's path needs a matrix that is not singular.
    correlation = cov2corr(np.corrcoef(logs.T) + 1e-3 * np.eye(X.shape[1]))
    return X, {}, BagusCV(compositional=True).fit(X), BagusCV(adapt=False).fit(logs), correlation


def judge(kind: str, graph: str, seed: int, is_sampled: bool) -> dict:
    rng = np.random.default_rng([seed, list(GRAPHS).index(graph)])
    truth = truth_of(graph, rng)
    true, edges = partial_correlation(truth), np.triu(truth, 1) != 0
    warnings.simplefilter("ignore", UserWarning)
    X, beside, model, usual, correlation = fit_all(kind, standard_rows(truth, rng), rng)
    lasso = ebic_lasso(correlation, len(X))
    row = {"kind": kind, "graph": graph, "zeros": np.mean(X == 0)}
    for name, partial, adjacency in (
        ("", model.partial_correlation_, model.adjacency_),
        ("usual ", usual.partial_correlation_, usual.adjacency_),
        ("lasso ", partial_correlation(lasso), lasso != 0),
    ):
        row[f"{name}mcc"] = metrics.mcc(truth, adjacency)
        row[f"{name}size"] = (partial * np.sign(true))[edges].sum() / np.abs(true[edges]).sum()
    if is_sampled:
        posterior = model.sample_posterior(X, n_draws=1000, n_chains=2, **beside)
        (lower, upper), listed = posterior.intervals(), np.triu(posterior.adjacency())
        row["coverage"] = ((lower <= true) & (true <= upper))[edges].mean()
        row["false share"] = (listed & ~edges).sum() / listed.sum()
    if is_sampled and kind == "five levels":
        table = model.centrality(X, n_resamples=100)
        for name, values in measures(true - np.eye(len(true))).items():
            row[name] = np.mean(
                (table[f"{name}_lower"] <= values) & (values <= table[f"{name}_upper"])
            )
    return row


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=10, help="of each graph")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    tasks = [
        (kind, graph, options.seed + index, index < N_SAMPLED)
        for kind in KINDS
        for graph in GRAPHS
        for index in range(options.replicates)
    ]
    rows = pd.DataFrame(run_tasks(judge, tasks, n_jobs=-1, description="Tables"))
    table = rows.groupby("kind", sort=False).mean(numeric_only=True)
    table = table.join(rows.pivot_table("mcc", "kind", "graph"))
    print(table.round(2).T.to_string())
    Report.from_options(options).save_table(table, "row_kinds")


if __name__ == "__main__":
    main()

"""JointBagus against each group alone, the pooled rows and GGLasso's group lasso.

All the rows are simulated: four groups of 60 rows on 49 variables, unless a setting says otherwise.
The group lasso sees standardised columns, and is tuned on five folds by held-out likelihood as we
are, and also by GGLasso's extended BIC. "At its best" takes the penalties and the threshold that
give the best MCC, which needs the true graphs. It needs the extra "bench".
"""

import contextlib
import io
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from _report import Report, make_parser
from scipy.stats import multivariate_normal
from sklearn.model_selection import KFold

from bagus import BagusCV, JointBagus, datasets, metrics

P = 49
GRAPHS = ["ar2", "lattice", "random"]
# For each group: its rows, and the share of the common graph that it keeps (None: unrelated).
SETTINGS = {
    "related": [(60, 0.85)] * 4,
    "identical": [(60, 1.0)] * 4,
    "unrelated": [(60, None)] * 4,
    "one unrelated": [(60, 0.85)] * 3 + [(60, None)],
    "300 and 40 rows": [(300, 0.85), (40, 0.85)],
}
LASSO_SETTINGS = ["related", "identical", "unrelated"]
# The group lasso's whole penalty, and the share of it that falls on the groups together.
PENALTIES = np.geomspace(0.4, 0.05, 8)
GROUP_SHARES = [0.02, 0.5, 0.8, 0.98]
THRESHOLDS = [1e-6, 0.02, 0.05, 0.1, 0.15]


def make_edges(graph: str, rng: np.random.Generator, p: int = P) -> np.ndarray:
    """Return the part above the diagonal of a precision matrix with a unit diagonal."""
    if graph == "lattice":
        side = round(np.sqrt(p))
        upper = np.diag(np.arange(1, p) % side > 0, 1) + np.eye(p, k=side)
        return 0.3 * upper * rng.choice([-1, 1], (p, p))
    precision = datasets.make_precision(graph, p, rng)
    return np.triu(precision, 1) / precision[0, 0]


def make_precisions(graph: str, setting: str, rng: np.random.Generator) -> list[np.ndarray]:
    common, precisions = make_edges(graph, rng), []
    for _, kept in SETTINGS[setting]:
        upper = make_edges(graph, rng) if kept is None else common * (rng.random((P, P)) < kept)
        order = rng.permutation(P) if kept is None else np.arange(P)
        links = (upper + upper.T)[np.ix_(order, order)]
        precisions.append(links + max(1, 0.1 - np.linalg.eigvalsh(links)[0]) * np.eye(P))
    return precisions


def fit_joint(tables):
    y = np.repeat(range(len(tables)), [len(X) for X in tables])
    model = JointBagus().fit(np.vstack(tables), y)
    return {"JointBagus": (model.precision_, model.adjacency_)}


def fit_alone(tables):
    models = [BagusCV().fit(X) for X in tables]
    return {"each alone": ([m.precision_ for m in models], [m.adjacency_ for m in models])}


def fit_pooled(tables):
    model = BagusCV().fit(np.vstack([X - X.mean(axis=0) for X in tables]))
    return {"pooled": ([model.precision_] * len(tables), [model.adjacency_] * len(tables))}


def group_lasso_path(tables) -> list[np.ndarray]:
    """Return the precision matrices of the standardised tables, for each pair of penalties."""
    from gglasso.solver.admm_solver import ADMM_MGL

    S, path = np.array([np.corrcoef(X.T) for X in tables]), []
    for share in GROUP_SHARES:
        last = {"Omega": np.array([np.eye(P)] * len(S)), "X": np.array([])}
        for penalty in PENALTIES:
            weights = penalty * (1 - share), penalty * share * np.sqrt(len(S))
            with contextlib.redirect_stdout(io.StringIO()):
                last, _ = ADMM_MGL(
                    S, *weights, "GGL", last["Omega"], X_0=last["X"], tol=1e-5, rtol=1e-3
                )
            path.append(last["Theta"])
    return path


def in_units(precisions, tables):
    scales = [X.std(axis=0) for X in tables]
    return [theta / np.outer(s, s) for theta, s in zip(precisions, scales, strict=True)]


def held_out_score(precisions, training, test) -> float:
    return np.mean(
        [
            multivariate_normal(X.mean(axis=0), np.linalg.inv(theta)).logpdf(new).mean()
            for theta, X, new in zip(precisions, training, test, strict=True)
        ]
    )


def fit_group_lasso(tables, truths):
    from gglasso.helper.model_selection import ebic

    path, scores = group_lasso_path(tables), 0
    for train, test in KFold(5, shuffle=True, random_state=0).split(tables[0]):
        training, held_out = [X[train] for X in tables], [X[test] for X in tables]
        scores += np.array(
            [
                held_out_score(in_units(fit, training), training, held_out)
                for fit in group_lasso_path(training)
            ]
        )
    S, sizes = np.array([np.corrcoef(X.T) for X in tables]), np.array([len(X) for X in tables])
    choices = {
        "group lasso, held out": (path[np.argmax(scores)], THRESHOLDS[0]),
        "group lasso, extended BIC": (
            min(path, key=lambda fit: ebic(S, fit, sizes, 0.1)),
            THRESHOLDS[0],
        ),
        "group lasso at its best": max(
            product(path, THRESHOLDS), key=lambda c: mean_mcc(truths, np.abs(c[0]) > c[1])
        ),
    }
    return {
        name: (in_units(fit, tables), np.abs(fit) > threshold)
        for name, (fit, threshold) in choices.items()
    }


def mean_mcc(truths, graphs) -> float:
    return np.mean([metrics.mcc(*pair) for pair in zip(truths, graphs, strict=True)])


def differing(graphs) -> np.ndarray:
    present = np.array(graphs) != 0
    return np.triu(present.any(axis=0) & ~present.all(axis=0), 1)


def measure(truths, precisions, graphs) -> dict[str, float]:
    """``divergence`` is Kullback and Leibler's: the log-likelihood lost on a new row."""
    ratios = [np.linalg.solve(*pair) for pair in zip(truths, precisions, strict=True)]
    real, listed = differing(truths), differing(graphs)
    return {
        "mcc": mean_mcc(truths, graphs),
        "divergence": np.mean([np.trace(r) - np.linalg.slogdet(r)[1] - P for r in ratios]) / 2,
        "real": real.sum(),
        "listed": listed.sum(),
        "listed_falsely": np.sum(listed & ~real),
    }


def run_replicate(graph: str, setting: str, seed: int, with_lasso: bool) -> list[dict]:
    rng = np.random.default_rng([seed, GRAPHS.index(graph), list(SETTINGS).index(setting)])
    truths = make_precisions(graph, setting, rng)
    tables = [
        datasets.make_samples(truth, n, rng)
        for truth, (n, _) in zip(truths, SETTINGS[setting], strict=True)
    ]
    methods = [fit_joint, fit_alone, fit_pooled]
    if with_lasso and setting in LASSO_SETTINGS:
        methods.append(lambda tables: fit_group_lasso(tables, truths))
    rows = []
    for method in methods:
        began = time.process_time()
        fits = method(tables)
        about = {"setting": setting, "graph": graph, "cpu_seconds": time.process_time() - began}
        rows += [about | {"method": name} | measure(truths, *fit) for name, fit in fits.items()]
    return rows


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=5, help="for each setting and graph")
    parser.add_argument("--seed", type=int, default=0, help="that of the first replicate")
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--no-lasso", action="store_true", help="leave out the group lasso")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.replicates)
    warnings.simplefilter("ignore", UserWarning)  # Now and then, a chance trend.
    if not options.no_lasso:  # It compiles on first use, which should not be timed.
        group_lasso_path(np.random.default_rng(0).standard_normal((2, 60, P)))
    rows = [
        row
        for setting, graph, seed in product(options.settings, GRAPHS, seeds)
        for row in run_replicate(graph, setting, seed, not options.no_lasso)
    ]
    table = pd.DataFrame(rows).groupby(["setting", "graph", "method"], sort=False).mean()
    print(table.round(2).to_string())
    Report.from_options(options).save_table(table, "groups")


if __name__ == "__main__":
    main()

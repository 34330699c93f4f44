"""Graphs from rows with hidden factors, heavy tails or time order.

"simulated" sets BagusCV beside its plain model, on dated rows, and beside GGLasso's
latent-variable lasso, which needs the package gglasso. "stocks" scores later daily returns of the
S&P 500 by models of the earlier ones, and needs the prices in the folder named by BAGUS_DATA.
"""

import contextlib
import io
import itertools

import numpy as np
import pandas as pd
from _real_rows import FAULTS, make_graph, make_rows
from _replicates import add_run_options
from _report import Report, make_parser
from real_graphs import FOLDS, read
from scipy.stats import norm
from sklearn.covariance import GraphicalLassoCV, LedoitWolf, log_likelihood
from sklearn.preprocessing import QuantileTransformer, StandardScaler

from bagus import BagusCV, baselines, metrics
from bagus._utils._linalg import partial_correlation
from bagus._utils._parallel import run_tasks

GRAPHS = ("ar2", "random", "lattice", "hubs")
P, N = 49, 400
# The latent-variable lasso penalises the graph, and the factors by a multiple of that penalty.
GRAPH_PENALTIES = np.geomspace(0.2, 0.00625, 6)
FACTOR_MULTIPLES = (1.6, 2.5, 4, 6)
# With hindsight it may also drop the partial correlations below one of these.
THRESHOLDS = (0, 0.01, 0.025, 0.05, 0.1)
TRAINING_DAYS = 900


def latent_lasso_path(X: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the sparse part and the whole precision of the standardised X, at each penalty."""
    from gglasso.solver.single_admm_solver import ADMM_SGL

    S, fits = np.corrcoef(X.T), []
    for multiple in FACTOR_MULTIPLES:
        start = np.eye(P)
        for penalty in GRAPH_PENALTIES:
            with contextlib.redirect_stdout(io.StringIO()):
                fit, _ = ADMM_SGL(
                    S, penalty, start, tol=1e-6, rtol=1e-4, latent=True, mu1=multiple * penalty
                )
            start = fit["Omega"]
            fits.append((fit["Theta"], fit["Omega"]))
    return fits


def latent_lasso_scores(truth: np.ndarray, X: np.ndarray) -> dict[str, float]:
    """Tune by held-out likelihood, as BagusCV is, and also with hindsight of the true graph."""
    held_out = []
    for train, test in FOLDS.split(X):
        rows = StandardScaler().fit(X[train]).transform(X[test])
        held_out.append(
            [
                log_likelihood(rows.T @ rows / len(rows), whole)
                for _, whole in latent_lasso_path(X[train])
            ]
        )
    scores = np.array(
        [
            [
                metrics.mcc(truth, np.abs(partial_correlation(sparse)) > least)
                for least in THRESHOLDS
            ]
            for sparse, _ in latent_lasso_path(X)
        ]
    )
    return {
        "latent lasso": scores[np.mean(held_out, axis=0).argmax(), 0],
        "best penalties": scores[:, 0].max(),
        "best threshold too": scores.max(),
    }


def replicate(graph: str, fault: str, seed: int) -> dict:
    truth = make_graph(graph, P, seed)
    X = make_rows(truth, N, seed, **FAULTS[fault])
    row = {"graph": graph, "rows": fault}
    for name, model in {"plain": BagusCV(adapt=False), "default": BagusCV()}.items():
        row[name] = metrics.mcc(truth, model.fit(pd.DataFrame(X).rename_axis("time")).adjacency_)
    faults = FAULTS[fault]
    chosen = model.n_factors_, bool(np.isfinite(model.df_)), model.lags_
    row["chose rightly"] = chosen == (
        faults.get("n_factors", 0),
        "df" in faults,
        "persistence" in faults,
    )
    return row | (latent_lasso_scores(truth, X) if fault == "factors" else {})


def simulated(replicates: int, n_jobs: int) -> pd.DataFrame:
    tasks = list(itertools.product(GRAPHS, FAULTS, range(replicates)))
    rows = run_tasks(replicate, tasks, n_jobs=n_jobs, description="Replicates")
    return pd.DataFrame(rows).groupby(["graph", "rows"], sort=False).mean()


def stocks() -> pd.DataFrame:
    """Score the later days. All methods get the same columns, scaled by the earlier days alone."""
    returns = np.log(read("sp500_prices.csv")).diff().dropna().to_numpy()
    scalers = {
        "returns": StandardScaler(),
        "normal scores": QuantileTransformer(
            n_quantiles=TRAINING_DAYS, output_distribution="normal"
        ),
    }
    methods = {
        "BagusCV": BagusCV(cv=FOLDS),
        "BagusCV, plain": BagusCV(cv=FOLDS, adapt=False),
        "GraphicalLassoCV": GraphicalLassoCV(cv=FOLDS),
        "baselines.GLasso": baselines.GLasso(cv=FOLDS),
        "Ledoit-Wolf": LedoitWolf(),
    }
    table = pd.DataFrame(index=pd.Index(methods, name="method"), columns=list(scalers), dtype=float)
    for scale, scaler in scalers.items():
        X = scaler.fit(returns[:TRAINING_DAYS]).transform(returns)
        if scale == "normal scores":
            # The transformer sends the extremes to 5.2, further out than so few ranks can support.
            X = np.clip(X, *norm.ppf([1 / (TRAINING_DAYS + 1), 1 - 1 / (TRAINING_DAYS + 1)]))
        for name, model in methods.items():
            table.loc[name, scale] = model.fit(X[:TRAINING_DAYS]).score(X[TRAINING_DAYS:])
    return table


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("study", choices=["simulated", "stocks"])
    add_run_options(parser, replicates=5)
    options = parser.parse_args()
    table = stocks() if options.study == "stocks" else simulated(options.replicates, options.n_jobs)
    print(table.round(2).to_string(na_rep=""))
    Report.from_options(options).save_table(table, f"real_rows_{options.study}")


if __name__ == "__main__":
    main()

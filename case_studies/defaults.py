"""BagusCV() beside the plain model, BagusCV(adapt=False).

"simulated" gives each the tables of one fault at a time. "real" holds out the last third of a dated
table, and a random third of any other, several times over. It scores the log-likelihood of those
rows in their own units. Where some links are known, it also judges the whole table's graph by them.
"""

import time
import warnings

import numpy as np
import pandas as pd
from _faults import FAULTS, TRUTH, simulate
from _real_tables import Case, cases
from _replicates import add_run_options
from _report import Report, make_parser

from bagus import BagusCV, metrics
from bagus._utils._parallel import run_tasks

MODELS = {"plain": BagusCV(adapt=False), "default": BagusCV()}
N_SPLITS = 5


def fit(model: BagusCV, X: pd.DataFrame, weights: np.ndarray | None = None) -> BagusCV:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return BagusCV(**model.get_params()).fit(X, sample_weight=weights)


def under_fault(fault: str, seed: int) -> dict[str, object]:
    (X, weights), p = simulate(fault, seed), len(TRUTH)
    row: dict[str, object] = {"fault": fault}
    graphs = []
    for name, model in MODELS.items():
        start = time.process_time()
        graphs.append(fit(model, X, weights).adjacency_[:p, :p])
        row |= {
            name: metrics.mcc(TRUTH, graphs[-1]),
            f"{name} seconds": time.process_time() - start,
        }
    return row | {"same graph": np.array_equal(*graphs)}


def cures(model: BagusCV) -> str:
    done = {
        "totals": model._cleaning.totals is not None,
        "lags": model.lags_,
        "trend": "trend" in model._chosen,
        "scores": "nonparanormal" in model._chosen,
        "tails": np.isfinite(model.df_),
        "factors": model.n_factors_,
    }
    return ", ".join(filter(done.get, done)) or "none"


def on_real_table(name: str, case: Case) -> dict[str, object]:
    X, n, gains = case.X, len(case.X), []
    for seed in range(1 if case.is_dated else N_SPLITS):
        order = np.arange(n) if case.is_dated else np.random.default_rng(seed).permutation(n)
        test = order >= 2 * n // 3
        plain, default = (fit(model, X[~test]).score(X[test]) for model in MODELS.values())
        gains.append((default - plain) / X.shape[1])
    whole = {kind: fit(model, X) for kind, model in MODELS.items()}
    row = {"table": name, "cures": cures(whole["default"]), "gain": np.mean(gains)}
    row["least gain"] = min(gains)
    if case.known is not None:
        row |= {kind: metrics.mcc(case.known, model.adjacency_) for kind, model in whole.items()}
    return row


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("study", choices=["simulated", "real"])
    add_run_options(parser, replicates=20)
    options = parser.parse_args()
    if options.study == "real":
        rows = run_tasks(
            on_real_table, list(cases().items()), n_jobs=options.n_jobs, description="Tables"
        )
        table = pd.DataFrame(rows).set_index("table")
    else:
        tasks = [(fault, seed) for fault in FAULTS for seed in range(options.replicates)]
        rows = run_tasks(under_fault, tasks, n_jobs=options.n_jobs, description="Tables")
        table = pd.DataFrame(rows).groupby("fault", sort=False).mean()
    print(table.round(3).to_string(na_rep=""))
    Report.from_options(options).save_table(table, f"defaults_{options.study}")


if __name__ == "__main__":
    main()

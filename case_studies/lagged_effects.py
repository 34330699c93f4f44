"""Does lagged_edges() find which column leads which? Simulated data, beside Granger's tests.

The rows follow a vector autoregression of 25 columns, whose shocks are on a lattice. The rival is
the t test of each lagged column in the full least-squares regression, with a mean for each subject,
under Benjamini and Hochberg's rule. It is run at two rates.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from _faults import TRUTH
from _replicates import add_run_options
from _report import Report, make_parser
from scipy import stats
from sklearn.metrics import matthews_corrcoef

from bagus import BagusCV, datasets, metrics
from bagus._utils._parallel import run_tasks

P, BURN_IN = len(TRUTH), 50
BETWEEN = ~np.eye(P, dtype=bool)
RATES = (0.05, 0.1)


@dataclass(frozen=True)
class Setting:
    n_effects: int = 30
    sizes: tuple[float, float] = (0.2, 0.4)
    own: float = 0.3
    n_rows: int = 500
    n_subjects: int = 1


SETTINGS = {
    "30 effects of 0.2 to 0.4": Setting(),
    "30 weak ones, of 0.1 to 0.25": Setting(sizes=(0.1, 0.25)),
    "90 of 0.1 to 0.3": Setting(90, (0.1, 0.3)),
    "The first, in 100 rows": Setting(n_rows=100),
    "The first, in 50 people of 10 rows": Setting(n_subjects=50),
    "No effects": Setting(0),
    "No effects, in random walks": Setting(0, own=1),
}


def simulate(setting: Setting, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the effects, with a row for each target; the rows; and their subjects."""
    rng, n = np.random.default_rng(seed), setting.n_effects
    effects = np.full((P, P), 2.0)
    while n and np.abs(np.linalg.eigvals(effects)).max() > 0.95:
        effects = setting.own * np.eye(P)
        places = rng.choice(np.flatnonzero(BETWEEN), n, replace=False)
        effects.flat[places] = rng.uniform(*setting.sizes, n) * rng.choice([-1, 1], n)
    effects = effects if n else setting.own * np.eye(P)
    length = setting.n_rows // setting.n_subjects
    rows = datasets.make_samples(TRUTH, setting.n_subjects * (BURN_IN + length), rng)
    rows = rows.reshape(-1, setting.n_subjects, P)
    for t in range(1, len(rows)):
        rows[t] += rows[t - 1] @ effects.T
    rows = rows[BURN_IN:] + rng.normal(size=(setting.n_subjects, P))
    return effects, rows.swapaxes(0, 1).reshape(-1, P), np.arange(setting.n_rows) // length


def granger_p_values(X: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    later = np.flatnonzero(np.diff(subjects) == 0) + 1
    design = np.c_[X[later - 1], np.eye(subjects.max() + 1)[subjects[later]]]
    inverse, df = np.linalg.inv(design.T @ design), len(design) - design.shape[1]
    slopes = inverse @ design.T @ X[later]
    variances = np.sum((X[later] - design @ slopes) ** 2, axis=0) / df
    t = (slopes / np.sqrt(np.outer(inverse.diagonal(), variances)))[:P].T
    return 2 * stats.t.sf(np.abs(t), df)


def replicate(name: str, seed: int) -> dict[str, object]:
    effects, X, subjects = simulate(SETTINGS[name], seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = BagusCV(lags=1).fit(X, subjects=subjects if subjects.any() else None)
    ours, edges = np.zeros((P, P), dtype=bool), model.lagged_edges()
    ours[edges["target"], edges["source"]] = True
    q_values = stats.false_discovery_control(granger_p_values(X, subjects)[BETWEEN])
    found = {"bagus": ours[BETWEEN]} | {f"granger {rate}": q_values <= rate for rate in RATES}
    row, true = (
        {"setting": name, "graph": metrics.mcc(TRUTH, model.adjacency_)},
        effects[BETWEEN] != 0,
    )
    for method, listed in found.items():
        row[method] = matthews_corrcoef(true, listed) if true.any() else np.nan
        row[f"{method} false"] = np.sum(listed & ~true)
    return row


def main() -> None:
    parser = make_parser(__doc__)
    add_run_options(parser, replicates=20)
    options = parser.parse_args()
    tasks = [(name, seed) for name in SETTINGS for seed in range(options.replicates)]
    rows = run_tasks(replicate, tasks, n_jobs=options.n_jobs, description="Replicates")
    table = pd.DataFrame(rows).groupby("setting", sort=False).mean()
    print(table.round(2).to_string(na_rep=""))
    Report.from_options(options).save_table(table, "lagged_effects")


if __name__ == "__main__":
    main()

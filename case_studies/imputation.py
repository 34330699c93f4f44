"""BagusCV().impute beside scikit-learn's IterativeImputer, on real tables.

A tenth of each table's cells are hidden at random, and each method gets the rest. The error is the
mean absolute one, with each column in units of its own standard deviation. The rival runs with its
Bayesian ridge and with extremely randomised trees, on standardised columns. For a dated table it
also gets each row's neighbours in time, as further columns.
"""

import warnings

import numpy as np
import pandas as pd
from _real_tables import Case, cases
from _report import Report, make_parser
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from bagus import BagusCV
from bagus._utils._parallel import run_tasks

HIDDEN, MOST_ROWS, MOST_COLUMNS = 0.1, 1500, 30
RIVALS = {
    "ridge": IterativeImputer(random_state=0),
    "trees": IterativeImputer(
        ExtraTreesRegressor(50, min_samples_leaf=2, max_features=0.5, random_state=0), max_iter=4
    ),
}


def compare(name: str, case: Case) -> dict[str, object]:
    rng, X = np.random.default_rng(0), case.X.iloc[:, :MOST_COLUMNS].astype(float)
    if len(X) > MOST_ROWS:
        X = X.sample(MOST_ROWS, random_state=0)
    hidden = (rng.random(X.shape) < HIDDEN) & X.notna().to_numpy()
    seen = X.mask(hidden)

    def error(filled: pd.DataFrame) -> float:
        return float(((filled - X).abs() / X.std()).to_numpy()[hidden].mean())

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        filled, std = BagusCV().fit(seen).impute(seen, return_std=True)
        row = {"table": name, "bagus": error(filled)}
        row["coverage"] = ((filled - X).abs() <= 1.645 * std).to_numpy()[hidden].mean()
        scaled = (seen - seen.mean()) / seen.std()
        given = np.hstack([scaled.shift(lag) for lag in ((0, 1, -1) if case.is_dated else (0,))])
        for kind, rival in RIVALS.items():
            guesses = rival.fit_transform(given)[:, : X.shape[1]]
            row[kind] = error(pd.DataFrame(guesses, X.index, X.columns) * seen.std() + seen.mean())
    return row


def main() -> None:
    options = make_parser(__doc__).parse_args()
    rows = run_tasks(compare, list(cases().items()), n_jobs=-1, description="Tables")
    table = pd.DataFrame(rows).set_index("table")
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, "imputation")


if __name__ == "__main__":
    main()

"""Reconcile real hierarchies, beside hierarchicalforecast's MinT with shrinkage.

All methods reconcile the same base forecasts, those of statsforecast's AutoETS, and both packages
must be installed. With --own, `SeriesForecaster` forecasts with and without ``hierarchy`` instead.
A score is the RMSE of a level over that of the base forecasts, averaged over the levels.
"""

import warnings

import numpy as np
import pandas as pd
from _hierarchies import HIERARCHIES, Hierarchy
from _report import Report, make_parser
from joblib import Parallel, delayed
from sklearn.covariance import graphical_lasso

from bagus.forecast import SeriesForecaster, reconcile

LEVEL = 0.9
_PENALTY = 0.2  # the best of 0.1, 0.2, 0.4 and 0.6 on the origins for development


def auto_ets(past: np.ndarray, season: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    from statsforecast.models import AutoETS

    fits = [AutoETS(season_length=season).forecast(y.copy(), steps, fitted=True) for y in past.T]
    return np.transpose([x["mean"] for x in fits]), np.transpose([x["fitted"] for x in fits])


def by_lasso(base: np.ndarray, errors: np.ndarray, summing: np.ndarray) -> np.ndarray:
    sizes, n_sums = np.sqrt(np.mean(errors**2, axis=0)), len(summing) - summing.shape[1]
    correlation = (errors / sizes).T @ (errors / sizes) / len(errors) + 0.1 * np.eye(len(sizes))
    covariance = graphical_lasso(correlation, _PENALTY, max_iter=10, tol=0.01)[0]
    constraints = np.hstack([np.eye(n_sums), -summing[:n_sums]])
    spread = constraints @ (covariance * np.outer(sizes, sizes))
    return base - base @ constraints.T @ np.linalg.solve(spread @ constraints.T, spread)


def same_base(hierarchy: Hierarchy, past: pd.DataFrame) -> dict[str, np.ndarray]:
    from hierarchicalforecast.methods import MinTrace

    warnings.simplefilter("ignore")
    summing = hierarchy.summing(past.columns)[0].to_numpy()
    # AutoETS takes no gaps, so a closed day gets the values of a week before.
    values = past.fillna(past.shift(hierarchy.season)).ffill().bfill().to_numpy() @ summing.T
    base, fitted = auto_ets(values, hierarchy.season, hierarchy.steps)
    shrunk = MinTrace("mint_shrink").fit_predict(summing, base.T, values.T, fitted.T)["mean"]
    return {
        "base": base,
        "bagus": reconcile(base, values - fitted, summing),
        "shrinkage": shrunk.T,
        "graphical_lasso": by_lasso(base, values - fitted, summing),
        "bottom_up": base[:, -summing.shape[1] :] @ summing.T,
    }


def own(hierarchy: Hierarchy, past: pd.DataFrame) -> dict[str, np.ndarray]:
    """The base is then the sum of the series' forecasts, made with no hierarchy."""
    warnings.simplefilter("ignore")
    model, figures = SeriesForecaster().fit(past), {}
    summing = hierarchy.summing(past.columns)[0].to_numpy()
    means = model.forecast(hierarchy.steps).summary_frame()["mean"].to_numpy()
    ahead = model.set_params(hierarchy=hierarchy.levels).forecast(hierarchy.steps)
    levels = [*(ahead.aggregate(by=each) for each in [None, *hierarchy.levels]), ahead]
    table = pd.concat([each.summary_frame(LEVEL) for each in levels], ignore_index=True)
    for name, column in {"bagus": "mean", "lower": "lower", "upper": "upper"}.items():
        figures[name] = table[column].to_numpy().reshape(-1, hierarchy.steps).T
    return figures | {"base": means.reshape(-1, hierarchy.steps).T @ summing.T}


def scores(hierarchy: Hierarchy, is_own: bool, is_development: bool, n_jobs: int) -> pd.Series:
    bottom = hierarchy.load()
    summing, levels = hierarchy.summing(bottom.columns)
    origins = hierarchy.origins(len(bottom), is_development)
    if is_own:  # A forecast counts from the last value, so the day before must not be a closed one.
        origins = [bottom.index.get_loc(bottom[:row].dropna().index[-1]) + 1 for row in origins]
    pasts = [bottom[max(row - hierarchy.memory, 0) : row] for row in origins]
    runs = Parallel(n_jobs)(delayed(own if is_own else same_base)(hierarchy, x) for x in pasts)
    actual = np.vstack([bottom[row : row + hierarchy.steps] for row in origins])
    actual = actual @ summing.to_numpy().T
    known = ~np.isnan(actual).any(axis=1)
    figures = {name: np.vstack([run[name] for run in runs])[known] for name in runs[0]}

    def by_level(cells: np.ndarray) -> pd.Series:
        return pd.Series(cells.mean(axis=0)).groupby(levels.to_numpy(), sort=False).mean()

    actual, facts = actual[known], {"series": len(summing)}
    if is_own:
        coverage = by_level((figures.pop("lower") <= actual) & (actual <= figures.pop("upper")))
        print(coverage.round(3).to_dict())
        facts |= {"total": coverage.iloc[0], "bottom": coverage.iloc[-1]}
        facts |= {"least_between": coverage[1:-1].min(), "most_between": coverage[1:-1].max()}
    errors = pd.DataFrame({x: by_level((each - actual) ** 2) ** 0.5 for x, each in figures.items()})
    return pd.concat([pd.Series(facts), errors.div(errors.pop("base"), axis=0).mean()])


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--own", action="store_true", help="test hierarchy= and its intervals")
    parser.add_argument("--development", action="store_true", help="use only the earlier origins")
    parser.add_argument("--n-jobs", type=int)
    options, rows = parser.parse_args(), {}
    for name, hierarchy in HIERARCHIES.items():
        rows[name] = scores(hierarchy, options.own, options.development, options.n_jobs)
        print(name, rows[name].round(3).to_dict(), flush=True)
    if not options.development:
        table = pd.DataFrame(rows).T.rename_axis("panel")
        name = "hierarchies_own" if options.own else "hierarchies"
        Report.from_options(options).save_table(table, name)


if __name__ == "__main__":
    main()

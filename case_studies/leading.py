"""Forecast series that follow others, and a scenario, beside the true model or a VAR.

The US growth rates come with statsmodels. All the other panels are simulated.
"""

import numpy as np
import pandas as pd
from _report import Report, make_parser
from joblib import Parallel, delayed
from statsmodels.datasets import macrodata
from statsmodels.tsa.api import VAR

from bagus.forecast import SeriesForecaster

_FOLLOWERS, _NOISE, _N_PANELS, _N_ORIGINS = [2, 3, 4, 5], 0.4, 25, 8
_LEADERS = {"white noise": 0.0, "an AR(1)": 0.7, "a random walk": 1.0}


def by_month(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(100 + values, pd.date_range("1990", periods=len(values), freq="MS"))


def next_means(model: SeriesForecaster, steps: int = 1, given: object = None) -> np.ndarray:
    return model.forecast(steps, given=given).summary_frame()["mean"].to_numpy().reshape(-1, steps)


def followers(persistence: float, n: int, seed: int) -> np.ndarray:
    """Give the squared errors of four followers: with two leaders, alone, and the true model's."""
    shocks = np.random.default_rng(seed).normal(size=(n + _N_ORIGINS, 8))
    shocks[:, _FOLLOWERS] *= _NOISE
    values = shocks.copy()
    for row in range(3, len(values)):
        values[row] += np.r_[persistence, persistence, 0, 0.3, 0, 0.3, 0.5, 0.5] * values[row - 1]
        values[row, _FOLLOWERS] += [0.9 * values[row - 1 - x % 3, x % 2] for x in _FOLLOWERS]
    table, errors = by_month(values), []
    for learns in (True, False):
        model = SeriesForecaster(cross_learning=learns, refit_every=None).fit(table[:n])
        means = [next_means(model.update(table[:row]))[:, 0] for row in range(n, len(table))]
        errors.append(table[n:].to_numpy() - means)
    return np.mean(np.array([*errors, shocks[n:]])[..., _FOLLOWERS] ** 2, axis=(1, 2))


def investment(row: int) -> np.ndarray:
    levels = macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]
    growth = 100 * np.log(levels).set_axis(pd.date_range("1959", periods=203, freq="QS")).diff()[1:]
    past, means = growth[:row], []
    for learns in (True, False):
        means.append(next_means(SeriesForecaster(cross_learning=learns).fit(past))[2, 0])
    means.append(VAR(past.to_numpy()).fit(2).forecast(past.to_numpy(), 1)[0, 2])
    return (growth.iloc[row, 2] - np.array(means)) ** 2


def scenario(seed: int, steps: int = 8) -> np.ndarray:
    """Give a VAR(1)'s squared misses of its conditional mean: given a path, and given nothing."""
    coefficients = np.array([[0.7, 0, 0], [0.5, 0.4, 0], [0, 0, 0.5]])
    shocks = np.array([[1, 0.5, 0.6], [0.5, 1, 0.3], [0.6, 0.3, 1]])
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(3), shocks, 300)
    for row in range(1, len(values)):
        values[row] += coefficients @ values[row - 1]
    powers, rows = [np.linalg.matrix_power(coefficients, k) for k in range(steps + 1)], range(steps)
    means = 100 + np.concatenate([each @ values[-1] for each in powers[1:]])
    responses = np.block([[powers[abs(i - j)] * (i >= j) for j in rows] for i in rows])
    covariance = responses @ np.kron(np.eye(steps), shocks) @ responses.T
    exact = means + covariance[:, ::3] @ np.linalg.solve(covariance[::3, ::3], 103 - means[::3])
    model, exact = SeriesForecaster().fit(by_month(values)), exact.reshape(steps, 3).T
    ours = next_means(model, steps, {0: [103] * steps}), next_means(model, steps)
    return np.array([*(np.mean((each - exact)[1:] ** 2) for each in ours), 0])


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    tasks = {
        f"Followers of {name}, {n} values": [(followers, x, n, seed) for seed in range(_N_PANELS)]
        for name, x in _LEADERS.items()
        for n in (120, 300)
    }
    tasks["Growth of US investment"] = [(investment, row) for row in range(-40, 0)]
    tasks["A scenario of eight steps"] = [(scenario, seed) for seed in range(_N_PANELS)]
    rows = {}
    for name, own in tasks.items():
        squares = Parallel(options.n_jobs)(delayed(work)(*rest) for work, *rest in own)
        rows[name] = np.sqrt(np.mean(squares, axis=0))
        print(name, rows[name].round(3), flush=True)
    table = pd.DataFrame(rows, ["together", "alone", "reference"]).T.rename_axis("task")
    Report.from_options(options).save_table(table, "leading")


if __name__ == "__main__":
    main()

"""Does the posterior predictive forecast the rest of a day better than the mode?

Only the training days of backtests.py are used, so its test days stay unseen. Run with BAGUS_DATA
naming the folder of the data files.
"""

from typing import Self

import numpy as np
import pandas as pd
from _posterior_trials import cached, trial_parser
from _report import Report
from _series import SERIES

from bagus import Bagus, forecast

SHORT_HISTORY, DAYS_SCORED = 30, 30


class PosteriorPredictive:
    """Gives the forecaster the covariance of a new row, averaged over the posterior."""

    def __init__(self, n_factors: int) -> None:
        self.n_factors = n_factors

    def fit(self, X: np.ndarray) -> Self:
        mode = Bagus(n_factors=self.n_factors).fit(X)
        posterior = mode.sample_posterior(X, n_draws=300, n_chains=1, n_warmup=100)
        self.precision_ = np.linalg.inv(posterior.covariance)
        return self


ESTIMATORS = {
    "mode": None,
    "posterior": PosteriorPredictive(0),
    "posterior_with_a_factor": PosteriorPredictive(1),
}


def trial(name: str, n_days: int | None, estimator: str) -> float:
    """Return the error over the last training days, after a fit to ``n_days`` before, or all."""
    series = SERIES[name]
    first_scored = series.start - DAYS_SCORED
    n_days = n_days or first_scored
    forecaster = forecast.IntradayForecaster(
        ESTIMATORS[estimator], refit_every=None, holidays=series.holidays
    )
    history = series.load().iloc[first_scored - n_days : series.start]
    result = forecast.backtest(history, series.seen, n_days, forecaster=forecaster, methods=[])
    return float(result.table()["aafe"].iloc[0])


def main() -> None:
    options = trial_parser(__doc__).parse_args()
    errors = {
        (length, series): {name: cached(options, trial, series, days, name) for name in ESTIMATORS}
        for length, days in {"long": None, "short": SHORT_HISTORY}.items()
        for series in SERIES
    }
    table = pd.DataFrame(errors).T.rename_axis(["history", "series"])
    ratios = table.drop(columns="mode").div(table["mode"], axis=0)
    for length, mean in np.exp(np.log(ratios).groupby("history").mean()).iterrows():
        ratios.loc[(length, "geometric mean"), :] = mean
    ratios = ratios.sort_index(level="history", sort_remaining=False)
    print(f"Average absolute forecast error over the mode's\n{ratios.round(3).to_string()}")
    Report.from_options(options).save_table(ratios, "posterior_forecasts")


if __name__ == "__main__":
    main()

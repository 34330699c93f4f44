"""How the posterior fails on rows that break its model, and what mends it. Simulated data."""

import numpy as np
import pandas as pd
from _posterior_trials import cached, score_intervals, score_probabilities, simulate, trial_parser
from _report import Report
from scipy.signal import lfilter

from bagus import Bagus

GRAPH, P, N_SAMPLES, REPLICATES = "random", 30, 200, 8
# For each fault: how it spoils the rows, and the arguments that allow for it.
FAULTS = {
    "none": (lambda X, rng: X, {}),
    "20% of cells missing": (lambda X, rng: np.where(rng.random(X.shape) < 0.2, np.nan, X), {}),
    "Student-t rows": (
        lambda X, rng: X / np.sqrt(rng.chisquare(3, (len(X), 1)) / 3),
        {"heavy_tails": True},
    ),
    "serial rows": (lambda X, rng: lfilter([1], [1, -0.8], X, axis=0), {"lags": 1}),
    "hidden factors": (
        lambda X, rng: (
            X + rng.normal(size=(len(X), 2)) @ rng.normal(0, 0.6, (2, X.shape[1])) * X.std(axis=0)
        ),
        {"n_factors": 2},
    ),
    "log-normal columns": (lambda X, rng: np.exp(X / X.std(axis=0)), {"nonparanormal": True}),
    "yes-or-no columns": (lambda X, rng: (X > 0).astype(float), {"ordinal": True}),
}


def trial(fault: str, arguments: dict[str, int], seed: int) -> dict[str, float]:
    truth, X = simulate(GRAPH, P, seed, N_SAMPLES)
    X = FAULTS[fault][0](X, np.random.default_rng([seed, 2]))
    posterior = Bagus(**arguments).fit(X).sample_posterior(X, n_draws=500, n_chains=2)
    return score_probabilities(truth, posterior.edge_probability) | score_intervals(
        truth, posterior
    )


def main() -> None:
    options = trial_parser(__doc__).parse_args()
    rows = {}
    for fault, (_, remedy) in FAULTS.items():
        for arguments in [{}, remedy] if remedy else [{}]:
            trials = [cached(options, trial, fault, arguments, seed) for seed in range(REPLICATES)]
            option = ", ".join(f"{name}={value}" for name, value in arguments.items())
            rows[fault, option] = pd.DataFrame(trials).mean()
    table = pd.DataFrame(rows).T.rename_axis(["fault", "option"])
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, "posterior_misfit")


if __name__ == "__main__":
    main()

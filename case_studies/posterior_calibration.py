"""Do the posterior's edge probabilities and intervals mean what they say? Simulated data."""

import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _posterior_trials import (
    FDR,
    GRAPHS,
    by_pair,
    cached,
    score_intervals,
    score_probabilities,
    simulate,
    trial_parser,
)
from _report import Report
from matplotlib.figure import Figure

from bagus import BagusCV

REPLICATES = {50: 20, 200: 10}
# So many of those data sets are sampled a second time, with another seed for the chains.
REPEATED = {50: 5, 200: 1}
BIN_EDGES = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1])
FEWEST_IN_BIN = 30
WIDE_GAP = 0.15


def trial(
    graph: str, p: int, seed: int, random_state: int
) -> tuple[dict[str, float], pd.DataFrame, np.ndarray]:
    """Return the scores, the sums over each bin of probability, and the pairs' probabilities."""
    truth, X = simulate(graph, p, seed)
    model = BagusCV().fit(X)
    began = time.process_time()
    posterior = model.sample_posterior(X, random_state=random_state)
    scores = {"seconds": time.process_time() - began, "warned": float(not posterior.converged)}
    scores |= {"draws": posterior.n_draws, "probability_error": posterior.probability_error}
    scores |= score_probabilities(truth, posterior.edge_probability, posterior.adjacency(FDR))
    scores |= score_intervals(truth, posterior)
    of_mode = score_probabilities(truth, model.edge_probability_)
    scores |= {f"mode_{name}": value for name, value in of_mode.items()}

    sums = {}
    for method, matrix in (
        ("mode", model.edge_probability_),
        ("posterior", posterior.edge_probability),
    ):
        pairs = pd.DataFrame({"stated": by_pair(matrix), "edges": by_pair(truth) != 0, "pairs": 1})
        sums[method] = pairs.groupby(np.digitize(pairs["stated"], BIN_EDGES[1:-1])).sum()
    return scores, pd.concat(sums, names=["method", "bin"]), by_pair(posterior.edge_probability)


def draw(sums: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(10, 5), sharey=True, layout="constrained")
    titles = {"mode": "The mode's edge_probability_", "posterior": "sample_posterior"}
    for ax, (method, title) in zip(axes, titles.items(), strict=True):
        ax.plot([0, 1], [0, 1], color="0.6", linestyle="--", linewidth=1)
        for graph in GRAPHS:
            bins = sums.loc[graph, method].query(f"pairs >= {FEWEST_IN_BIN}")
            ax.plot(
                *(bins[name] / bins["pairs"] for name in ("stated", "edges")), "o-", label=graph
            )
        ax.set(title=title, xlabel="stated probability", aspect="equal")
    axes[0].set_ylabel("share of the pairs that are edges")
    axes[1].legend(frameon=False, loc="lower right")
    figure.suptitle(f"Simulated data: bins of at least {FEWEST_IN_BIN} pairs, both sizes pooled")
    return figure


def main() -> None:
    options = trial_parser(__doc__).parse_args()
    scores, sums = {}, {}
    for p, n_replicates in REPLICATES.items():
        for graph in GRAPHS:
            for seed in range(n_replicates):
                key = p, graph, seed
                scores[key], sums[key], first = cached(options, trial, graph, p, seed, 0)
                if seed < REPEATED[p]:
                    gaps = np.abs(first - cached(options, trial, graph, p, seed, 1)[2])
                    scores[key] |= {"seed_gap": gaps.max(), "pairs_apart": np.sum(gaps > WIDE_GAP)}
    names = ["p", "graph", "seed"]
    settings = pd.DataFrame(scores).T.rename_axis(names).groupby(names[:2], sort=False)
    table = settings.mean()
    table["false_share_se"] = settings["false_share"].sem()
    table["median_seconds"] = settings["seconds"].median()
    table["seed_gap"] = settings["seed_gap"].max()
    print(table.round(3).to_string())
    ratios = table["brier_x1000"] / table["mode_brier_x1000"]
    print(f"Brier score over the mode's: mean {ratios.mean():.2f}, largest {ratios.max():.2f}")

    report = Report.from_options(options)
    report.save_table(table, "posterior_calibration")
    pooled = pd.concat(sums, names=names).groupby(["graph", "method", "bin"]).sum()
    report.save_figure(draw(pooled), "posterior_calibration")


if __name__ == "__main__":
    main()

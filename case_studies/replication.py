"""How well edges replicate between two separate samples of the bfi questionnaire.

Each method is fitted to both samples. Overlap is the Jaccard index of the two edge lists, as each
method chooses them and when cut to their strongest 40. A steady method can be steadily wrong, so
the lists are also set against the strongest 40 unpenalised partial correlations of everyone else,
and the partial correlations against theirs. The lasso is run as qgraph's EBICglasso runs it.
"""

import warnings

import numpy as np
import pandas as pd
from _report import Report, make_parser
from _row_kinds import ebic_lasso, ebic_lasso_path, polychoric_correlations
from real_graphs import read

from bagus import BagusCV
from bagus._utils._linalg import partial_correlation
from bagus._utils._parallel import run_tasks

N_STRONGEST = 40
PAIRS = np.triu_indices(25, 1)


def estimates(answers: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return each method's partial correlations and edges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        plain, ordinal = BagusCV().fit(answers), BagusCV(ordinal=True).fit(answers)
        posterior = ordinal.sample_posterior(answers, n_draws=500, n_chains=2)
        correlation = polychoric_correlations(answers)
        path = ebic_lasso_path(correlation)
        lasso = ebic_lasso(correlation, len(answers), path)
        n_entries = np.count_nonzero(ordinal.precision_)
        weak = min(path, key=lambda precision: abs(np.count_nonzero(precision) - n_entries))
        strong = min(path, key=lambda precision: abs(np.triu(precision != 0, 1).sum() - 50))
    return {
        "BagusCV": (plain.partial_correlation_, plain.adjacency_),
        "BagusCV, ordinal": (ordinal.partial_correlation_, ordinal.adjacency_),
        "Posterior, ordinal": (posterior.partial_correlation, posterior.edge_probability > 0.5),
        "Lasso, with as many entries": (partial_correlation(weak), weak != 0),
        "Lasso, by EBIC": (partial_correlation(lasso), lasso != 0),
        "Lasso, with 50 entries": (partial_correlation(strong), strong != 0),
        "Correlations above 0.25": (correlation, np.abs(correlation) > 0.25),
    }


def strongest(values: np.ndarray) -> np.ndarray:
    return np.abs(values) > np.sort(np.abs(values))[-N_STRONGEST - 1]


def jaccard(first: np.ndarray, second: np.ndarray) -> float:
    return (first & second).sum() / max((first | second).sum(), 1)


def compare(answers: np.ndarray, n: int, seed: int) -> list[dict]:
    first, second, others = np.split(np.random.default_rng(seed).permutation(answers), [n, 2 * n])
    reference = partial_correlation(np.linalg.inv(polychoric_correlations(others)))[PAIRS]
    both, rows = (estimates(first), estimates(second)), []
    for method in both[0]:
        values, edges = (np.array([half[method][k][PAIRS] for half in both]) for k in (0, 1))
        tops = [strongest(own) for own in values]
        rows.append(
            {"rows": n, "method": method, "edges": edges.sum() / 2, "overlap": jaccard(*edges)}
            | {
                "overlap of strongest": jaccard(*tops),
                "agreement": np.mean([jaccard(top, strongest(reference)) for top in tops]),
                "size": np.mean(values @ (strongest(reference) * np.sign(reference)))
                / np.abs(reference[strongest(reference)]).sum(),
                "error": np.sqrt(np.mean((values - reference) ** 2)),
            }
        )
    return rows


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    answers = read("bfi.csv").loc[:, "A1":"O5"].dropna().to_numpy(float)
    seeds = range(options.seed, options.seed + options.replicates)
    tasks = [(answers, 250, seed) for seed in seeds]
    rows = [
        row for some in run_tasks(compare, tasks, n_jobs=-1, description="Splits") for row in some
    ]
    table = pd.DataFrame(rows).groupby(["rows", "method"], sort=False).mean()
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, "replication")


if __name__ == "__main__":
    main()

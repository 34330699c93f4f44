"""Draw each method's ROC curve at p = 50 as its penalty varies, and give the areas under them.

Every non-zero entry counts as an edge, for BAGUS too: its rule of a probability above one half
selects nothing at either end of a path. BAGUS has v1 = 5 v0, on the raw scale.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _replicates import MODELS, N_SAMPLES, Replicate, add_run_options, quiet_and_serial
from _report import Report, make_parser
from sklearn.metrics import auc

from bagus import Bagus, baselines, metrics
from bagus._utils._parallel import run_tasks

P = 50
N_PENALTIES = 25
FALSE_RATES = np.linspace(0, 1, 1001)
# The sparsity pattern settles long before the digits do.
TOL = 1e-3


def paths(X: np.ndarray) -> dict[str, list]:
    """Return each method's estimators, from an empty graph to a nearly complete one."""
    emptying = np.abs(np.triu(np.cov(X.T), 1)).max()
    lasso = np.geomspace(emptying, 0.003, N_PENALTIES)
    return {
        "GLasso": [baselines.GLasso(penalty, tol=TOL) for penalty in lasso],
        "CLIME": [baselines.CLIME(penalty) for penalty in np.geomspace(0.8, 0.005, N_PENALTIES)],
        "SPACE": [
            baselines.SPACE(penalty, tol=TOL)
            for penalty in np.geomspace(2 * N_SAMPLES, 1, N_PENALTIES)
        ],
        "BAGUS": [Bagus(v0, 5 * v0, standardize=False, tol=TOL) for v0 in 1 / (N_SAMPLES * lasso)],
    }


def curves(replicate: Replicate) -> dict[str, np.ndarray]:
    """Return each method's best sensitivity at or below each of ``FALSE_RATES``."""
    truth, X, found = replicate.truth(), replicate.data(), {}
    for method, estimators in paths(X).items():
        with quiet_and_serial():
            estimates = [estimator.fit(X).precision_ for estimator in estimators]
        points = [
            (1 - metrics.specificity(truth, estimate), metrics.sensitivity(truth, estimate))
            for estimate in estimates
        ]
        false_rates, sensitivities = np.transpose(sorted([(0, 0), *points, (1, 1)]))
        # A path can lose true edges as it gains false ones, and no one would choose those points.
        found[method] = np.interp(FALSE_RATES, false_rates, np.maximum.accumulate(sensitivities))
    return found


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__doc__)
    add_run_options(parser, replicates=10)
    options = parser.parse_args(arguments)

    figure, axes = plt.subplots(1, 4, figsize=(12, 3.4), sharey=True, layout="constrained")
    areas = {}
    for ax, (model, title) in zip(axes, MODELS.items(), strict=True):
        replicates = [Replicate.in_turn(model, P, index) for index in range(options.replicates)]
        tasks = [(replicate,) for replicate in replicates]
        results = list(run_tasks(curves, tasks, n_jobs=options.n_jobs, description=title))
        for method in results[0]:
            mean = np.mean([result[method] for result in results], axis=0)
            areas[model, method] = auc(FALSE_RATES, mean)
            ax.plot(FALSE_RATES, mean, label=f"{method} {areas[model, method]:.3f}")
        ax.set(title=title, xlabel="1 - specificity")
        ax.legend(title="AUC", loc="lower right")
    axes[0].set_ylabel("Sensitivity")

    table = pd.Series(areas).unstack(sort=False).rename_axis("model")
    table = table.assign(replicates=options.replicates)
    print(table.round(3).to_string())
    report = Report.from_options(options)
    report.save_table(table, "roc_areas")
    report.save_figure(figure, "roc_curves")


if __name__ == "__main__":
    main()

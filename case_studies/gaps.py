"""Probe two gaps between simulation.py and the printed tables, on the same simulated data.

circle   as_published() on the larger circles: on the printed grid, and at one prior of the grid for
         p = 50, v0 = 0.4 / sqrt(n log 50) and v1 = 10 v0. Replicates with no finite BIC are left
         out. A fit has broken down if its Fnorm is above that of a matrix of zeros, and the
         means are of the others.
space    SPACE's Fnorm, and what it becomes if the entries off the diagonal have the wrong sign.

These are explanations found after seeing the gaps. They change nothing in the package or tables.
"""

import numpy as np
import pandas as pd
from _replicates import (
    MODELS,
    N_SAMPLES,
    SIZES,
    Fit,
    Replicate,
    add_run_options,
    complete,
    printed_figures,
    quiet_and_serial,
)
from _report import Report, make_parser

from bagus import BagusIC, metrics
from bagus._utils._parallel import run_tasks


def graph_scores(replicate: Replicate, precision: np.ndarray, adjacency: np.ndarray) -> dict:
    truth = replicate.truth()
    fnorm = metrics.fnorm(truth, precision)
    broken = fnorm > np.linalg.norm(truth)
    return {"fnorm": fnorm, "mcc": metrics.mcc(truth, adjacency), "broken": broken}


def wider_spike_scores(replicate: Replicate) -> dict | None:
    v0 = 0.4 / np.sqrt(N_SAMPLES * np.log(SIZES[0]))
    try:
        with quiet_and_serial():
            model = BagusIC.as_published(grid=[(v0, 10 * v0)]).fit(replicate.data())
    except ValueError as error:
        if "indefinite" not in str(error):
            raise
        return None
    return graph_scores(replicate, model.precision_, model.adjacency_)


def circle(options) -> pd.DataFrame:
    rows = []
    for p in SIZES[1:]:
        replicates = [Replicate("circle", p, index) for index in range(options.replicates)]
        fits = [Fit(replicate, "as_published", options.out / "fits") for replicate in replicates]
        complete(fits, n_jobs=options.n_jobs)
        saved = [(fit.replicate, fit.load()) for fit in fits]
        tasks = [(replicate,) for replicate in replicates]
        by_prior = {
            "printed grid": [
                graph_scores(r, fit["precision"], fit["adjacency"]) for r, fit in saved
            ],
            "wider spike": run_tasks(
                wider_spike_scores, tasks, n_jobs=options.n_jobs, description=f"p = {p}"
            ),
        }
        printed = printed_figures().loc["circle", p, "BAGUS"][["fnorm", "mcc"]]
        for prior, found in by_prior.items():
            scores = pd.DataFrame(filter(None, found))
            sound = scores.loc[~scores["broken"], ["fnorm", "mcc"]].mean()
            rows.append(
                [p, prior, len(fits), len(scores), scores["broken"].sum(), *sound, *printed]
            )
    columns = ["p", "prior", "replicates", "finite_bic", "broken", "fnorm", "mcc"]
    return pd.DataFrame(rows, columns=[*columns, "printed_fnorm", "printed_mcc"]).set_index(
        ["p", "prior"]
    )


def space_scores(fit: Fit) -> tuple[float, float]:
    truth, precision = fit.replicate.truth(), fit.load()["precision"]
    flipped = 2 * np.diag(precision.diagonal()) - precision
    return metrics.fnorm(truth, precision), metrics.fnorm(truth, flipped)


def space(options) -> pd.DataFrame:
    rows = []
    for model in MODELS:
        for p in SIZES:
            fits = [
                Fit(Replicate.in_turn(model, p, index), "SPACE", options.out / "fits")
                for index in range(options.replicates)
            ]
            complete(fits, n_jobs=options.n_jobs)
            means = np.mean([space_scores(fit) for fit in fits], axis=0)
            rows.append([model, p, *means, printed_figures().loc[model, p, "SPACE"]["fnorm"]])
    columns = ["model", "p", "fnorm", "fnorm_with_wrong_sign", "printed_fnorm"]
    return pd.DataFrame(rows, columns=columns).set_index(["model", "p"])


def main(arguments: list[str] | None = None) -> None:
    probes = {"circle": circle, "space": space}
    parser = make_parser(__doc__)
    parser.add_argument("gap", choices=probes)
    add_run_options(parser, replicates=50)
    options = parser.parse_args(arguments)
    table = probes[options.gap](options)
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, f"gap_{options.gap}")


if __name__ == "__main__":
    main()

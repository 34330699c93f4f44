"""Probe two gaps between simulation.py and the printed tables, on the same simulated data.

circle   as_published() at one prior, v0 = 0.4 / sqrt(n log q) and v1 = 10 v0. With q = p this is
         a point of the paper's grid; q = 50 is the same point of the grid for p = 50. The means
         leave out replicates where its BIC is infinite.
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

CIRCLE_REPLICATES = {100: 20, 200: 5}


def circle_scores(q: int, replicate: Replicate) -> tuple[float, float]:
    v0 = 0.4 / np.sqrt(N_SAMPLES * np.log(q))
    try:
        with quiet_and_serial():
            model = BagusIC.as_published(grid=[(v0, 10 * v0)]).fit(replicate.data())
    except ValueError as error:
        if "indefinite" not in str(error):
            raise
        return np.nan, np.nan
    truth = replicate.truth()
    return metrics.fnorm(truth, model.precision_), metrics.mcc(truth, model.adjacency_)


def circle(options) -> pd.DataFrame:
    rows = []
    for p, usual in CIRCLE_REPLICATES.items():
        replicates = [Replicate("circle", p, index) for index in range(options.replicates or usual)]
        printed = printed_figures().loc["circle", p, "BAGUS"]
        for q in (p, 50):
            tasks = [(q, replicate) for replicate in replicates]
            scores = list(
                run_tasks(circle_scores, tasks, n_jobs=options.n_jobs, description=f"p = {p}")
            )
            kept = pd.DataFrame(scores).dropna()
            rows.append([p, q, len(scores), len(kept), *kept.mean(), *printed[["fnorm", "mcc"]]])
    columns = ["p", "q", "replicates", "finite_bic", "fnorm", "mcc", "printed_fnorm", "printed_mcc"]
    return pd.DataFrame(rows, columns=columns).set_index(["p", "q"])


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
                for index in range(options.replicates or 50)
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
    add_run_options(parser, replicates=None)
    options = parser.parse_args(arguments)
    table = probes[options.gap](options)
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, f"gap_{options.gap}")


if __name__ == "__main__":
    main()

"""Does JointBagus.differences(fdr=0.1) keep its rate? Simulated data.

The groups share a diagonal, so a pair differs only where some group lacks its edge. The replicates
take turns among the three graphs of groups.py.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from _posterior_trials import FDR, cached, trial_parser
from _report import Report
from groups import GRAPHS, differing, make_edges
from posterior_misfit import FAULTS

from bagus import JointBagus, datasets

P, REPLICATES = 25, 150
KEPT = 0.85
ROWS_PER_SUBJECT, SUBJECTS_SPREAD = 15, 0.1


@dataclass(frozen=True)
class Setting:
    """Each group keeps ``kept`` of the edges, and its rows then get a fault of the posterior's."""

    sizes: tuple[int, ...] = (300, 150)
    kept: float = KEPT
    fault: str = "none"
    arguments: dict[str, Any] = field(default_factory=dict)
    has_subjects: bool = False


SETTINGS = {
    "four related groups of 60": Setting((60,) * 4),
    "four identical groups of 60": Setting((60,) * 4, kept=1),
    "300 and 40 rows": Setting((300, 40)),
    "300 and 40 rows, identical": Setting((300, 40), kept=1),
    "300 and 150 rows": Setting(),
    **{
        fault: Setting(fault=fault, arguments=remedy)
        for fault, (_, remedy) in FAULTS.items()
        if fault != "none"
    },
    **{
        f"{fault}, ignored, identical": Setting(kept=1, fault=fault)
        for fault in ("Student-t rows", "log-normal columns", "serial rows")
    },
    "subjects who differ, identical": Setting(kept=1, has_subjects=True),
}


def make_truths(graph: str, setting: Setting, rng: np.random.Generator) -> list[np.ndarray]:
    common = make_edges(graph, rng, P)
    uppers = [common * (rng.random((P, P)) < setting.kept) for _ in setting.sizes]
    diagonal = max(1, *(0.1 - np.linalg.eigvalsh(upper + upper.T)[0] for upper in uppers))
    return [upper + upper.T + diagonal * np.eye(P) for upper in uppers]


def draw_rows(truth: np.ndarray, n: int, setting: Setting, rng: np.random.Generator) -> np.ndarray:
    X = datasets.make_samples(truth, n, rng)
    if setting.has_subjects:  # Each mixes the variables a little, in a way of its own.
        blocks = X.reshape(-1, ROWS_PER_SUBJECT, P)
        mixing = np.eye(P) + rng.normal(0, SUBJECTS_SPREAD, (len(blocks), P, P))
        X = (blocks @ mixing).reshape(n, P)
    return FAULTS[setting.fault][0](X, rng)


def trial(name: str, seed: int) -> dict[str, float]:
    setting, rng = SETTINGS[name], np.random.default_rng([seed, list(SETTINGS).index(name)])
    truths = make_truths(GRAPHS[seed % len(GRAPHS)], setting, rng)
    X = np.vstack(
        [draw_rows(truth, n, setting, rng) for truth, n in zip(truths, setting.sizes, strict=True)]
    )
    model = JointBagus(**setting.arguments).fit(
        X,
        np.repeat(range(len(truths)), setting.sizes),
        subjects=np.arange(len(X)) // ROWS_PER_SUBJECT if setting.has_subjects else None,
    )
    real = differing(truths)
    row = {"real": real.sum()}
    for kind, table in {
        "untested": model.differences(None),
        "tested": model.differences(FDR),
    }.items():
        is_real = real[table["source"], table["target"]]
        row[f"{kind}_found"] = is_real.sum()
        row[f"{kind}_false_share"] = np.sum(~is_real) / max(len(table), 1)
    return row


def main() -> None:
    parser = trial_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=REPLICATES, help="for each setting")
    parser.add_argument("--seed", type=int, default=0, help="that of the first replicate")
    options = parser.parse_args()
    rows = {}
    for name, setting in SETTINGS.items():
        seeds = range(options.seed, options.seed + options.replicates)
        trials = pd.DataFrame([cached(options, trial, name, seed) for seed in seeds])
        option = ", ".join(f"{key}={value}" for key, value in setting.arguments.items())
        rows[name, option] = {**trials.mean(), "tested_se": trials["tested_false_share"].sem()}
    table = pd.DataFrame(rows).T.rename_axis(["setting", "option"])
    print(table.round(3).to_string())
    Report.from_options(options).save_table(table, "group_differences")


if __name__ == "__main__":
    main()

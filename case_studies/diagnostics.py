"""How often the checks on the rows give a false note, and how often they find a real fault.

All the rows are simulated. The first table is of clean normal rows, where every note is false.
The second adds one fault at a time to the AR(2) and random graphs.
"""

import numpy as np
import pandas as pd
from _report import Report, make_parser

from bagus import datasets
from bagus._model._diagnostics import diagnose

KINDS = ["trend", "blocks", "serial", "heavy_tails", "skew", "factors"]
GRAPHS = ["star", "circle", "ar2", "random", "tree", "lattice", "blocks", "hubs", "dense", "empty"]
CLEAN_SIZES = [(30, 10), (30, 200), (100, 50), (100, 200), (400, 64), (5000, 25)]
FAULTY_SIZES = [(100, 50), (100, 200), (400, 64)]


def make_graph(name: str, p: int, rng: np.random.Generator) -> np.ndarray:
    """Return a precision matrix. Those beyond the paper's four are close to singular."""
    if name in ("star", "circle", "ar2", "random"):
        return datasets.make_precision(name, p, rng)
    nodes, upper = np.arange(1, p), np.zeros((p, p))
    if name == "tree":
        upper[rng.integers(nodes), nodes] = 1
    elif name == "lattice":
        side = round(np.sqrt(p))
        upper[nodes - 1, nodes] = nodes % side > 0
        upper += np.eye(p, k=side)
    elif name == "blocks":
        block = np.arange(p) // min(10, p // 5)
        upper = np.triu(block[:, None] == block, 1).astype(float)
    elif name == "hubs":
        upper[nodes[2:] % 3, nodes[2:]] = 1
    elif name == "dense":
        upper = np.triu(rng.random((p, p)) < 6 / p, 1).astype(float)
    links = upper + upper.T
    return np.eye(p) - 0.95 * links / max(np.linalg.eigvalsh(links)[-1], 1)


def autoregress(X: np.ndarray, coefficient: float) -> np.ndarray:
    rows = X.copy()
    if coefficient < 1:
        rows[0] /= np.sqrt(1 - coefficient**2)
    for t in range(1, len(rows)):
        rows[t] += coefficient * rows[t - 1]
    return rows


def add_factors(X: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    return X + rng.standard_normal((len(X), k)) @ rng.normal(0, 0.6, (k, X.shape[1]))


def student(X: np.ndarray, df: float, rng: np.random.Generator) -> np.ndarray:
    return X / np.sqrt(rng.chisquare(df, (len(X), 1)) / df)


FAULTS = {
    "random walks": lambda X, rng: autoregress(X, 1),
    "one column on a line": lambda X, rng: (
        X + np.outer(np.linspace(0, 4, len(X)), X.std(axis=0) * (np.arange(X.shape[1]) == 0))
    ),
    "AR(1) rows, 0.8": lambda X, rng: autoregress(X, 0.8),
    "AR(1) rows, 0.3": lambda X, rng: autoregress(X, 0.3),
    "people of ten rows": lambda X, rng: X + rng.normal(size=X.shape)[np.arange(len(X)) // 10],
    "t rows, 3 df": lambda X, rng: student(X, 3, rng),
    "t rows, 8 df": lambda X, rng: student(X, 8, rng),
    "3 rows times 4": lambda X, rng: X * np.where(rng.permutation(len(X)) < 3, 4, 1)[:, None],
    "lognormal": lambda X, rng: np.exp(X / X.std(axis=0)),
    "1 factor": lambda X, rng: add_factors(X, 1, rng),
    "3 factors": lambda X, rng: add_factors(X, 3, rng),
    "3 factors, t and AR(1)": lambda X, rng: autoregress(
        student(add_factors(X, 3, rng), 3, rng), 0.8
    ),
}


def kinds_found(X: np.ndarray) -> dict[str, bool]:
    found = {finding.kind for finding in diagnose(X, pd.RangeIndex(X.shape[1]))}
    return {kind: kind in found for kind in KINDS} | {"any": bool(found)}


def note_rates(graphs, sizes, faults, replicates: int, seed: int) -> pd.DataFrame:
    records = []
    for graph in graphs:
        for n, p in sizes:
            rng = np.random.default_rng([seed, GRAPHS.index(graph), n, p])
            root = np.linalg.cholesky(np.linalg.inv(make_graph(graph, p, rng)))
            for _ in range(replicates):
                X = rng.standard_normal((n, p)) @ root.T
                records += [
                    {"graph": graph, "fault": name, "n": n, "p": p} | kinds_found(spoil(X, rng))
                    for name, spoil in faults.items()
                ]
    return pd.DataFrame(records)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=200, help="clean tables of each kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    report, columns = Report.from_options(options), [*KINDS, "any"]

    clean = {"none": lambda X, rng: X}
    notes = note_rates(GRAPHS, CLEAN_SIZES, clean, options.replicates, options.seed)
    table = notes.groupby(["graph", "n", "p"], sort=False)[columns].mean()
    print(table["any"].unstack(["n", "p"]).round(3), notes[columns].mean().round(4), sep="\n")
    report.save_table(table, "diagnostics_false_notes")

    notes = note_rates(
        ["ar2", "random"], FAULTY_SIZES, FAULTS, options.replicates // 8, options.seed
    )
    table = notes.groupby(["fault", "n", "p"])[KINDS].mean().loc[list(FAULTS)]
    print(table.round(2).to_string())
    report.save_table(table, "diagnostics_power")


if __name__ == "__main__":
    main()

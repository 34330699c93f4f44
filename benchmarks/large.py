"""How the time, memory and accuracy of SparseBagus grow, on 400 rows and one thread."""

from functools import partial
from typing import Any

from _graphs import simulate_large
from _harness import measure, peak_mb, report

from bagus import SparseBagus

N = 400
CASES = [("tree", p, None) for p in (1000, 5000, 20_000)]
CASES += [("tree", 20_000, "ebic"), ("hubs", 20_000, None), ("ar2", 20_000, None)]
CASES += [("lattice", 10_000, None), ("tree", 100_000, None)]


def describe(truth: set[tuple[int, int]], fit: SparseBagus) -> dict[str, Any]:
    found = set(fit.edges()[["source", "target"]].itertuples(index=False, name=None))
    return {
        "process_mb": peak_mb(),
        "false": len(found - truth),
        "missed": len(truth - found),
        "f1": 2 * len(found & truth) / (len(found) + len(truth)),
        "kkt_residual": fit.kkt_residual_,
    }


def main() -> None:
    rows = []
    for model, p, criterion in CASES:
        truth, X = simulate_large(model, p, N)
        row = measure(partial(SparseBagus(criterion=criterion).fit, X), partial(describe, truth))
        rows.append({"data": model, "p": p, "prior": criterion or "default"} | row)
        print(rows[-1], flush=True)
    report(rows, "large")


if __name__ == "__main__":
    main()

"""BagusCV() beside scikit-learn's GraphicalLassoCV(), both with no arguments, at n = 100."""

from functools import partial
from typing import Any

from _harness import MODELS, SEED, measure, report, simulate
from sklearn.covariance import GraphicalLassoCV

from bagus import BagusCV, datasets, metrics


def describe(model: str, fit: Any) -> dict[str, float]:
    truth = datasets.make_precision(model, fit.n_features_in_, SEED)
    return {"mcc": metrics.mcc(truth, getattr(fit, "adjacency_", fit.precision_))}


def main() -> None:
    rows = []
    for p in (100, 200):
        for model in MODELS:
            X = simulate(model, p, 100)
            for estimator in (BagusCV, GraphicalLassoCV):
                row = measure(partial(estimator().fit, X), partial(describe, model))
                rows.append({"data": model, "p": p, "estimator": estimator.__name__} | row)
    report(rows, "tuned_fit")


if __name__ == "__main__":
    main()

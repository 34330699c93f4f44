"""How the time and memory of the defaults grow with p and with n, on the AR(2) model."""

from functools import partial

from _harness import measure, report, simulate

from bagus import Bagus, BagusCV

SHAPES = [(500, p) for p in (125, 250, 500, 1000, 2000, 4000)]
SHAPES += [(n, 100) for n in (1000, 10_000, 100_000, 1_000_000)]
LARGEST_TUNED = 1000


def main() -> None:
    rows = []
    for n, p in SHAPES:
        X = simulate("ar2", p, n)
        for estimator in (Bagus, BagusCV) if p <= LARGEST_TUNED else (Bagus,):
            row = {"estimator": estimator.__name__, "n": n, "p": p, "data_mb": X.nbytes / 2**20}
            rows.append(row | measure(partial(estimator().fit, X)))
    report(rows, "growth")


if __name__ == "__main__":
    main()

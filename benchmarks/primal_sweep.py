"""One sweep of the primal solver at p = 1,000, with its rank-two updates blocked and plain."""

import numpy as np
from _harness import measure, report, simulate

from bagus._model._prior import Prior, spike_width
from bagus._solver._primal import BLOCK_SIZE, sweep_columns

N, P = 500, 1000


def main() -> None:
    v0 = spike_width(1.3, N, P)
    problem = Prior(v0, 10 * v0, v0).problem(np.corrcoef(simulate("ar2", P, N), rowvar=False), N)
    precision, covariance = np.eye(P), np.eye(P)
    sweep_columns(problem, precision, covariance)
    rows = [
        {"columns_per_update": size}
        | measure(
            lambda size=size: sweep_columns(
                problem, precision.copy(), covariance.copy(), block_size=size
            )
        )
        for size in (1, BLOCK_SIZE)
    ]
    report(rows, "primal_sweep")


if __name__ == "__main__":
    main()

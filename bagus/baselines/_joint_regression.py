"""SPACE's joint sparse regression, on plain arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bagus._kernels.rivals import sweep
from bagus._utils._typing import FloatArray


@dataclass(frozen=True)
class JointFit:
    """Partial correlations (zero on the diagonal) and each regression's residual sum of squares."""

    rho: FloatArray
    residual_squares: FloatArray
    n_iter: int
    converged: bool

    def bic(self, n_samples: int) -> float:
        """Return the sum of the regressions' BICs, the criterion of Peng et al."""
        size = np.log(n_samples) * np.count_nonzero(self.rho)
        return float(n_samples * np.log(self.residual_squares).sum() + size)


def joint_path(
    gram: FloatArray,
    n_samples: int,
    penalties: Iterable[float],
    *,
    n_rounds: int,
    tol: float,
    max_iter: int,
) -> Iterator[JointFit]:
    """Yield the fit at each penalty. Each round starts from that round of the last penalty."""
    starts = [np.zeros_like(gram)] * n_rounds
    for penalty in penalties:
        diagonal, rounds = np.ones(len(gram)), []
        for start in starts:
            rounds.append(_solve(gram, np.sqrt(diagonal), penalty, start, tol, max_iter))
            diagonal = n_samples / rounds[-1].residual_squares
        starts = [fit.rho for fit in rounds]
        yield JointFit(
            rounds[-1].rho,
            rounds[-1].residual_squares,
            max(fit.n_iter for fit in rounds),
            all(fit.converged for fit in rounds),
        )


def _solve(
    gram: FloatArray,
    root_diagonal: FloatArray,
    penalty: float,
    start: FloatArray,
    tol: float,
    max_iter: int,
) -> JointFit:
    """Minimise over the partial correlations, until no slope is off by over ``tol * penalty``."""
    ratios = root_diagonal / root_diagonal[:, np.newaxis]
    rho, n_iter, slack = start.copy(), 0, tol * penalty
    products = gram - (rho * ratios) @ gram
    while True:
        pull = ratios * products
        pull = pull + pull.T
        excess = np.where(rho != 0, np.abs(pull - penalty * np.sign(rho)), np.abs(pull) - penalty)
        np.fill_diagonal(excess, 0)
        worst = excess.max()
        if worst <= slack or n_iter >= max_iter:
            squares = products.diagonal() - (rho * ratios * products).sum(axis=1)
            return JointFit(rho, squares, n_iter, bool(worst <= slack))
        rows, columns = np.nonzero(np.triu((rho != 0) | (excess > slack)))
        pairs, active = np.column_stack([rows, columns]), rho[rows, columns]
        goal = max(slack / 2, worst / 30)
        while n_iter < max_iter:
            n_iter += 1
            if sweep(gram, root_diagonal, pairs, penalty, active, products) <= goal:
                break
        rho[rows, columns] = rho[columns, rows] = active

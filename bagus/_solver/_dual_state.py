"""The dual solver's two matrices: where they start, and the visits to their columns."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bagus._kernels.dense import DualSweep, WorkingCovariance
from bagus._solver._forest import Forest
from bagus._solver._problem import Problem
from bagus._solver._solution import Solution
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray, IndexArray

# An entry on its way between spike and slab keeps a few columns active for many visits. Between
# full sweeps, those within a factor of the largest change are revisited, while they are few.
_ACTIVE_FACTOR = 0.15
_ACTIVE_SHARE = 0.25
_ACTIVE_ROUNDS = 20
# A start may lie this many times its penalties from S. Holding columns back copes with that
# much; from further out the first sweep is dense and slow.
_LEEWAY = 2.0
# Single precision pays once W is too large for the cache. Its variances must be of ordinary size.
_FEWEST_IN_SINGLE = 256
_WIDEST_SINGLE = 1e6


class DualState:
    """W, and the sparse precision matrix that the sweeps read from it."""

    def __init__(self, problem: Problem, start: Solution | Forest | None) -> None:
        p, variances = len(problem.emp_cov), problem.diagonal
        self.order, self.variances = problem.columns, variances
        self.covariance = WorkingCovariance(
            problem.emp_cov,
            variances,
            problem.weights.at_zero,
            single=p >= _FEWEST_IN_SINGLE
            and max(variances.max(), 1 / variances.min()) < _WIDEST_SINGLE,
        )
        if isinstance(start, Solution):
            factors = np.sqrt(variances / start.covariance.diagonal())
            theta = SparseSymmetric.of(start.graph).rescale(1 / factors)
            self.covariance.load(np.ascontiguousarray(start.covariance), factors)
        elif start is not None:
            theta = start.precision()
            start.covariance(out=self.covariance.entries)
        else:
            theta = SparseSymmetric.of_diagonal(1 / variances)
            self.covariance.clear()
        self.sweep = DualSweep(problem.emp_cov, variances, problem.penalty, self.covariance, theta)
        self.sweep.pull_into_box(_LEEWAY)

    def precision(self) -> SparseSymmetric:
        return SparseSymmetric(self.sweep.diagonal.copy(), *self.sweep.off_diagonal())

    def covariance_maker(self) -> Callable[[], FloatArray]:
        """Return a function that gives W, and that holds nothing else."""
        return partial(_unpadded, self.covariance.entries, self.variances)

    def use_double(self) -> None:
        if self.covariance.single:
            self.covariance.use_double()

    def restart(self) -> None:
        """Set W to S, shrunk towards its diagonal as far as the penalties allow."""
        self.use_double()
        self.covariance.clear()
        self.sweep.pull_into_box(1)

    def sweep_all(self, settled: float) -> bool:
        """Revisit the columns that are still moving, then all; false if W stops being definite."""
        return self._revisit(settled) and self._visit(self.order)

    def _revisit(self, settled: float) -> bool:
        sweep, over_relaxation = self.sweep, self.sweep.over_relaxation
        sweep.over_relaxation = 0
        for _ in range(_ACTIVE_ROUNDS):
            active_columns = sweep.active_columns(self.order, settled / 2, _ACTIVE_FACTOR)
            if not 0 < len(active_columns) <= _ACTIVE_SHARE * len(self.order):
                break
            if not self._visit(active_columns):
                return False
        sweep.over_relaxation = over_relaxation
        return True

    def _visit(self, columns: IndexArray) -> bool:
        while len(columns):
            done = self.sweep.run(columns)
            if done < 0:
                return False
            columns = columns[done:]
        return True


def _unpadded(entries: NDArray[np.floating], variances: FloatArray) -> FloatArray:
    covariance = entries[:, : len(entries)].astype(np.float64)
    np.fill_diagonal(covariance, variances)
    return covariance

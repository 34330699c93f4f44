import numpy as np
from numpy.typing import NDArray

from bagus._kernels.factor import SparseFactor

class SparseObjective:
    covariance: NDArray[np.float64]
    gradient: NDArray[np.float64]
    weights: NDArray[np.float64]
    next_weights: NDArray[np.float64]
    reach: NDArray[np.float64]
    residual: float
    def __init__(
        self,
        factor: SparseFactor,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        emp_cov: NDArray[np.float64],
        *,
        at_zero: float,
        log_odds: float,
        spike: float,
        slab: float,
        rate: float,
    ) -> None: ...
    def evaluate(self, theta: NDArray[np.float64]) -> float: ...
    def differentiate(self, theta: NDArray[np.float64]) -> None: ...
    def choose_forest(self, theta: NDArray[np.float64]) -> None: ...
    def precondition(self, gradients: NDArray[np.float64]) -> NDArray[np.float64]: ...

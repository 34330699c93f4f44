import numpy as np
from numpy.typing import NDArray

from bagus._kernels.factor import SparseFactor

class Descent:
    covariance: NDArray[np.float64]
    residual: float
    def __init__(
        self,
        factor: SparseFactor,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        emp_cov: NDArray[np.float64],
        theta: NDArray[np.float64],
        *,
        at_zero: float,
        log_odds: float,
        spike: float,
        slab: float,
        rate: float,
    ) -> None: ...
    def start(self) -> bool: ...
    def step(self) -> bool: ...

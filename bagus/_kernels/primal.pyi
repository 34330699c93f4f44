import numpy as np
from numpy.typing import NDArray

from bagus._kernels.penalty import Penalty

class PrimalSweep:
    norm: float
    blocked: int
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        diagonal: NDArray[np.float64],
        penalty: Penalty,
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
        *,
        block_size: int,
        ceiling: NDArray[np.float64] | None = None,
    ) -> None: ...
    def run(self, columns: NDArray[np.intp]) -> int: ...

import numpy as np
from numpy.typing import NDArray

class Penalty:
    def __init__(
        self,
        at_zero: NDArray[np.float64],
        log_odds: NDArray[np.float64] | None = None,
        spike: float = 0,
        slab: float = 0,
        rate: float = 0,
    ) -> None: ...
    def weights(self, precision: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def kkt_residual(
        self,
        emp_cov: NDArray[np.float64],
        diagonal: NDArray[np.float64],
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
    ) -> float: ...
    def label_blocks(
        self, emp_cov: NDArray[np.float64], start: NDArray[np.float64] | None = None
    ) -> NDArray[np.intc]: ...

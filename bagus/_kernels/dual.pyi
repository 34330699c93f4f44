import numpy as np
from numpy.typing import NDArray

from bagus._kernels.penalty import Penalty

class DualSweep:
    over_relaxation: float
    damping: float
    @property
    def changes(self) -> NDArray[np.float64]: ...
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        penalty: Penalty,
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
    ) -> None: ...
    def run(self, columns: NDArray[np.intp]) -> int: ...

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bagus._kernels.penalty import Penalty
from bagus._kernels.working import WorkingCovariance

class DualSweep:
    over_relaxation: float
    damping: float
    @property
    def changes(self) -> NDArray[np.float64]: ...
    @property
    def diagonal(self) -> NDArray[np.float64]: ...
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        variances: NDArray[np.float64],
        penalty: Penalty,
        covariance: WorkingCovariance,
        start: Any,
    ) -> None: ...
    def off_diagonal(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]: ...
    def pull_into_box(self, leeway: float) -> None: ...
    def active_columns(
        self, order: NDArray[np.intp], floor: float, factor: float
    ) -> NDArray[np.intp]: ...
    def run(self, columns: NDArray[np.intp]) -> int: ...

import numpy as np
from numpy.typing import NDArray

from bagus._kernels.penalty import Penalty

def grow_forest(
    emp_cov: NDArray[np.float64],
    diagonal: NDArray[np.float64],
    penalty: Penalty,
    choose_roots: bool,
) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
def forest_covariance(
    order: NDArray[np.intp],
    parent: NDArray[np.intp],
    slopes: NDArray[np.float64],
    diagonal: NDArray[np.float64],
    covariance: NDArray[np.floating],
) -> None: ...

import numpy as np
from numpy.typing import NDArray

from bagus._kernels.penalty import Penalty

def fit_forest(
    emp_cov: NDArray[np.float64], diagonal: NDArray[np.float64], penalty: Penalty
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]]: ...

import numpy as np
from numpy.typing import NDArray

def hessian(
    covariance: NDArray[np.float64], rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> NDArray[np.float64]: ...
def solve_lasso(
    matrix: NDArray[np.float64],
    target: NDArray[np.float64],
    limit: NDArray[np.float64],
    start: NDArray[np.float64],
) -> NDArray[np.float64] | None: ...

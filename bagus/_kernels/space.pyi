import numpy as np
from numpy.typing import NDArray

def sweep(
    gram: NDArray[np.float64],
    root_diagonal: NDArray[np.float64],
    pairs: NDArray[np.intp],
    penalty: float,
    rho: NDArray[np.float64],
    products: NDArray[np.float64],
) -> float: ...

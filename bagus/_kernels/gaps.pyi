import numpy as np
from numpy.typing import NDArray

def fill_rows(
    precision: NDArray[np.float64],
    rows: NDArray[np.float64],
    spread: NDArray[np.float64] | None = None,
) -> float: ...

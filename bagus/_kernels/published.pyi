import numpy as np
from numpy.typing import NDArray

class PublishedSweep:
    precision: NDArray[np.float64]
    passes: int
    def __init__(
        self, emp_cov: NDArray[np.float64], diagonal: NDArray[np.float64], *, shortcuts: bool = True
    ) -> None: ...
    def run(self, weights: NDArray[np.float64], column: int) -> int: ...

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Status(IntEnum):
    SOLVED = 0
    INFEASIBLE = 1
    STALLED = 2

class Simplex:
    def __init__(self, covariance: NDArray[np.float64]) -> None: ...
    def advance(
        self,
        column: int,
        start: float,
        stop: float,
        basis: NDArray[np.int8],
        out: NDArray[np.float64],
    ) -> Status: ...

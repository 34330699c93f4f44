from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from bagus._typing import FloatArray

class Status(IntEnum):
    SOLVED = 0
    INFEASIBLE = 1
    STALLED = 2

class Simplex:
    def __init__(self, covariance: FloatArray) -> None: ...
    def advance(
        self, column: int, start: float, stop: float, basis: NDArray[np.int8], out: FloatArray
    ) -> Status: ...

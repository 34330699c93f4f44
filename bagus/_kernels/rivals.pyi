from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class PublishedSweep:
    precision: NDArray[np.float64]
    passes: int
    def __init__(
        self, emp_cov: NDArray[np.float64], diagonal: NDArray[np.float64], *, shortcuts: bool = True
    ) -> None: ...
    def run(self, weights: NDArray[np.float64], column: int) -> int: ...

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

def sweep(
    gram: NDArray[np.float64],
    root_diagonal: NDArray[np.float64],
    pairs: NDArray[np.intp],
    penalty: float,
    rho: NDArray[np.float64],
    products: NDArray[np.float64],
) -> float: ...

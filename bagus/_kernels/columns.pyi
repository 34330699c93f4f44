from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK_WIDTH: int

class InverseColumns:
    def __init__(self, *factor: NDArray[Any]) -> None: ...
    def compute(self, first: int) -> None: ...
    def store(self, out: NDArray[np.float64]) -> None: ...

class ViolatorSearch:
    def __init__(
        self,
        inverse: InverseColumns,
        *,
        at_zero: float,
        limit: float,
        inverse_root: NDArray[np.float64],
        exempt_starts: NDArray[np.intp],
        exempt: NDArray[np.intp],
        first: int,
        partners: NDArray[np.intp],
        excess: NDArray[np.float64],
    ) -> None: ...
    def compare(self, emp_cov: NDArray[np.float64]) -> None: ...
    def compare_screened(
        self,
        units: NDArray[np.float64],
        roots: NDArray[np.float64],
        listed_starts: NDArray[np.intp],
        listed: NDArray[np.intc],
        correlations: NDArray[np.float32],
        rounding: float,
        bound: float,
    ) -> bool: ...

from typing import Any

import numpy as np
from numpy.typing import NDArray

def minimum_degree(
    p: int, rows: NDArray[np.intp], columns: NDArray[np.intp], most_edges: float
) -> tuple[NDArray[np.intc], NDArray[np.intp], NDArray[np.intc]]: ...

class SparseFactor:
    p: int
    head: int
    core: int
    log_determinant: float
    def __init__(
        self, order: NDArray[np.intc], starts: NDArray[np.intp], below: NDArray[np.intc]
    ) -> None: ...
    def factorise_matrix(
        self,
        diagonal: NDArray[np.float64],
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        entries: NDArray[np.float64],
        invert: bool,
    ) -> bool: ...
    def arrays(self) -> tuple[NDArray[Any], ...]: ...

class SparseObjective:
    covariance: NDArray[np.float64]
    gradient: NDArray[np.float64]
    weights: NDArray[np.float64]
    next_weights: NDArray[np.float64]
    reach: NDArray[np.float64]
    residual: float
    def __init__(
        self,
        factor: SparseFactor,
        rows: NDArray[np.intp],
        columns: NDArray[np.intp],
        emp_cov: NDArray[np.float64],
        *,
        at_zero: float,
        log_odds: float,
        spike: float,
        slab: float,
        rate: float,
    ) -> None: ...
    def evaluate(self, theta: NDArray[np.float64]) -> float: ...
    def differentiate(self, theta: NDArray[np.float64]) -> None: ...
    def choose_forest(self, theta: NDArray[np.float64]) -> None: ...
    def precondition(self, gradients: NDArray[np.float64]) -> NDArray[np.float64]: ...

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

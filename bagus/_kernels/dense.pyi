from typing import Any

import numpy as np
from numpy.typing import NDArray

def factorise_in_place(matrix: NDArray[np.floating]) -> bool: ...
def invert_in_place(factor: NDArray[np.float64]) -> None: ...
def mirror_in_place(matrix: NDArray[np.float64]) -> None: ...
def rescale_into(
    matrix: NDArray[np.float64],
    factors: NDArray[np.float64],
    out: NDArray[np.floating],
    start: int,
    stop: int,
) -> None: ...
def symmetrise_into(
    matrix: NDArray[np.float64],
    factors: NDArray[np.float64],
    out: NDArray[np.float64],
    start: int,
    stop: int,
) -> float: ...
def largest_after_diagonal(
    matrix: NDArray[np.float64], factors: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def nonzero_above_diagonal(matrix: NDArray[np.float64]) -> NDArray[np.intp]: ...
def fill_rows(
    precision: NDArray[np.float64],
    rows: NDArray[np.float64],
    counts: NDArray[np.float64],
    spread: NDArray[np.float64] | None = None,
) -> float: ...

class Penalty:
    def __init__(
        self,
        at_zero: NDArray[np.float64],
        log_odds: NDArray[np.float64] | None = None,
        spike: float = 0,
        slab: float = 0,
        rate: float = 0,
    ) -> None: ...
    def weights(self, precision: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def kkt_residual(
        self,
        emp_cov: NDArray[np.float64],
        diagonal: NDArray[np.float64],
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
    ) -> float: ...
    def label_blocks(
        self, emp_cov: NDArray[np.float64], start: NDArray[np.float64] | None = None
    ) -> NDArray[np.intc]: ...

class Gram:
    def __init__(self, matrix: NDArray[np.float64]) -> None: ...

class ColumnLasso:
    def __init__(self, diagonal: NDArray[np.float64]) -> None: ...

class WorkingCovariance:
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        diagonal: NDArray[np.float64],
        at_zero: NDArray[np.float64],
        *,
        single: bool,
    ) -> None: ...
    @property
    def single(self) -> bool: ...
    @property
    def entries(self) -> NDArray[np.floating]: ...
    def use_double(self) -> None: ...
    def load(self, covariance: NDArray[np.float64], factors: NDArray[np.float64]) -> None: ...
    def clear(self) -> None: ...
    def overshoot(self) -> float: ...
    def pull(self, kept: float) -> None: ...

class DualSweep:
    over_relaxation: float
    damping: float
    @property
    def changes(self) -> NDArray[np.float64]: ...
    @property
    def diagonal(self) -> NDArray[np.float64]: ...
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        variances: NDArray[np.float64],
        penalty: Penalty,
        covariance: WorkingCovariance,
        start: Any,
    ) -> None: ...
    def off_diagonal(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]: ...
    def pull_into_box(self, leeway: float) -> None: ...
    def active_columns(
        self, order: NDArray[np.intp], floor: float, factor: float
    ) -> NDArray[np.intp]: ...
    def run(self, columns: NDArray[np.intp]) -> int: ...

class PrimalSweep:
    norm: float
    blocked: int
    def __init__(
        self,
        emp_cov: NDArray[np.float64],
        diagonal: NDArray[np.float64],
        penalty: Penalty,
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
        *,
        block_size: int,
        ceiling: NDArray[np.float64] | None = None,
    ) -> None: ...
    def run(self, columns: NDArray[np.intp]) -> int: ...

def hessian(
    covariance: NDArray[np.float64], rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> NDArray[np.float64]: ...
def solve_lasso(
    matrix: NDArray[np.float64],
    target: NDArray[np.float64],
    limit: NDArray[np.float64],
    start: NDArray[np.float64],
) -> NDArray[np.float64] | None: ...
def grow_forest(
    emp_cov: NDArray[np.float64],
    diagonal: NDArray[np.float64],
    penalty: Penalty,
    choose_roots: bool,
) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
def forest_covariance(
    order: NDArray[np.intp],
    parent: NDArray[np.intp],
    slopes: NDArray[np.float64],
    diagonal: NDArray[np.float64],
    covariance: NDArray[np.floating],
) -> None: ...
def fill_forwards(
    values: NDArray[np.float64],
    lags: NDArray[np.intp],
    coefficients: NDArray[np.float64],
    constant: float,
) -> None: ...
def run_forwards(
    values: NDArray[np.float64],
    lags: NDArray[np.intp],
    coefficients: NDArray[np.float64],
    constant: float,
    origins: NDArray[np.intp],
    first: int,
    stop: int,
) -> NDArray[np.float64]: ...
def smooth_days(
    days: NDArray[np.float64],
    first_weights: NDArray[np.float64],
    seasons: NDArray[np.intp],
    levels: NDArray[np.float64],
    patterns: NDArray[np.float64],
    sizes: NDArray[np.float64],
    believed: NDArray[np.float64],
    trust: NDArray[np.float64],
    settings: object,
) -> None: ...

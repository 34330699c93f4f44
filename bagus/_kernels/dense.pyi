from typing import Any

import numpy as np
from numpy.typing import NDArray

def factorise_in_place(matrix: NDArray[np.floating]) -> bool: ...
def invert_in_place(factor: NDArray[np.float64]) -> None: ...
def add_squares(
    rows: NDArray[np.float64], share: float, kept: float, out: NDArray[np.float64]
) -> None: ...
def mirror_in_place(matrix: NDArray[np.float64], start: int, stop: int) -> None: ...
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
def typical_move(before: NDArray[np.float64], after: NDArray[np.float64]) -> float: ...
def nonzero_above_diagonal(matrix: NDArray[np.float64]) -> NDArray[np.intp]: ...
def fill_rows(
    precision: NDArray[np.float64],
    rows: NDArray[np.float64],
    counts: NDArray[np.float64],
    spread: NDArray[np.float64] | None = None,
) -> float: ...
def squared_distances(
    rows: NDArray[np.float64], precision: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def weighted_moments(
    rows: NDArray[np.float64],
    weights: NDArray[np.float64],
    spread: NDArray[np.float64],
    n_samples: float,
    centred: bool,
) -> NDArray[np.float64]: ...
def known_means(values: NDArray[np.float64]) -> NDArray[np.float64]: ...
def known_medians(values: NDArray[np.float64]) -> NDArray[np.float64]: ...
def centred_means(series: NDArray[np.float64], length: int) -> NDArray[np.float64]: ...
def running_medians(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]: ...
def add_column_sums(
    rows: NDArray[np.float64],
    counts: NDArray[np.float64] | None,
    origin: NDArray[np.float64],
    observed: NDArray[np.float64],
    total: NDArray[np.float64],
) -> bool: ...
def solve_offset(
    distances: NDArray[np.float64],
    n_cells: NDArray[np.float64],
    shares: NDArray[np.float64],
    df: float,
) -> float: ...
def sums_at_offset(
    distances: NDArray[np.float64],
    n_cells: NDArray[np.float64],
    shares: NDArray[np.float64],
    offset: float,
) -> tuple[float, float]: ...

class Multiplier:
    def __init__(self, array: NDArray[np.float64]) -> None: ...
    @property
    def array(self) -> NDArray[np.float64]: ...

def improve_loadings(
    covariance: NDArray[np.float64],
    precision: Multiplier,
    loadings: NDArray[np.float64],
    n_blocks: int,
) -> NDArray[np.float64] | None: ...
def take_out_factors(
    covariance: NDArray[np.float64], precision: Multiplier, loadings: NDArray[np.float64]
) -> NDArray[np.float64] | None: ...
def misfit_with_factors(
    covariance: NDArray[np.float64], precision: Multiplier, loadings: NDArray[np.float64]
) -> float: ...
def add_factors(
    precision: Multiplier, loadings: NDArray[np.float64]
) -> tuple[NDArray[np.float64], float]: ...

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

class DualSolver:
    settled: float
    def __init__(
        self,
        p: int,
        order: NDArray[np.intp] | None,
        *,
        alike_rows: bool,
        single: bool,
        skips_settled: bool = ...,
    ) -> None: ...
    @property
    def change(self) -> float: ...
    @property
    def median_change(self) -> float: ...
    @property
    def n_iter(self) -> int: ...
    @property
    def has_given_up(self) -> bool: ...
    @property
    def is_single(self) -> bool: ...
    def begin(
        self,
        emp_cov: NDArray[np.float64],
        ridge: float,
        penalty: Penalty,
        tol: float,
        *,
        exact: bool,
        choose_roots: bool,
        covariance: NDArray[np.float64] | None = None,
        precision: Any = None,
    ) -> None: ...
    def iterate(self, last_sweep: int) -> bool: ...
    def precision(
        self,
    ) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]: ...
    def working_covariance(self) -> NDArray[np.float64]: ...

class RoughSolver(DualSolver):
    @property
    def log_determinant(self) -> float: ...
    def fit(
        self,
        emp_cov: NDArray[np.float64],
        ridge: float,
        penalty: Penalty,
        warm: bool,
        tol: float,
        max_iter: int,
    ) -> NDArray[np.float64] | None: ...
    def resume(self, covariance: NDArray[np.float64], precision: Any) -> None: ...
    def count_pairs(self, threshold: float) -> tuple[int, int]: ...
    def walk(
        self,
        emp_cov: NDArray[np.float64],
        scatter: NDArray[np.float64],
        priors: list[tuple[Any, float, float, float, float]],
        warm: list[bool],
        threshold: float,
        tol: float,
        max_iter: int,
    ) -> list[tuple[float, int, int, bool]]: ...

def best_over_relaxation(rate: float, over_relaxation: float) -> float: ...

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
) -> NDArray[np.intp]: ...
def fit_forest(
    parent: NDArray[np.intp],
    links: NDArray[np.float64],
    variances: NDArray[np.float64],
    slab: float,
) -> NDArray[np.float64]: ...
def forest_of_correlations(
    covariance: NDArray[np.float64], ridge: float, penalty: Penalty
) -> tuple[NDArray[np.float64], float, int]: ...
def is_stationary(polynomial: NDArray[np.float64]) -> bool: ...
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
def decaying_sums(
    values: NDArray[np.float64], kept: float, weight: float
) -> NDArray[np.float64]: ...
def running_means(values: NDArray[np.float64], rate: float, period: int) -> NDArray[np.float64]: ...
def cheapest_path(
    costs: NDArray[np.float64], moves: NDArray[np.float64]
) -> tuple[NDArray[np.intp], float]: ...
def peak_prominences(values: NDArray[np.float64]) -> NDArray[np.float64]: ...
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

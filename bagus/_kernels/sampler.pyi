import numpy as np
from numpy.typing import NDArray

class Gibbs:
    def __init__(
        self,
        precision: NDArray[np.float64],
        covariance: NDArray[np.float64],
        component: NDArray[np.int8],
        odds: NDArray[np.float64],
        means: NDArray[np.float64],
        variances: NDArray[np.float64],
        generator: np.random.Generator,
    ) -> None: ...
    def set_scatter(self, scatter: NDArray[np.float64]) -> None: ...
    def set_weights(self, weights: NDArray[np.float64]) -> None: ...
    def draw_components(self) -> NDArray[np.intp]: ...
    def draw_columns(
        self, start: int, stop: int, chi_squares: NDArray[np.float64], chances: NDArray[np.float64]
    ) -> bool: ...
    def draw_blocks(
        self, start: int, stop: int, first: NDArray[np.float64], second: NDArray[np.float64]
    ) -> None: ...

class Tree:
    def __init__(
        self,
        parent: NDArray[np.intc],
        log_odds: NDArray[np.float64],
        distance: NDArray[np.int8],
        odds: NDArray[np.float64],
        component: NDArray[np.int8],
        level: NDArray[np.intp],
        levels: NDArray[np.float64],
    ) -> None: ...
    def draw_parents(self, root: int, uniforms: NDArray[np.float64]) -> None: ...
    def draw_log_odds(
        self, centre: float, spread: float, uniforms: NDArray[np.float64]
    ) -> None: ...

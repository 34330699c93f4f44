import numpy as np
from numpy.typing import NDArray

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

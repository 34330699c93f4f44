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

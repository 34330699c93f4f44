import numpy as np
from numpy.typing import NDArray

class Gram:
    def __init__(self, matrix: NDArray[np.float64]) -> None: ...

class ColumnLasso:
    def __init__(self, diagonal: NDArray[np.float64]) -> None: ...

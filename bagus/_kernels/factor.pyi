from typing import Any

import numpy as np
from numpy.typing import NDArray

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

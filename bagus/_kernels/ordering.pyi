import numpy as np
from numpy.typing import NDArray

def minimum_degree(
    p: int, rows: NDArray[np.intp], columns: NDArray[np.intp], most_edges: float
) -> tuple[NDArray[np.intc], NDArray[np.intp], NDArray[np.intc]]: ...

import numpy as np
from numpy.typing import NDArray

from bagus._typing import FloatArray

class Penalty:
    def __init__(
        self,
        at_zero: FloatArray,
        log_odds: FloatArray | None = None,
        spike: float = 0,
        slab: float = 0,
        rate: float = 0,
    ) -> None: ...
    def weights(self, precision: FloatArray) -> FloatArray: ...
    def kkt_residual(
        self,
        sample: FloatArray,
        diagonal: FloatArray,
        precision: FloatArray,
        covariance: FloatArray,
    ) -> float: ...
    def label_blocks(
        self, sample: FloatArray, start: FloatArray | None = None
    ) -> NDArray[np.intc]: ...
    def pull_into_box(
        self, sample: FloatArray, precision: FloatArray, covariance: FloatArray, leeway: float
    ) -> None: ...

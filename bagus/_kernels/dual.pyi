from bagus._kernels.penalty import Penalty
from bagus._typing import FloatArray, IndexArray

class DualSweep:
    overshoot: float
    damping: float
    @property
    def changes(self) -> FloatArray: ...
    def __init__(
        self, sample: FloatArray, penalty: Penalty, precision: FloatArray, covariance: FloatArray
    ) -> None: ...
    def run(self, columns: IndexArray) -> int: ...

from bagus._kernels.penalty import Penalty
from bagus._typing import FloatArray, IndexArray

class PrimalSweep:
    norm: float
    blocked: int
    def __init__(
        self,
        sample: FloatArray,
        diagonal: FloatArray,
        penalty: Penalty,
        precision: FloatArray,
        covariance: FloatArray,
        *,
        block_size: int,
        ceiling: FloatArray | None = None,
        published: bool = False,
    ) -> None: ...
    def run(self, columns: IndexArray) -> int: ...

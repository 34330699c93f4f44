from bagus._kernels.penalty import Penalty
from bagus._typing import FloatArray, IndexArray

def fit_forest(
    sample: FloatArray, diagonal: FloatArray, penalty: Penalty
) -> tuple[FloatArray, FloatArray, IndexArray]: ...

from bagus._typing import FloatArray, IndexArray

def sweep(
    gram: FloatArray,
    root_diagonal: FloatArray,
    pairs: IndexArray,
    penalty: float,
    rho: FloatArray,
    products: FloatArray,
) -> float: ...

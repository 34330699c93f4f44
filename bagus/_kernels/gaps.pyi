from bagus._typing import FloatArray

def fill_rows(
    precision: FloatArray, rows: FloatArray, spread: FloatArray | None = None
) -> float: ...

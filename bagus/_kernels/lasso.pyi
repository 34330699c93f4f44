from bagus._typing import FloatArray

class Gram:
    def __init__(self, matrix: FloatArray) -> None: ...

class ColumnLasso:
    def __init__(self, diagonal: FloatArray) -> None: ...

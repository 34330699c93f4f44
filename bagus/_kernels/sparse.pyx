"""The solver that stores nothing p x p."""

include "ordering.pxi"
include "factor.pxi"
include "objective.pxi"
include "columns.pxi"

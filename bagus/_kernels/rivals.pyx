"""The authors' own schedule, and the estimators that their paper compares it with."""

include "published.pxi"
include "clime.pxi"
include "space.pxi"

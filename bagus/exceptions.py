"""The warnings that bagus gives. Errors are Python's own, mostly ``ValueError``.

Examples
--------
>>> import warnings
>>> from bagus.exceptions import ReadingWarning
>>> with warnings.catch_warnings():
...     warnings.simplefilter("error", ReadingWarning)  # stop on any doubt about a file
"""

from sklearn import exceptions as _sklearn

__all__ = [
    "BagusWarning",
    "ConvergenceWarning",
    "DataWarning",
    "EstimateWarning",
    "ForecastWarning",
    "ReadingWarning",
]


class BagusWarning(UserWarning):
    """The base of every warning that bagus gives."""


class ReadingWarning(BagusWarning):
    """A file, a date or a label was read one way, and may have been meant another."""


class DataWarning(BagusWarning):
    """The rows do not suit the model: columns are constant, add up, trend or hold a code."""


class EstimateWarning(BagusWarning):
    """An estimate cannot serve every purpose, for example because it is not positive definite."""


class ConvergenceWarning(EstimateWarning, _sklearn.ConvergenceWarning):
    """A fit or a sampler stopped before it converged. It is also scikit-learn's warning."""


class ForecastWarning(BagusWarning):
    """A forecast or an update did not use its input as you may expect."""

"""Over-relaxation and damping for the dual sweeps."""

import numpy as np

from bagus._kernels.dense import DualSweep
from bagus._utils._typing import FloatArray

# Sweeps over which the rate is measured, the rate that calls for over-relaxation, and its cap.
_WINDOW = 3
_SLOW_RATE = 0.55
_MAX_OVER_RELAXATION = 0.88
# While changes are larger than this, their rate is that of the E-step and says little about W.
_OVER_RELAX_BELOW = 1e-2
# Where variables explain each other well, the precision read from an unsettled W swings, and an
# undamped E-step is chaotic: rounding error would decide the graph. Damping starts at this
# typical ratio of variance to conditional variance.
_CALM_INFLATION = 5.0
_MAX_DAMPING = 0.85
# After this many sweeps without a new low, the E-step is taken to oscillate and is damped more.
_STALLED_SWEEPS = 30
_NEW_LOW = 0.99
_SETTLED_MEDIAN = 2e-3


class RelaxationSchedule:
    """Sets a sweep's over-relaxation and damping from the course of the fit."""

    def __init__(self, sweep: DualSweep, variances: FloatArray, restarts: int = 0) -> None:
        self.sweep, self.variances = sweep, variances
        self.max_over_relaxation = _MAX_OVER_RELAXATION / 2**restarts
        self.medians: list[float] = []
        self.median, self.lowest, self.since_lowest = np.inf, np.inf, 0
        sweep.over_relaxation = 0
        sweep.changes[:] = np.inf
        self._damp_to_inflation()

    @property
    def is_local(self) -> bool:
        """Whether most columns have all but settled, so that the mode is chosen."""
        return self.median < _SETTLED_MEDIAN

    def adjust(self, change: float) -> None:
        """Take note of a full sweep, whose largest change is given."""
        self._damp_to_inflation()
        self.since_lowest = 0 if change < _NEW_LOW * self.lowest else self.since_lowest + 1
        self.lowest = min(self.lowest, change)
        if self.since_lowest == _STALLED_SWEEPS:
            self._damp((1 + self.sweep.damping) / 2)
            self.lowest = np.inf
        # The median column shows the slow, global error and ignores the few active columns.
        self.median = _median(self.sweep.changes)
        self.medians.append(self.median)
        if change < _OVER_RELAX_BELOW and len(self.medians) > _WINDOW:
            self._over_relax_if_slow(self.medians[-1 - _WINDOW], self.medians[-1])

    def _damp_to_inflation(self) -> None:
        inflation = _median(self.sweep.diagonal * self.variances)
        self._damp(1 - (_CALM_INFLATION / inflation) ** 0.5)

    def _damp(self, damping: float) -> None:
        self.sweep.damping = min(max(self.sweep.damping, damping), _MAX_DAMPING)

    def _over_relax_if_slow(self, before: float, now: float) -> None:
        if not 0 < now < before:
            return
        rate, over_relaxation = (now / before) ** (1 / _WINDOW), self.sweep.over_relaxation
        if rate > max(np.sqrt(over_relaxation), _SLOW_RATE):
            # Young's relation gives the rate without over-relaxation, and from it the best factor.
            plain_rate = (rate + over_relaxation) ** 2 / (rate * (1 + over_relaxation) ** 2)
            best = 2 / (1 + np.sqrt(max(1 - plain_rate, 0))) - 1
            self.sweep.over_relaxation = min(best, self.max_over_relaxation)
            self.medians.clear()


def _median(values: FloatArray) -> float:
    # Several times quicker than numpy.median, which matters once in every sweep.
    middle = len(values) // 2
    values = values.copy()
    values.partition(middle)
    return values.item(middle)

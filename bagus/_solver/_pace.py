"""Over-relaxation and damping for the dual sweeps."""

import numpy as np

from bagus._kernels.dual import DualSweep

# Sweeps over which the rate is measured, the rate that calls for over-relaxation, and its cap.
_WINDOW = 3
_SLOW_RATE = 0.55
_MAX_OVERSHOOT = 0.88
# While changes are larger than this, over-relaxation can make W indefinite.
_OVERSHOOT_BELOW = 3e-3
# After this many sweeps without a new low, the E-step is taken to oscillate and is damped.
_PATIENCE = 30
_NEW_LOW = 0.99
_MAX_DAMPING = 0.9


class Pace:
    """Sets the sweep's over-relaxation and damping from how the changes have been falling."""

    def __init__(self, sweep: DualSweep, restarts: int = 0) -> None:
        self.sweep = sweep
        self.max_overshoot = _MAX_OVERSHOOT / 2**restarts
        self.medians: list[float] = []
        self.lowest, self.since_lowest = np.inf, 0
        sweep.overshoot = 0
        sweep.changes[:] = np.inf

    def adjust(self, change: float) -> None:
        sweep = self.sweep
        self.since_lowest = 0 if change < _NEW_LOW * self.lowest else self.since_lowest + 1
        self.lowest = min(self.lowest, change)
        if self.since_lowest == _PATIENCE:
            sweep.damping = min((1 + sweep.damping) / 2, _MAX_DAMPING)
            self.lowest = np.inf

        # The median column shows the slow, global error and ignores local stirring.
        middle = len(sweep.changes) // 2
        self.medians.append(np.partition(sweep.changes, middle)[middle])
        if len(self.medians) <= _WINDOW or not 0 < self.medians[-1] < self.medians[-1 - _WINDOW]:
            return
        rate = (self.medians[-1] / self.medians[-1 - _WINDOW]) ** (1 / _WINDOW)
        if change < _OVERSHOOT_BELOW and rate > max(np.sqrt(sweep.overshoot), _SLOW_RATE):
            # Young's relation gives the rate without over-relaxation, and from it the best factor.
            plain_rate = (rate + sweep.overshoot) ** 2 / (rate * (1 + sweep.overshoot) ** 2)
            sweep.overshoot = min(2 / (1 + np.sqrt(1 - plain_rate)) - 1, self.max_overshoot)
            self.medians.clear()

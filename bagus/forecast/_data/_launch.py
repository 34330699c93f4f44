"""Finding when a line or a product went live, since what came before teaches nothing."""

import numpy as np
import pandas as pd
from scipy import ndimage

from bagus._utils._typing import FloatArray
from bagus.forecast._data._intermittency import LOW_COUNT

DAYS_OF_A_LAUNCH = 7  # that must follow it; fewer may be a surge
_JUMP = 5.0  # over nearly every earlier value; growth is not so abrupt
_GROWTH = 20.0  # of the mean
_MISSED = 5.0  # the values that the quiet start must lack, at the rate at which they came later
_FEWEST_BEFORE, _FEWEST_IF_SPARSE = 3, 12


def find_launch(totals: FloatArray, fewest_after: int) -> int:
    """Give the place of the first value after a launch, or 0. Unknown values are NaN."""
    places = np.flatnonzero(~np.isnan(totals))
    values = totals[places]
    is_short = len(values) < _FEWEST_BEFORE + fewest_after
    if is_short or values.min() < 0 or _JUMP * values[:_FEWEST_BEFORE].min() >= values.max():
        return 0
    quiet = np.r_[np.inf, pd.Series(values[:-1]).expanding().quantile(0.9, interpolation="higher")]
    jumps = np.flatnonzero((values > _JUMP * quiet)[: len(values) - fewest_after + 1])
    for start in jumps[jumps >= _FEWEST_BEFORE]:
        before, after = values[:start], values[start:]
        is_live = after > _JUMP * quiet[start]
        # A few low counts in a row may be a mere burst.
        is_steady = is_live.mean() > 0.9 and (np.median(after) >= LOW_COUNT or (after % 1).any())
        # A start that is no longer than a later pause is a season, or chance.
        longest_pause = np.bincount(ndimage.label(~is_live)[0])[1:].max(initial=0)
        if (
            after.mean() > _GROWTH * before.mean()
            and start * is_live.mean() >= _MISSED
            and start > 2 * longest_pause
            and is_live.sum() >= (fewest_after if is_steady else _FEWEST_IF_SPARSE)
            and is_live[:fewest_after].mean() >= is_live.mean() / 2
        ):
            return int(places[start])
    return 0

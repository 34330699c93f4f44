"""A model from a file of version 2, which forecasts as release 0.2.0 did until its next refit.

It has 49 corrections, no autoregressions, and no notion of a run of odd days.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bagus._utils._typing import FloatArray
from bagus.forecast._day_ahead._model import DayAheadModel
from bagus.forecast._day_ahead._profile import SeasonalProfile
from bagus.forecast._day_ahead._spells import Spells
from bagus.forecast._saved._released_combination import Candidates
from bagus.forecast._saved._released_profile import fit_profile


def completed(header: dict[str, Any]) -> dict[str, Any]:
    """Add what version 3 gained. A version 2 file may itself hold a version 1 model."""
    version = 1 if header["combination"] is None else 2
    return header | {
        "baseline_version": version,
        "as_given": False,
        "members": [],
        "layout": [0, 0],
    }


@dataclass(frozen=True)
class Model(DayAheadModel):
    next_day_weights: FloatArray

    @cached_property
    def spells(self) -> Spells:
        return Spells.none(len(self.history.days))

    @cached_property
    def _profile(self) -> SeasonalProfile:
        history = self.history
        return fit_profile(self._ordinary, self.weights, history.seasons, history.n_seasons)

    @property
    def _kind_of_candidates(self) -> Any:
        return Candidates

    def _correction_weights(self, lead: int) -> FloatArray:
        return self.next_day_weights if lead == 1 else super()._correction_weights(lead)

    def _unrest(self, errors: FloatArray, lead: int) -> FloatArray:
        return super()._unrest(errors, lead) if lead == 1 else np.ones(len(errors) + 1)

"""Running the checks on what a model leaves of the rows."""

from collections.abc import Collection
from dataclasses import dataclass, field

import pandas as pd

from bagus._estimators._training_data import TrainingRows
from bagus._model._diagnostics import diagnose
from bagus._model._observations import ObservationOptions, Preparation
from bagus._utils._notes import Kind, Note


@dataclass
class RowChecks:
    """The kinds that are ``settled`` have been cured or tried, and are no longer reported."""

    table: TrainingRows
    labels: pd.Index
    settled: set[Kind]
    suspect_factors: bool = False
    _found: dict[tuple[object, ...], list[Note]] = field(default_factory=dict)

    def __call__(
        self, options: ObservationOptions, preparation: Preparation | None = None
    ) -> list[Note]:
        """List the faults that the options leave. The ``preparation`` is theirs, if it is known."""
        is_composition = options.composition is not None
        modelled: dict[Kind, bool] = {
            "skew": options.nonparanormal or options.smooth_scores or is_composition,
            "heavy_tails": options.heavy_tails,
            "factors": options.n_factors > 0,
            "ties": is_composition,
            "dependent_columns": is_composition,
        }
        skip = self.settled | {kind for kind in modelled if modelled[kind]}
        if (key := (options.lags, options.trend, options.smooth_scores)) not in self._found:
            self._found[key] = self._diagnose(options, preparation, skip)
        return [note for note in self._found[key] if note.kind not in skip]

    def _diagnose(
        self, options: ObservationOptions, preparation: Preparation | None, skip: Collection[Kind]
    ) -> list[Note]:
        table, context, rows = self.table, self.table.context, self.table.everything
        preparation = preparation or Preparation.learn(table.rows, options, context, rows)
        prepared = preparation(table.rows, context, rows)[0]
        if context.times is not None:
            rows = rows.where(context.in_time_order(rows.positions))
        # A table of frequencies is sorted by its values, so its order says nothing.
        is_tally = context.repeats is not None and context.repeats.max() > 1
        index = pd.RangeIndex(len(table)) if table.index is None else table.index
        if (outermost := index.get_level_values(0)).is_unique:  # A note needs no longer name.
            index = outermost
        given = rows.cells(table.rows)
        return diagnose(
            given,
            self.labels,
            prepared=given if prepared is table.rows else rows.cells(prepared),
            skip=skip,
            row_labels=index[rows.positions],
            lags=None if is_tally else options.lags,
            dated=context.times is not None,
            subjects=None if context.subjects is None else context.subjects[rows.positions],
            ordinal=options.ordinal,
            suspect_factors=self.suspect_factors,
        )

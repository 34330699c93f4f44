"""What a planner does with the forecast of one day or of several."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import pandas as pd

from bagus._utils._files import atomic_path
from bagus.forecast._call_center._planner._page import Section, render_page, section_content
from bagus.forecast._call_center._staffing._plan import StaffingOptions
from bagus.forecast._results._base import ForecastResult


class PlannerResult(ForecastResult, ABC):
    """A forecast that can be staffed and put on a page."""

    _notes: tuple[str, ...]  # with their kinds, which plain text would lose

    @property
    def notes(self) -> tuple[str, ...]:
        """Whatever is unusual about this forecast, in plain words."""
        return tuple(map(str, self._notes))

    @notes.setter
    def notes(self, notes: tuple[str, ...]) -> None:
        self._notes = tuple(notes)

    def staffing(
        self,
        handle_time: Any = None,
        *,
        service_level: float = 0.8,
        answer_time: float = 20.0,
        level: float = 0.9,
        interval_length: Any = None,
        patience: float | str | None = None,
        shrinkage: Any = 0.0,
        max_occupancy: float | None = None,
    ) -> pd.DataFrame:
        """Work out the agents for each unknown interval, and the service to expect from them.

        Parameters
        ----------
        handle_time : float, Series, dict or list, optional
            The mean seconds that a call takes, wrap-up included: one number, or one for each
            interval of the day. By default those that are forecast from the history's own.
        service_level : float
            The share of calls to answer within ``answer_time``. A caller who hangs up counts as
            not answered.
        answer_time : float
            In seconds.
        level : float
            As in :meth:`summary_frame`; 0.9 makes ``upper`` the 95% quantile.
        interval_length : float, Series, dict or list, optional
            In seconds. Needed only if neither the history nor its labels tell.
        patience : float or "auto", optional
            The mean seconds that a caller will wait before hanging up (Erlang A). By default
            nobody hangs up (Erlang C). ``"auto"`` takes the estimate that came with the history.
        shrinkage : float, Series, dict or list
            The share of scheduled time that goes to breaks, training and absence.
        max_occupancy : float, optional
            The largest share of their time that agents should spend on calls.

        Returns
        -------
        DataFrame
            The rows of :meth:`summary_frame`, with these columns:

            - ``mean``, ``upper``: the calls;
            - ``agents``: the fewest to schedule, shrinkage included, whose expected service meets
              the target;
            - ``agents_upper``: those who also meet it if the calls are as many as ``upper``;
            - ``on_calls``: how many of ``agents`` must be taking calls;
            - ``service_level``, ``abandonment``, ``occupancy``: what ``agents`` can be expected
              to give, averaged over the forecast's uncertainty.

        References
        ----------
        Gans, Koole and Mandelbaum (2003), Telephone call centers: tutorial, review, and research
        prospects.

        Garnett, Mandelbaum and Reiman (2002), Designing a call center with impatient customers.
        """
        options = StaffingOptions(
            handle_time,
            service_level,
            answer_time,
            interval_length,
            patience,
            shrinkage,
            max_occupancy,
        )
        return self._staffing(options, level)

    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str | None = None,
        level: float = 0.9,
        **staffing: Any,
    ) -> str:
        """Make a page of the day, the days ahead, staffing, recent accuracy and the notes.

        The page is one file with no scripts, and needs no network.

        Parameters
        ----------
        path : path, optional
            Where to write it, whole or not at all.
        title : str, optional
            The heading; by default "Forecast for" and the date.
        level : float
            The probability of the intervals.
        **staffing
            Arguments of :meth:`staffing`, from ``handle_time`` on. The page shows agents if a
            handle time is given, or was forecast.

        Returns
        -------
        str
            The page.
        """
        section = self._for_planner()._section()
        is_staffed = staffing or section.today._context.handle_time is not None
        options = StaffingOptions(**staffing) if is_staffed else None
        content = section_content("", replace(section, staffing=options), level)
        page = render_page([content], level, title=title)
        if path is not None:
            with atomic_path(path) as scratch:
                scratch.write_text(page, encoding="utf-8")
        return page

    @abstractmethod
    def _staffing(self, options: StaffingOptions, level: float) -> pd.DataFrame: ...

    @abstractmethod
    def _for_planner(self) -> PlannerResult:
        """Give the same forecast with only the intervals still to come left unknown."""

    @abstractmethod
    def _section(self) -> Section: ...

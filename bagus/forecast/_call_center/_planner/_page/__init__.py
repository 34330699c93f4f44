"""The page that a planner hands on: one file, with no scripts and nothing to fetch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bagus.forecast._call_center._planner._page._all_queues import all_queues, pool_content
from bagus.forecast._call_center._planner._page._section import Section, section_content

__all__ = ["Section", "all_queues", "pool_content", "render_page", "section_content"]


def render_page(
    queues: Sequence[Mapping[str, Any]],
    level: float,
    *,
    title: str | None = None,
    source: str = "",
    errors: Mapping[str, str] | None = None,
    together: Mapping[str, Any] | None = None,
    pool: Mapping[str, Any] | None = None,
) -> str:
    """Lay out each queue's ``section_content``. ``errors`` says why other queues are absent.

    ``together`` is from `all_queues`, and ``pool`` from `pool_content`.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    days = {queue["day"] for queue in queues}
    dated = f"Forecast for {days.pop()}" if len(days) == 1 else "Forecast"
    return environment.get_template("page.html.jinja").render(
        title=title or dated,
        subtitles=[text for text in (title and dated, source) if text],
        queues=queues,
        percent=f"{100 * level:g}%",
        errors=errors or {},
        together=together,
        pool=pool,
    )

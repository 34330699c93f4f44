"""The summary table that every fitted model returns."""

import html

from statsmodels.iolib.summary2 import Summary


class TextSummary(Summary):
    """statsmodels puts labels into its HTML as they are; this keeps them text."""

    def as_html(self) -> str:
        return f"<pre>{html.escape(self.as_text())}</pre>"

    def _repr_latex_(self) -> None:
        return None

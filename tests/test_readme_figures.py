"""Every figure in the README's prose is what the result files say."""

import re
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import gmean

ROOT = Path(__file__).parent.parent
# Names, dates and definitions, which no result file gives.
NOT_RESULTS = ["S&P 500", "(2007)", "x86-64", "which is 1 for the true graph"]


def results(name, *index, folder="case_studies"):
    table = pd.read_csv(ROOT / folder / "results" / f"{name}.csv")
    return table.set_index(list(index)).sort_index() if index else table


def span(values, digits=0):
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def prose():
    text = (ROOT / "README.md").read_text("utf-8")
    return " ".join(re.sub(r"```.*?```|<img .*?>|\]\(.*?\)", "", text, flags=re.S).split())


def call_centre():
    table = results("call_center", "method")
    ours = table.loc["BAGUS, as_published()"]
    yield f"{ours.aafe:.2f}, where the paper prints {ours.printed_aafe:.2f}"
    yield f"We reach {table.aafe['BAGUS, best in hindsight']:.3f} only"


def public_tasks():
    table = results("public_tasks", "task")
    means = table.loc["Geometric mean"]
    yield f"{means.mase_ratio:.2f} and {means.wql_ratio:.2f} of the published figures of Chronos-2"
    yield f"our quantile loss is {table.wql_ratio.max() - 1:.0%} higher"


def competitions():
    m3, m4 = results("m3", "method"), results("m4", "method").mase
    yield f"is {m3.mase['BAGUS']:.2f}, where the Theta method has {m3.mase['Theta']:.2f}"
    yield f"95% intervals cover {m3.coverage['BAGUS']:.0%}"
    yield f"is {m4['BAGUS']:.2f}, where statsforecast's MSTL has {m4['MSTL']:.2f}"
    yield f"published figure is {m4['best hourly entry (238)']:.2f}"


def demand():
    errors = results("demand", "measure", "data", "method").value["rmse"]
    pasta, parts = errors["pasta"], errors["car parts"]
    yield f"is {1 - pasta['BAGUS'] / pasta.drop('BAGUS').min():.0%} below that of the best Poisson"
    yield f"only {1 - parts['BAGUS'] / parts['IMAPA']:.1%} ahead of statsforecast's IMAPA"


def nowcasts():
    fred = results("nowcasts", "panel").loc["FRED-MD"]
    yield f"falls to {fred.bagus:.2f} of what it was, and to {fred.dynamic_factors:.2f} with"


def six_series():
    table = results("outside_rivals", "days", "moment", "method", "data").loc["all"]
    during, before = table.loc["at the cut-off"], table.loc["before the day"]
    gain = {
        rival: 1 - gmean(during.aafe["BAGUS"] / during.aafe[rival])
        for rival in ("LightGBM", "Holt-Winters")
    }
    yield f"{gain['LightGBM']:.0%} below LightGBM's and {gain['Holt-Winters']:.0%} below"
    lost = before.aafe["LightGBM"] < before.aafe["BAGUS"]
    yield f"better on {lost.sum()} of the {len(lost)} series"
    yield f"90% intervals covered {span(100 * during.coverage['BAGUS'])}% of values during"
    yield f"only {span(100 * table.coverage['7 days ahead', 'BAGUS'])}% a week ahead"
    errors = results("backtests", "method", "data").aafe
    yield f"and {(1 - errors['graphical lasso'] / errors['BAGUS']).max():.0%} better on one series"


def simulations():
    table = results("simulation", "method", "p", "model")
    ours, printed = table.mcc["BagusCV", 100], table.printed_mcc["as_published", 100]
    yield f"100 variables, `BagusCV()` has an MCC of {ours['ar2']:.2f} and {ours['circle']:.2f}"
    yield f"the paper prints {printed['ar2']:.2f} and {printed['circle']:.2f}"
    rows = table.loc["as_published"]
    fnorm, mcc = (
        (rows[name] - rows[f"printed_{name}"]).abs() <= rows[f"printed_{name}_sd"]
        for name in ("fnorm", "mcc")
    )
    yield f"reproduce {(fnorm & mcc).sum()} of the paper's {len(rows)} simulations"


def other_rows():
    faulty = results("real_rows_simulated", "rows").loc["all three"]
    yield f"mean MCC from {faulty['plain'].mean():.2f} to {faulty['default'].mean():.2f}"
    answers = results("row_kinds", "kind").loc["two levels"]
    yield f"yes-or-no answers the MCC is {answers['mcc']:.2f}"
    yield f"qgraph runs it has {answers['lasso mcc']:.2f}"


def posterior():
    table = results("posterior_calibration", "p", "graph")
    false = 100 * table.false_share
    yield f"10% false-discovery rate held {span(false[50])}% false edges at 50 variables"
    yield f"At 200 it held {span(false[200])}%"
    yield f"took a median of {span(table.median_seconds[200])} seconds"
    yield f"{table.warned[200, 'lattice']:.0%} of runs on a lattice warned"


def speed():
    seconds = results("tuned_fit", "estimator", "data", "p", folder="benchmarks").seconds
    yield f"is {span(seconds['GraphicalLassoCV'] / seconds['BagusCV'])} times quicker"
    yield f"takes {span(1 / results('glassofast', folder='benchmarks').lead, 1)} times as long"


STUDIES = [call_centre, public_tasks, competitions, demand, nowcasts, six_series]
STUDIES += [simulations, other_rows, posterior, speed]


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_the_readme_gives_a_studys_figures(study):
    text = prose()
    assert [claim for claim in study() if claim not in text] == []


def test_the_readme_gives_no_figure_that_goes_unchecked():
    text = prose()
    for claim in [*NOT_RESULTS, *(claim for study in STUDIES for claim in study())]:
        text = text.replace(claim, "")
    # A digit that follows a letter or a bracket belongs to a name, such as M4 or AR(2).
    assert re.findall(r"(?<![\w(])\d.{0,30}", text) == []

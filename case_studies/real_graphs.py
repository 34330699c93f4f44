"""Graphs of real data: BagusCV beside GraphicalLassoCV, judged against what is known of them.

The files must be in the folder named by BAGUS_DATA; docs/data.md says where they come from.
"""

import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _report import Report, data_file, make_parser
from scipy.stats import norm
from sklearn.covariance import GraphicalLassoCV
from sklearn.model_selection import KFold

from bagus import BagusCV, metrics, plot

FOLDS = KFold(5, shuffle=True, random_state=0)


def read(name: str) -> pd.DataFrame:
    path = data_file(name)
    return pd.read_csv(path)


def same_group(groups: pd.Index | pd.Series) -> np.ndarray:
    names = np.array(groups.tolist())
    return names[:, None] == names


def compare(
    name: str, data: pd.DataFrame, known: np.ndarray, **options
) -> tuple[BagusCV, list[dict]]:
    """Fit the methods on the same folds, and count their edges among the ``known`` pairs."""
    # scikit-learn needs standardised columns with no gaps, so it is given those.
    prepared = norm.ppf(data.rank() / (len(data) + 1)) if options.get("nonparanormal") else data
    prepared = pd.DataFrame(prepared).pipe(lambda x: (x - x.mean()) / x.std()).fillna(0)
    ours = BagusCV(cv=FOLDS, **options)
    return ours, [
        judge(name, "BagusCV", ours, data, known),
        judge(name, "BagusCV, plain", BagusCV(cv=FOLDS, **options, adapt=False), data, known),
        judge(name, "GraphicalLassoCV", GraphicalLassoCV(cv=FOLDS), prepared, known),
    ]


def judge(name: str, method: str, model, X: pd.DataFrame, known: np.ndarray) -> dict:
    """Fit one method. The strongest pairs are those of ``precision_``, factors included."""
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        model.fit(X)
    print(
        f"{name}, {method}: {time.perf_counter() - start:.1f} s, {len(complaints)} warnings",
        flush=True,
    )
    pairs = np.triu_indices(X.shape[1], 1)
    graph = getattr(model, "adjacency_", model.precision_ != 0)
    roots = np.sqrt(model.precision_.diagonal())
    strength = np.abs(model.precision_ / np.outer(roots, roots))[pairs]
    top = np.argsort(-strength)[: min(known[pairs].sum(), 2 * X.shape[1])]
    return {
        "data": name,
        "method": method,
        "factors": getattr(model, "n_factors_", 0),
        "df": getattr(model, "df_", np.inf),
        "edges": graph[pairs].sum(),
        "share_known": known[pairs][graph[pairs]].mean(),
        "mcc": metrics.mcc(known, graph),
        "strongest": len(top),
        "strongest_known": known[pairs][top].sum(),
    }


def main() -> None:
    report = Report.from_options(make_parser(__doc__).parse_args())

    proteins = np.log(read("sachs.csv"))
    consensus = pd.DataFrame(False, index=proteins.columns, columns=proteins.columns)
    for source, target in read("sachs_edges.csv").to_numpy():
        consensus.loc[source, target] = consensus.loc[target, source] = True
    _, protein_rows = compare("Sachs proteins", proteins, consensus.to_numpy())

    items = read("bfi.csv").iloc[:, :25]
    traits = items.columns.str[0]
    personality, item_rows = compare("personality items", items, same_group(traits))

    # The prices are not adjusted for splits, whose jumps would swamp a covariance but not ranks.
    returns = np.log(read("sp500_prices.csv")).diff().dropna()
    sectors = read("sp500_sectors.csv")["sector"]
    stocks, stock_rows = compare("S&P 500", returns, same_group(sectors), nonparanormal=True)

    table = pd.DataFrame(protein_rows + item_rows + stock_rows).set_index(["data", "method"])
    print(table.round(3).to_string())
    report.save_table(table, "real_graphs")
    figure, (left, right) = plt.subplots(1, 2, figsize=(13, 5.5), layout="constrained")
    plot.network(personality, groups=traits, ax=left).set_title("Personality items, by trait")
    plot.network(stocks, groups=sectors, ax=right).set_title("S&P 500 returns, by sector")
    report.save_figure(figure, "real_graphs")


if __name__ == "__main__":
    main()

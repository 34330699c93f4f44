"""Regenerate the paper's four simulation tables, and set them beside the printed figures.

Each fit is saved under OUT/fits as it ends, so a stopped run resumes where it was. After a change
to the package, pass --fresh. A table that is already there keeps the rows that this run did not
make. Methods:

  GLasso, CLIME, SPACE   bagus.baselines, with their default tuning
  as_published           BagusIC.as_published(), the conventions of the authors' software,
                         which stops before it has converged
  equations              BagusIC on the paper's grid, following the printed equations
  BagusCV                BagusCV(), this package's default
  posterior              its sample_posterior: the mean, and the edges of probability over 0.5
"""

import argparse

import pandas as pd
from _replicates import (
    METHODS,
    MODELS,
    PRINTED_AS,
    SETTING,
    SIZES,
    Fit,
    Replicate,
    add_run_options,
    complete,
    printed_figures,
)
from _report import Report, make_parser

from bagus import metrics

REPLICATES, REDUCED_REPLICATES, QUICK_REPLICATES = 50, 20, 5
NEVER_REDUCED = ["as_published", "BagusCV"]
MEASURES = ["fnorm", "specificity", "sensitivity", "mcc"]


def count_replicates(options: argparse.Namespace, method: str) -> int:
    if options.replicates:
        return options.replicates
    if options.quick:
        return QUICK_REPLICATES
    if options.reduced and method not in NEVER_REDUCED:
        return REDUCED_REPLICATES
    return REPLICATES


def plan(options: argparse.Namespace) -> list[Fit]:
    fits = []
    for p in options.sizes or (SIZES[:1] if options.quick else SIZES):
        for model in options.models:
            for method in options.methods:
                fits += [
                    Fit(Replicate.in_turn(model, p, index), method, options.out / "fits")
                    for index in range(count_replicates(options, method))
                ]
    return fits


def measure(fit: Fit) -> dict:
    truth, saved = fit.replicate.truth(), fit.load()
    return {
        **vars(fit.replicate),
        "method": fit.method,
        "fnorm": metrics.fnorm(truth, saved["precision"]),
        **{name: getattr(metrics, name)(truth, saved["adjacency"]) for name in MEASURES[1:]},
        "indefinite": not saved["definite"],
        "unconverged": not saved["converged"],
    }


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Return means and standard deviations, with the paper's in the ``printed_`` columns."""
    columns = {"replicates": ("index", "size")}
    for name in MEASURES:
        columns |= {name: (name, "mean"), f"{name}_sd": (name, "std")}
    columns |= {name: (name, "sum") for name in ("indefinite", "unconverged")}
    table = scores.groupby(SETTING, sort=False).agg(**columns)
    rows = [(model, p, PRINTED_AS.get(method, "")) for model, p, method in table.index]
    return table.join(printed_figures().reindex(rows).set_axis(table.index).add_prefix("printed_"))


def spread_over_draws(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the range of the random graph's means from one draw of the graph to another."""
    means = scores[scores["model"] == "random"].groupby(["p", "method", "draw"], sort=False)
    by_method = means[["fnorm", "mcc"]].mean().groupby(["p", "method"], sort=False)
    table = by_method.agg(["min", "mean", "max"])
    table.columns = ["_".join(column) for column in table.columns]
    return table.assign(draws=by_method.size())


def show(table: pd.DataFrame) -> None:
    def cells(row: pd.Series, prefix: str = "") -> str:
        return "".join(
            f"{row[prefix + name]:9.3f} ({row[f'{prefix}{name}_sd']:.3f})" for name in MEASURES
        )

    for (model, p), rows in table.groupby(["model", "p"], sort=False):
        print(f"\n{f'{MODELS[model]}, p = {p}':<16}replicates", end="")
        print("".join(f"{name:>17}" for name in MEASURES))
        for (*_, method), row in rows.iterrows():
            notes = [f"  {row[key]:.0f} {key}" for key in ("indefinite", "unconverged") if row[key]]
            print(f"{method:<16}{row['replicates']:10.0f}{cells(row)}{''.join(notes)}")
            if pd.notna(row["printed_fnorm"]):
                print(f"{'  in the paper':<16}{REPLICATES:10}{cells(row, 'printed_')}")


def save_rows(report: Report, rows: pd.DataFrame, name: str) -> None:
    """Save the rows among those of earlier runs, in the order of the paper's tables."""
    keys, path = list(rows.index.names), report.tables / f"{name}.csv"
    if path.exists():
        rows = pd.concat(
            [pd.read_csv(path, index_col=keys).drop(rows.index, errors="ignore"), rows]
        )
    places = {label: place for place, label in enumerate([*MODELS, *METHODS])}
    order = [key for key in ("p", "model", "method") if key in keys]
    rows = rows.sort_values(order, key=lambda labels: labels.map(lambda x: places.get(x, x)))
    report.save_table(rows, name)


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--quick", action="store_true", help="a few replicates at p = 50")
    parser.add_argument(
        "--reduced", action="store_true", help="20 replicates of the slower methods"
    )
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--sizes", nargs="+", type=int, metavar="P", help="default: 50 100 200")
    add_run_options(parser, replicates=None)
    parser.add_argument("--fresh", action="store_true", help="ignore saved fits")
    options = parser.parse_args(arguments)

    fits = plan(options)
    complete(fits, n_jobs=options.n_jobs, fresh=options.fresh)
    scores = pd.DataFrame(map(measure, fits))
    table, report = summarise(scores), Report.from_options(options)
    show(table)
    print()
    save_rows(report, table, "simulation")
    if "random" in options.models:
        spread = spread_over_draws(scores)
        print(f"\nThe random graph, by draw:\n{spread.round(3).to_string()}\n")
        save_rows(report, spread, "random_draws")


if __name__ == "__main__":
    main()

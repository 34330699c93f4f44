"""Backtest the default forecaster on four real series, each test day known once it is over.

Run with BAGUS_DATA naming the folder of the data files; docs/data.md says where they come from.
A series whose file is absent is skipped.
"""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from bagus import datasets, forecast

FRIDAY, SATURDAY = 4, 5


def read(name: str) -> pd.DataFrame:
    return forecast.read_arrivals(Path(os.environ.get("BAGUS_DATA", ""), name), verbose=False)


def technion_working_days() -> pd.DataFrame:
    calls = read("technion_1999_30min.csv")
    return calls.loc[~calls.index.day_of_week.isin([FRIDAY, SATURDAY]), "07:00":]


# For each series: how to load it, the days to fit on, and the intervals seen.
PROTOCOLS: dict[str, tuple[Callable[[], pd.DataFrame], int, int]] = {
    "call-centre": (datasets.fetch_call_center, 205, 51),
    "bank": (datasets.load_bank_calls, 100, 60),
    "Technion": (technion_working_days, 180, 10),
    "taxi": (lambda: read("nyc_taxi_30min.csv"), 150, 24),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results")
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()

    tables = {}
    for name, (load, start, cutoff) in PROTOCOLS.items():
        try:
            history = load()
        except (OSError, ImportError) as error:
            print(f"Skipping {name}: {error}", file=sys.stderr)
            continue
        result = forecast.backtest(history, cutoff, start, n_jobs=options.n_jobs)
        print(f"{name}. {result}\n", flush=True)
        tables[name] = result.table()
    if not tables:
        sys.exit("No data was found. Set BAGUS_DATA to the folder that holds it.")

    table = pd.concat(tables, names=["data"])
    means = np.exp(np.log(table["aafe"]).groupby("method").mean()).sort_values()
    print(f"Geometric mean of AAFE\n{means.round(3).to_string()}")
    if len(tables) == len(PROTOCOLS):  # a part must not replace the whole
        options.out.mkdir(parents=True, exist_ok=True)
        table.to_csv(options.out / "backtests.csv", float_format="%.4f")


if __name__ == "__main__":
    main()

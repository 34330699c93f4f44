"""Forecast the M4 competition's 414 hourly series 48 hours ahead, beside statsforecast's MSTL.

Run with BAGUS_DATA naming the folder of m4_hourly_train.csv and m4_hourly_test.csv; docs/data.md
says where they come from. MSTL is left out unless statsforecast is installed.
"""

import sys
import time

import _competitions as competition
import numpy as np
import pandas as pd
from _report import Report, data_file, make_parser

STEPS, DAY, WEEK = 48, 24, 168
# The sMAPE and MASE of the competition's own naive forecast, by which its OWA is scaled.
NAIVE_SMAPE, NAIVE_MASE = 18.383, 2.395
PUBLISHED = {
    "best hourly entry (238)": {"smape": 8.913, "mase": 0.801, "msis": 6.14},
    "overall winner (Smyl)": {"smape": 9.328, "mase": 0.893, "msis": 7.93},
    "TiRex, a pretrained network": {"smape": 7.85, "mase": 0.722, "msis": 5.45},
}


def read(part: str, kind: str = "hourly") -> dict[str, np.ndarray]:
    path = data_file(f"m4_{kind}_{part}.csv")
    return {
        name: row.dropna().to_numpy() for name, row in pd.read_csv(path, index_col=0).iterrows()
    }


def by_mstl(pasts: dict, n_jobs: int | None) -> dict:
    from statsforecast import StatsForecast
    from statsforecast.models import MSTL

    model = StatsForecast([MSTL([DAY, WEEK])], freq=1, n_jobs=n_jobs or 1)
    level = round(100 * competition.LEVEL)
    frame = model.forecast(STEPS, competition.long_table(pasts, None), level=[level])
    columns = ["MSTL", f"MSTL-lo-{level}", f"MSTL-hi-{level}"]
    return {name: rows[columns].to_numpy() for name, rows in frame.groupby("unique_id")}


METHODS = {
    "yesterday": lambda pasts, _: {
        n: competition.repeated(y, DAY, STEPS) for n, y in pasts.items()
    },
    "BAGUS": lambda pasts, jobs: competition.by_bagus(
        competition.long_table(pasts, None), STEPS, jobs
    ),
    "BAGUS with dates": lambda pasts, jobs: competition.by_bagus(
        competition.long_table(pasts, "h"), STEPS, jobs
    ),
    "MSTL": by_mstl,
}


def main() -> None:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("--development", action="store_true", help="hold out the training part's last 48 hours")
    add("--every", type=int, default=1, metavar="N", help="use only one series in N")
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    add("--n-jobs", type=int)
    options = parser.parse_args()
    pasts = dict(list(read("train").items())[:: options.every])
    pasts, futures = (
        competition.held_out(pasts, STEPS) if options.development else (pasts, read("test"))
    )

    rows = {}
    for method in options.methods:
        start = time.perf_counter()
        try:
            forecasts = METHODS[method](pasts, options.n_jobs)
        except ImportError as error:
            print(f"Skipping {method}: {error}", file=sys.stderr)
            continue
        seconds = time.perf_counter() - start
        scores = competition.mean_scores(pasts, futures, forecasts, DAY)
        rows[method] = {**scores, "seconds": seconds, "source": "run here"}
        print(method, scores.round(3).to_dict(), flush=True)
    is_whole = options.every == 1 and not options.development
    if is_whole:
        rows |= {name: figures | {"source": "published"} for name, figures in PUBLISHED.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    table.insert(2, "owa", (table["smape"] / NAIVE_SMAPE + table["mase"] / NAIVE_MASE) / 2)
    print(table.to_string(float_format="{:.3f}".format, na_rep=""))
    if is_whole and set(METHODS) <= set(rows):  # a part must not replace the whole
        Report.from_options(options).save_table(table, "m4")


if __name__ == "__main__":
    main()

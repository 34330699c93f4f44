"""The work that users wait for, beside an earlier release.

Give the folder of that release's checkout, with its kernels built. The two take turns in processes
of their own, on one thread, so that a machine whose speed varies slows both alike.
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import report, simulate
from threadpoolctl import threadpool_limits

from bagus import BagusCV, datasets, forecast
from bagus._cli import main as run_command

AUTO = {"lags": "auto", "heavy_tails": "auto", "n_factors": "auto"}
N_ROWS, TRAINING_DAYS = 200, 100
SECONDS_EACH = 20
PRICES = Path(os.environ.get("BAGUS_DATA", ""), "sp500_prices.csv")


def tune(p: int, **options: str) -> Callable[[], object]:
    return partial(BagusCV(**options).fit, simulate("ar2", p, N_ROWS))


def fit_forecaster(rule: str) -> Callable[[], object]:
    calls = datasets.load_bank_calls().iloc[:TRAINING_DAYS]
    if rule == "hourly":
        hours = calls.iloc[:, :168].to_numpy().reshape(TRAINING_DAYS, -1, 12).sum(axis=2)
        calls = pd.DataFrame(hours, calls.index, calls.columns[:168:12])
    return partial(forecast.IntradayForecaster().fit, calls)


def graph_of_returns() -> Callable[[], object]:
    folder = tempfile.TemporaryDirectory()
    returns = Path(folder.name, "returns.csv")
    np.log(pd.read_csv(PRICES)).diff().dropna().to_csv(returns, index=False)

    def run() -> None:
        with folder, contextlib.redirect_stdout(io.StringIO()):
            if run_command(["graph", str(returns), "--auto"]):
                raise RuntimeError("bagus graph failed.")

    return run


WORK: dict[str, Callable[[], Callable[[], object]]] = {
    "BagusCV, p = 25": partial(tune, 25),
    "BagusCV, p = 50": partial(tune, 50),
    "BagusCV with auto, p = 25": partial(tune, 25, **AUTO),
    "BagusCV with auto, p = 50": partial(tune, 50, **AUTO),
    "Forecaster, 14 intervals": partial(fit_forecaster, "hourly"),
    "Forecaster, 169 intervals": partial(fit_forecaster, "as given"),
    "graph --auto, S&P 500": graph_of_returns,
}


def serve() -> None:
    """Do each piece of work that is named on standard input, and print its seconds."""
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in sys.stdin:
            work = WORK[name.strip()]()
            start = time.perf_counter()
            work()
            print(time.perf_counter() - start, flush=True)


def start_worker(checkout: Path) -> Callable[[str], float]:
    worker = subprocess.Popen(
        [sys.executable, __file__, "--serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
    )

    def seconds(name: str) -> float:
        assert worker.stdin
        assert worker.stdout
        print(name, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", nargs="?", type=Path, help="the earlier release's checkout")
    parser.add_argument("--only", default="", help="do only the work whose name holds this")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve()
    if not (options.earlier and list(options.earlier.glob("bagus/_kernels/*.so"))):
        parser.error("Give a checkout in which `python setup.py build_ext --inplace` has been run.")
    workers = start_worker(options.earlier), start_worker(Path(__file__).parent.parent)
    names = [
        name for name in WORK if options.only in name and ("S&P" not in name or PRICES.exists())
    ]
    rows = []
    for name in names:
        turns: list[list[float]] = []
        while np.sum(turns) < SECONDS_EACH:
            turns.append([seconds(name) for seconds in workers])
        earlier, now = np.median(turns, axis=0)
        gain = np.median(np.divide(*np.transpose(turns)))
        rows.append(
            {"work": name, "earlier": earlier, "now": now, "gain": gain, "turns": len(turns)}
        )
    return report(rows, "small_tables", keep=len(names) == len(WORK))


if __name__ == "__main__":
    main()

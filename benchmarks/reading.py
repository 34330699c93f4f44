"""Time and peak memory of reading simulated logs of calls, beside plain pandas.

Each reader runs in a fresh process that has imported the same modules. Its memory is the rise in
peak resident size over the reading. pandas is faster with pyarrow, which bagus does not use here.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from bagus.forecast import read_arrivals

RESULTS = Path(__file__).parent / "results" / "reading.csv"
RSS_UNITS_PER_MB = 1024**2 if sys.platform == "darwin" else 1024
# Each log's share of the calls asked for, and its columns.
LOGS = [(0.2, 4), (1, 4), (1, 12)]


def write_log(path: Path, n_calls: int, n_columns: int) -> None:
    """Write a year of calls from 07:00 to 21:00, with an id, an outcome and a talk time."""
    rng = np.random.default_rng(0)
    seconds = rng.integers(0, 365, n_calls) * 86400 + rng.integers(7 * 3600, 21 * 3600, n_calls)
    stamps = np.datetime64("2023-01-01T00:00:00") + np.sort(seconds)
    log = {
        "call_id": np.arange(n_calls),
        "arrived": np.datetime_as_string(stamps),
        "outcome": rng.choice(["answered", "abandoned"], n_calls, p=[0.93, 0.07]),
        "talk_seconds": rng.exponential(240, n_calls).astype(int),
    }
    agents = np.array([f"Agent {number}" for number in range(500)], dtype=object)
    for number in range(len(log), n_columns):
        values = rng.choice(agents, n_calls) if number % 2 else rng.integers(0, 10**6, n_calls)
        log[f"field_{chr(ord('a') + number)}"] = values
    pd.DataFrame(log).to_csv(path, index=False)


def with_pandas(path: Path) -> int:
    """Parse the file and its stamps, and count the calls."""
    return int(pd.to_datetime(pd.read_csv(path)["arrived"]).count())


def with_pandas_one_column(path: Path) -> int:
    """Do the same, knowing which column is needed."""
    return int(pd.to_datetime(pd.read_csv(path, usecols=["arrived"])["arrived"]).count())


def with_bagus(path: Path) -> int:
    """Make the table of half-hours, and count the calls."""
    return int(read_arrivals(path, verbose=False).sum().sum())


READERS = {
    "pandas.read_csv + to_datetime": with_pandas,
    "the same with usecols": with_pandas_one_column,
    "read_arrivals": with_bagus,
}


def measure(name: str, path: Path) -> dict[str, object]:
    """Run one reader."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    n_calls = READERS[name](path)
    seconds = time.perf_counter() - start
    rise = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return {"calls": n_calls, "seconds": seconds, "peak_mb": rise / RSS_UNITS_PER_MB}


def main(argv: list[str] | None = None) -> None:
    """Print the table, and write it if the logs have their full size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=5_000_000)
    n_calls = parser.parse_args(argv or []).calls
    # A log is written by a worker too, because a child inherits its parent's peak memory.
    pool = ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1)
    rows = []
    with tempfile.TemporaryDirectory() as folder, pool:
        path = Path(folder, "log.csv")
        for share, n_columns in LOGS:
            pool.submit(write_log, path, int(share * n_calls), n_columns).result()
            for name in READERS:
                result = pool.submit(measure, name, path).result()
                rows.append({"reader": name, "columns": n_columns, **result})
    table = pd.DataFrame(rows).set_index("reader")
    first = table.groupby(["calls", "columns"])[["seconds", "peak_mb"]].transform("first")
    table["time_ratio"] = table["seconds"] / first["seconds"]
    table["memory_ratio"] = table["peak_mb"] / first["peak_mb"]
    print(table.round(2).to_string())
    if n_calls == parser.get_default("calls"):
        RESULTS.parent.mkdir(exist_ok=True)
        table.round(2).to_csv(RESULTS)


if __name__ == "__main__":
    main(sys.argv[1:])

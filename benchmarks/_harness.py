"""Measuring one piece of work in a process of its own, and keeping the table."""

import math
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bagus import datasets

RESULTS = Path(__file__).parent / "results"
MODELS = ("star", "ar2", "circle", "random")
SEED = 0
# Quick work is repeated for this long, and its best time is kept.
REPEAT_SECONDS = 0.6
RSS_UNITS_PER_MB = 1024**2 if sys.platform == "darwin" else 1024


def simulate(model: str, p: int, n: int) -> np.ndarray:
    return datasets.make_samples(datasets.make_precision(model, p, SEED), n, SEED)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / RSS_UNITS_PER_MB


def timed(work: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    """Return the work's result, its best time, and the rise in peak resident memory."""
    before, start = peak_mb(), time.perf_counter()
    result = work()
    seconds, rise = time.perf_counter() - start, peak_mb() - before
    while time.perf_counter() - start + seconds < REPEAT_SECONDS:
        again = time.perf_counter()
        work()
        seconds = min(seconds, time.perf_counter() - again)
    return result, {"seconds": seconds, "peak_mb": rise}


def measure(
    work: Callable[[], Any],
    describe: Callable[[Any], dict[str, Any]] = lambda _: {},
    time_limit: float | None = None,
) -> dict[str, Any]:
    """Run on one thread in a forked child, which inherits whatever a JIT has compiled."""

    def child(pipe: Connection) -> None:
        warnings.simplefilter("ignore")
        try:
            with threadpool_limits(1):
                result, costs = timed(work)
                pipe.send(costs | {"status": "ok"})
                pipe.send(describe(result))
        except Exception as error:
            pipe.send({"seconds": math.nan, "status": f"failed: {type(error).__name__}"})

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=child, args=(theirs,))
    process.start()
    theirs.close()
    try:
        if not ours.poll(time_limit):
            return {"seconds": math.nan, "status": f"over {time_limit:g} s"}
        row = ours.recv()
        return row | ours.recv() if row["status"] == "ok" else row
    except EOFError:
        return {"seconds": math.nan, "status": "crashed"}
    finally:
        process.kill()
        process.join()


def report(rows: list[dict[str, Any]], name: str) -> None:
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format="{:.4g}".format, na_rep=""), end="\n\n")
    RESULTS.mkdir(exist_ok=True)
    table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.5g")

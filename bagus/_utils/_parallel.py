"""Running independent tasks through joblib, with one BLAS thread each and a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import starmap
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

Result = TypeVar("Result")

_SECONDS_BEFORE_BAR = 2.0
# A pass over a matrix of a smaller side is too short to share among threads.
_FEWEST_SHARED = 1500
_STRIP = 256


@cache
def _thread_pools() -> ThreadpoolController:
    # SciPy's BLAS must be loaded before the scan, which is slow enough to be worth keeping.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@cache
def _blas_pools() -> list[Any]:
    return [pool for pool in _thread_pools().lib_controllers if pool.user_api == "blas"]


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, so that results do not depend on the number of jobs."""
    # Setting the limit takes longer than a small fit.
    if all(pool.num_threads == 1 for pool in _blas_pools()):
        return nullcontext()
    return _thread_pools().limit(limits=1, user_api="blas")


def threads_for_lapack_alone() -> AbstractContextManager[Any]:
    """Limit NumPy's BLAS to one thread if it is not SciPy's, for the two pools hinder each other.

    Their threads spin while they wait, so work that calls both by turns is slower than on one.
    """
    # A wheel keeps its libraries in numpy.libs, or in numpy/.dylibs.
    home = str(Path(np.__file__).resolve().parent)
    own = [pool.filepath for pool in _blas_pools() if pool.filepath.startswith(home)]
    if not own or blas_threads() == 1:
        return nullcontext()
    return _thread_pools().select(filepath=own).limit(limits=1)


class _NoBar(AbstractContextManager[Any]):
    """Stands in for a bar that is not shown, which would take as long to make as a small fit."""

    def update(self, n: float = 1) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool = True) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        pass


def progress_bar(description: str, total: int | None = None, *, show: bool | None = None) -> Any:
    """Make a bar on standard error; with ``show=None``, for long work that someone is watching."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if show is None else show):
        return _NoBar()
    delay = _SECONDS_BEFORE_BAR if show is None else 0
    return tqdm(desc=description, total=total, delay=delay, leave=False)


def _call_on_one_thread(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    with one_blas_thread():
        return function(*arguments)


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    description: str,
    progress: bool | None = None,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order."""
    # The outer limit keeps threads that share a process from restoring each other's setting.
    with one_blas_thread(), progress_bar(description, len(tasks), show=progress) as bar:
        for result in _results(function, tasks, n_jobs, prefer):
            bar.update()
            yield result


def _results(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str | None,
) -> Iterable[Result]:
    backend, default_jobs = get_active_backend(prefer=prefer)
    if n_jobs is None:
        n_jobs = default_jobs or getattr(backend, "default_n_jobs", None)
    if n_jobs == 1:
        return starmap(function, tasks)
    # A backend that cannot yield results as they come, such as multiprocessing, returns a list.
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs, prefer=prefer, return_as=return_as)
    return parallel(delayed(_call_on_one_thread)(function, task) for task in tasks)


def blas_threads() -> int:
    """Return how many threads BLAS may use now, which is how many one fit uses."""
    return min((pool.num_threads or 1 for pool in _blas_pools()), default=1)


def on_blas_threads(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]
) -> list[Result]:
    """Share short tasks that release the GIL. A pool of joblib's takes too long to start."""
    threads = min(blas_threads(), len(tasks)) if len(tasks) > 1 else 1
    if threads == 1:
        return [function(*task) for task in tasks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda task: function(*task), tasks))


def by_strips(function: Callable[[int, int], Result], p: int) -> list[Result]:
    """Share a pass over a p x p matrix: call ``function(start, stop)`` for strips of its rows."""
    if p < _FEWEST_SHARED:
        return [function(0, p)]
    return on_blas_threads(function, [(k, min(k + _STRIP, p)) for k in range(0, p, _STRIP)])

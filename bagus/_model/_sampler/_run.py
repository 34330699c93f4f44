"""Running the chains side by side, with a progress bar and a prompt end on Ctrl-C."""

from collections.abc import Callable
from functools import reduce
from threading import Event

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from bagus._model._sampler._chain import Chain, Target
from bagus._model._sampler._draws import Draws, Recorder
from bagus._utils._memory import check_memory
from bagus._utils._parallel import one_blas_thread, progress_bar
from bagus._utils._typing import FloatArray, IndexArray

# The p x p arrays of a running chain, and those that all share.
_ARRAYS_PER_CHAIN, _SHARED_ARRAYS = 22, 14


def run_chains(
    target: Target,
    start: FloatArray,
    seeds: IndexArray,
    *,
    n_draws: int,
    n_warmup: int,
    n_jobs: int | None,
    progress: bool | None,
) -> Draws:
    """Run a chain from ``start`` for each seed. The result does not depend on ``n_jobs``."""
    at_once = min(effective_n_jobs(n_jobs), len(seeds))
    check_memory(len(start), _SHARED_ARRAYS + _ARRAYS_PER_CHAIN * at_once)
    ended = Event()

    def pause() -> None:
        if ended.is_set():  # Ctrl-C reaches only the main thread.
            raise InterruptedError

    total = len(seeds) * (n_warmup + n_draws)
    with one_blas_thread(), progress_bar("Sweeps", total, show=progress) as bar:
        parallel = Parallel(n_jobs=at_once, require="sharedmem", return_as="generator")
        try:
            chains = parallel(
                delayed(_run_chain)(target, start, seed, n_draws, n_warmup, pause, bar.update)
                for seed in seeds
            )
            return reduce(Draws.joined, chains)
        finally:
            ended.set()


def _run_chain(
    target: Target,
    start: FloatArray,
    seed: int,
    n_draws: int,
    n_warmup: int,
    pause: Callable[[], None],
    tick: Callable[[], object],
) -> Draws:
    chain = Chain(target, start, np.random.default_rng(seed))
    for sweep in range(n_warmup):
        # A tree that moves before the odds have settled forgets the structure of the start.
        chain.sweep(move_tree=2 * sweep >= n_warmup, pause=pause)
        tick()
    recorder = Recorder(chain, n_draws)
    for _ in range(n_draws):
        chain.sweep(pause=pause)
        recorder.record()
        tick()
    return recorder.draws()

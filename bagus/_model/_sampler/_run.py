"""Running the chains side by side, with a progress bar and a prompt end on Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from threading import Event
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from bagus._model._sampler._chain import Chain, Target
from bagus._model._sampler._draws import MOST_KEPT, Draws, Recorder
from bagus._utils._memory import check_memory
from bagus._utils._parallel import one_blas_thread, progress_bar
from bagus._utils._typing import FloatArray, IndexArray

# The p x p arrays of a chain, those that all share, and those that hold a stretch's means.
_ARRAYS_PER_CHAIN, _SHARED_ARRAYS, _ARRAYS_PER_STRETCH = 12, 20, 5
# A run of open length goes in equal stretches. After twice this many, they are joined in twos.
_FIRST_STRETCHES = 4
_MOST_STRETCHES, _KEPT_OF_A_STRETCH = 6, 80
# So that they can disagree, the chains are driven apart as if there were fewer rows, down to this
# share. A start that is merely far from the mode can fall into a trap that has no posterior mass.
_LEAST_SHARE = 0.6
# The parts of the warm-up at which the share begins and ends its fall, and then its rise.
_TURNS = (0.1, 0.11, 0.25, 0.5)


@dataclass(frozen=True)
class OpenLength:
    """A run that goes on from ``fewest`` sweeps, to ``most``, until its draws let it stop."""

    fewest: int
    most: int
    may_stop: Callable[[Draws], bool]


def run_chains(
    target: Target,
    start: FloatArray,
    seeds: IndexArray,
    *,
    length: int | OpenLength,
    n_warmup: int,
    n_jobs: int | None,
    progress: bool | None,
) -> Draws:
    """Run a chain for each seed. The result does not depend on ``n_jobs``."""
    is_open = isinstance(length, OpenLength)
    shared = _SHARED_ARRAYS + is_open * _MOST_STRETCHES * _ARRAYS_PER_STRETCH
    check_memory(len(start), shared + _ARRAYS_PER_CHAIN * len(seeds))
    most = length.most if isinstance(length, OpenLength) else length
    title = "Sweeps, of at most" if is_open else "Sweeps"
    with (
        one_blas_thread(),
        progress_bar(title, len(seeds) * (n_warmup + most), show=progress) as bar,
        _side_by_side(min(effective_n_jobs(n_jobs), len(seeds))) as (parallel, pause),
    ):

        def warm_up(seed: int, share: float) -> Chain:
            chain = Chain(target, start, np.random.default_rng(seed))
            for sweep in range(n_warmup):
                # The mode has few triangles, and a chain is slow to find graphs that have many.
                if share < 1 and target.graph.spread and sweep == int(_TURNS[0] * n_warmup) + 1:
                    chain.tree.favour_near_pairs()
                # A tree that moves before the odds have settled forgets the structure of the start.
                chain.sweep(
                    share=float(np.interp(sweep / n_warmup, _TURNS, [1, share, share, 1])),
                    move_tree=sweep >= _TURNS[0] * n_warmup,
                    pause=pause,
                )
                bar.update()
            return chain

        def record(chain: Chain, n_draws: int, most_kept: int) -> Draws:
            recorder = Recorder(chain, n_draws, most_kept)
            for _ in range(n_draws):
                chain.sweep(pause=pause)
                recorder.record()
                bar.update()
            return recorder.draws()

        def go_on(n_draws: int, most_kept: int) -> Draws:
            each = parallel(delayed(record)(chain, n_draws, most_kept) for chain in chains)
            return reduce(Draws.beside, each)

        shares = np.linspace(1, _LEAST_SHARE, len(seeds))
        chains = parallel(map(delayed(warm_up), seeds, shares))
        if isinstance(length, OpenLength):
            return _until_enough(go_on, length)
        return go_on(length, MOST_KEPT)


@contextmanager
def _side_by_side(n_threads: int) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield the threads, and a function that ends whichever calls it once the block is left."""
    ended = Event()

    def pause() -> None:
        if ended.is_set():  # Ctrl-C reaches only the main thread.
            raise InterruptedError

    try:
        yield Parallel(n_jobs=n_threads, prefer="threads", require="sharedmem"), pause
    finally:
        ended.set()


def _until_enough(go_on: Callable[[int, int], Draws], length: OpenLength) -> Draws:
    """Leave out up to the first quarter of the run, for a slow chain needs a longer warm-up."""
    size = min(length.fewest, length.most) // _FIRST_STRETCHES
    count = 0
    stretches: list[Draws] = []
    while True:
        stretches.append(go_on(size, _KEPT_OF_A_STRETCH))
        count += 1
        if count < _FIRST_STRETCHES:
            continue
        stretches = stretches[count // _FIRST_STRETCHES - count :]
        if count == 2 * _FIRST_STRETCHES:
            twos = zip(stretches[::2], stretches[1::2], strict=True)
            stretches = [first.before(second).halved() for first, second in twos]
            size, count = 2 * size, _FIRST_STRETCHES
        draws = reduce(Draws.before, stretches)
        if (count + 1) * size > length.most or length.may_stop(draws):
            return draws

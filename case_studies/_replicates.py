"""One replicate of the paper's simulation study: its data, its methods and its cached fits."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import bagus
from bagus import baselines
from bagus._utils._parallel import run_tasks
from bagus.datasets import make_precision, make_samples

MODELS = {"star": "Star", "ar2": "AR(2)", "circle": "Circle", "random": "Random"}
SIZES = [50, 100, 200]
N_SAMPLES = 100
SETTING = ["model", "p", "method"]
# The paper's random graph is one unpublished draw, so the replicates take turns among several.
N_DRAWS = 10


class PosteriorGraph:
    """The posterior mean, and the pairs that are more likely than not to be edges."""

    def fit(self, X: np.ndarray) -> "PosteriorGraph":
        posterior = bagus.BagusCV().fit(X).sample_posterior(X, progress=False)
        self.precision_, self.converged_ = posterior.precision, posterior.converged
        self.adjacency_ = posterior.edge_probability > 0.5
        return self


METHODS = {
    "GLasso": lambda: baselines.GLasso(),
    "CLIME": lambda: baselines.CLIME(),
    "SPACE": lambda: baselines.SPACE(),
    "as_published": lambda: bagus.BagusIC.as_published(),
    "equations": lambda: bagus.BagusIC(grid="paper", standardize=False),
    "BagusCV": lambda: bagus.BagusCV(),
    "posterior": PosteriorGraph,
}
# The row of the paper's tables that each method is set beside.
PRINTED_AS = {"GLasso": "GLasso", "CLIME": "CLIME", "SPACE": "SPACE", "as_published": "BAGUS"}


def printed_figures() -> pd.DataFrame:
    """Return the simulation tables of Gan, Narisetty and Liang, as printed."""
    path = Path(__file__).with_name("printed_simulation.csv")
    return pd.read_csv(path, index_col=SETTING).sort_index()


@dataclass(frozen=True)
class Replicate:
    """A seeded data set. ``draw`` picks the random graph, and is 0 for the fixed models."""

    model: str
    p: int
    index: int
    draw: int = 0

    @classmethod
    def in_turn(cls, model: str, p: int, index: int) -> "Replicate":
        return cls(model, p, index, index % N_DRAWS if model == "random" else 0)

    def truth(self) -> np.ndarray:
        return make_precision(self.model, self.p, random_state=self.draw)

    def data(self) -> np.ndarray:
        seed = [list(MODELS).index(self.model), self.p, self.index]
        return make_samples(self.truth(), N_SAMPLES, np.random.default_rng(seed))


@dataclass(frozen=True)
class Fit:
    """One method on one replicate, kept in a file so that an interrupted study resumes."""

    replicate: Replicate
    method: str
    cache: Path

    @property
    def path(self) -> Path:
        model, p, index, draw = vars(self.replicate).values()
        return self.cache / self.method / f"{model}-{p}-{draw}-{index}.npz"

    def load(self) -> dict[str, np.ndarray] | None:
        """Return the saved arrays, or None if the file is absent or was cut short."""
        try:
            with self.path.open("rb") as file:
                return dict(np.load(file))
        except (FileNotFoundError, EOFError, ValueError, BadZipFile):
            return None

    def run(self) -> None:
        with quiet_and_serial():
            model = METHODS[self.method]().fit(self.replicate.data())
        self.path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(
            self.path,
            precision=model.precision_,
            adjacency=model.adjacency_,
            converged=model.converged_,
            definite=getattr(model, "positive_definite_", True),
        )


def complete(fits: list[Fit], *, n_jobs: int, fresh: bool = False) -> None:
    """Run the fits that are not saved yet, or with ``fresh`` all of them."""
    pending = [fit for fit in fits if fresh or fit.load() is None]
    if 0 < len(pending) < len(fits):
        print(f"Resuming: {len(pending)} of {len(fits)} fits are left.", file=sys.stderr)
    if pending:
        list(run_tasks(Fit.run, [(fit,) for fit in pending], n_jobs=n_jobs, description="Fits"))


@contextmanager
def quiet_and_serial() -> Iterator[None]:
    """Use one BLAS thread, and hold back the two warnings that would come by the hundred."""
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", ".*not positive definite")
        yield


def add_run_options(parser: argparse.ArgumentParser, *, replicates: int | None) -> None:
    def count(text: str) -> int:
        if int(text) < 1:
            raise argparse.ArgumentTypeError("must be at least 1")
        return int(text)

    parser.add_argument("--replicates", type=count, default=replicates, help="for each setting")
    parser.add_argument("--n-jobs", type=int, default=-1, help="default: one per core")

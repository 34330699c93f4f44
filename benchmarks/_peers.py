"""The other graphical lassos, at their own default tolerances unless a comment says why not."""

import contextlib
import ctypes
import io
import math
import os
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gglasso.solver.single_admm_solver import block_SGL
from skglm.covariance import GraphicalLasso
from sklearn.covariance import graphical_lasso

R_SCRIPT = Path(__file__).with_name("peer.R")
R_PACKAGES = ("glasso", "huge")
# Time for R to start and to pass the matrices, which is not counted against the package.
R_OVERHEAD_SECONDS = 2
R_NOT_INSTALLED = 3


def scikit_learn(S: np.ndarray, penalty: float) -> np.ndarray:
    return graphical_lasso(S, penalty)[1]


def gglasso(S: np.ndarray, penalty: float) -> np.ndarray:
    with contextlib.redirect_stdout(io.StringIO()):
        return block_SGL(S, penalty, np.eye(len(S)))["Theta"]


def skglm(S: np.ndarray, penalty: float) -> np.ndarray:
    # Its default of 1e-8 would ask far more of it than of the others.
    return GraphicalLasso(penalty, tol=1e-4).fit(S, mode="precomputed").precision_


PYTHON_PEERS = {"scikit-learn": scikit_learn, "GGLasso": gglasso, "skglm": skglm}


def glassofast() -> Callable[[np.ndarray, float], np.ndarray] | None:
    """Return R glassoFast's routine, at its defaults, if GLASSOFAST names its shared library.

    It is called directly, so its times leave out R, and any check of the input.
    """
    if "GLASSOFAST" not in os.environ:
        return None
    routine = ctypes.CDLL(os.environ["GLASSOFAST"]).glassofast_

    def solve(S: np.ndarray, penalty: float) -> np.ndarray:
        p = len(S)
        penalties = np.full((p, p), penalty)
        np.fill_diagonal(penalties, 0)
        precision, covariance = np.zeros((2, p, p))
        size, most_sweeps, verbose, warm, status = np.array([[p], [10_000], [0], [0], [0]], np.intc)
        problem = size, np.ascontiguousarray(S), penalties
        settings = np.array([1e-4]), most_sweeps, verbose, warm
        arguments = *problem, *settings, precision, covariance, *np.zeros((2, p)), status
        routine(*(ctypes.c_void_p(each.ctypes.data) for each in arguments))
        return precision

    return solve


def warm_up() -> None:
    """Let Numba compile before anything is timed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for peer in PYTHON_PEERS.values():
            peer(np.eye(6) + 0.5, 0.1)


def measure_in_r(
    package: str,
    S: np.ndarray,
    penalty: float,
    describe: Callable[[np.ndarray], dict[str, Any]],
    time_limit: float,
) -> dict[str, Any]:
    """Run a package in R, which times the call itself."""
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "matrix")
        S.tofile(matrix)
        try:
            done = subprocess.run(
                ["Rscript", R_SCRIPT, package, matrix, str(len(S)), str(penalty)],
                capture_output=True,
                text=True,
                timeout=time_limit + R_OVERHEAD_SECONDS,
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        except FileNotFoundError:
            return {"seconds": math.nan, "status": "not installed"}
        except subprocess.TimeoutExpired:
            return {"seconds": math.nan, "status": f"over {time_limit:g} s"}
        if done.returncode:
            status = "not installed" if done.returncode == R_NOT_INSTALLED else "failed"
            return {"seconds": math.nan, "status": status}
        seconds, rise = map(float, done.stdout.split())
        precision = np.fromfile(matrix).reshape(S.shape)
    return {"seconds": seconds, "peak_mb": rise, "status": "ok"} | describe(precision)

"""The posterior by Gibbs sampling. docs/posterior.md states its prior."""

from bagus._model._sampler._chain import Target
from bagus._model._sampler._diagnostics import effective_sample_size, rank_r_hat, split_r_hat
from bagus._model._sampler._draws import Draws
from bagus._model._sampler._graph_prior import DISTANCES, GraphPrior
from bagus._model._sampler._rows import CompleteRows, Rows, model_rows
from bagus._model._sampler._run import OpenLength, run_chains
from bagus._model._sampler._slab import Slab

__all__ = [
    "DISTANCES",
    "CompleteRows",
    "Draws",
    "GraphPrior",
    "OpenLength",
    "Rows",
    "Slab",
    "Target",
    "effective_sample_size",
    "model_rows",
    "rank_r_hat",
    "run_chains",
    "split_r_hat",
]

"""A multilayer perceptron that gives quantiles, trained on the quantile loss by Adam.

Its last layer gives softmax weights to the candidate forecasts, and others to the candidate
trends, as in FFORMA (Montero-Manso and others, 2020). It then places each quantile around that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bagus._utils._typing import FloatArray
from bagus.forecast._networks._examples import Examples
from bagus.forecast._networks._features import N_FORECASTS, N_TRENDS, squashed

Floats = NDArray[Any]  # of single precision, which is twice as quick

LEVELS = np.array([0.005, 0.025, 0.05, *np.arange(1, 10) / 10, 0.95, 0.975, 0.995])
PRETRAINED = Path(__file__).with_name("pretrained.npz")
_SHAPE = special.ndtri(LEVELS).astype(np.float32)
_N_CANDIDATES = N_FORECASTS + N_TRENDS
_GROUPS = slice(0, N_FORECASTS), slice(N_FORECASTS, _N_CANDIDATES)
_FARTHEST = 100.0  # units of error
_MOMENTUM, _MEMORY = 0.9, 0.995


class Schedule(NamedTuple):
    n_steps: int
    batch: int
    rate: float  # at its peak, from which it falls to zero
    decay: float  # of the weights
    noise: float  # the standard deviation of what is added to each feature


class _Pass(NamedTuple):
    """The outputs, and what their gradient needs."""

    quantiles: Floats
    inputs: list[Floats]  # of each layer
    shifts: Floats  # the derivatives of the centre by the candidates' logits
    spread: Floats
    offsets: Floats


@dataclass(frozen=True)
class Network:
    layers: tuple[Floats, ...]  # each one's weights, with its biases as the last row

    @classmethod
    def untrained(
        cls, examples: Examples, widths: Sequence[int], rng: np.random.Generator
    ) -> Network:
        """It starts from the mean of the candidates, and ignores a feature that is always zero."""
        sizes = [examples.features.shape[1], *widths, _N_CANDIDATES + 1 + len(LEVELS)]
        layers = [rng.normal(0, n**-0.5, (n + 1, m)) for n, m in pairwise(sizes)]
        layers[0][:-1][~examples.features.any(axis=0)] = layers[-1][:] = 0
        layers[-1][-1, _N_CANDIDATES - 1] = 2  # The last candidate is no trend.
        return cls(tuple(layers))

    def quantiles(self, features: Floats) -> FloatArray:
        """Give each row's quantiles at `LEVELS`, in units of error."""
        features = features.astype(np.float32)
        network = Network(tuple(each.astype(np.float32) for each in self.layers))
        quantiles = network._forward(features, features).quantiles
        return np.sort(quantiles.astype(np.float64).clip(-_FARTHEST, _FARTHEST), axis=1)

    def trained(self, examples: Examples, schedule: Schedule, rng: np.random.Generator) -> Network:
        """Adam with decoupled weight decay (Loshchilov and Hutter, 2019)."""
        weights = np.concatenate([each.ravel() for each in self.layers], dtype=np.float32)
        parts = np.split(weights, np.cumsum([each.size for each in self.layers[:-1]]))
        network = Network(
            tuple(x.reshape(y.shape) for x, y in zip(parts, self.layers, strict=True))
        )
        means, squares = np.zeros_like(weights), np.zeros_like(weights)
        n_steps, batch, peak, decay, noise = schedule
        is_used = np.asarray(examples.features.any(axis=0))
        # Drawing the noise afresh at each step would take as long as the step.
        noises = (rng.normal(0, noise, (8 * batch, len(is_used))) * is_used).astype(np.float32)
        for step in range(1, n_steps + 1):
            rows, start = rng.integers(len(examples.targets), size=batch), rng.integers(7 * batch)
            gradient = network.gradient(examples.take(rows), noises[start : start + batch])
            # The constants keep subnormal numbers, which are slow, out of the averages.
            means += (1 - _MOMENTUM) * (gradient - means) + 1e-20
            squares += (1 - _MEMORY) * (gradient**2 - squares) + 1e-20
            rate = peak * min(step / min(n_steps / 10, 200), 1) * (1 - (step - 1) / n_steps)
            sizes = np.sqrt(squares / (1 - _MEMORY**step)) + 1e-6
            weights -= rate * (means / sizes + decay * weights)
        return Network(tuple(each.astype(np.float64) for each in network.layers))

    def gradient(self, examples: Examples, noise: Floats) -> Floats:
        """Backpropagate the mean quantile loss of the squashed values, summed over `LEVELS`."""
        features, levels = examples.features.astype(np.float32), LEVELS.astype(np.float32)
        quantiles, inputs, shifts, spread, offsets = self._forward(features, features + noise)
        # Below the floor a quantile is censored, so going further costs nothing.
        is_above = squashed(quantiles) > examples.targets[:, None].astype(np.float32)
        slopes = np.where(is_above, 1 - levels, -levels * ~examples.at_floor[:, None])
        slopes /= np.sqrt(1 + quantiles**2 / 4) * len(features)
        by_spread = np.sum(slopes * offsets, axis=1, keepdims=True)
        errors = np.hstack([slopes.sum(axis=1, keepdims=True) * shifts, by_spread, slopes * spread])
        gradients: list[Floats] = []
        for layer, own in zip(self.layers[::-1], inputs[::-1], strict=True):
            gradients[:0] = (own.T @ errors).ravel(), errors.sum(axis=0)
            if own is not inputs[0]:
                errors = errors @ layer[:-1].T * (own > 0)
        return np.concatenate(gradients)

    def _forward(self, features: Floats, noisy: Floats) -> _Pass:
        inputs = [noisy]
        for layer in self.layers[:-1]:
            inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
        outputs = inputs[-1] @ self.layers[-1][:-1] + self.layers[-1][-1]
        candidates = 2 * np.sinh(features[:, :_N_CANDIDATES] / 2)
        odds, centre, shifts = np.exp(outputs[:, :_N_CANDIDATES].clip(-20, 20)), 0, []
        for group in _GROUPS:
            shares = odds[:, group] / odds[:, group].sum(axis=1, keepdims=True)
            mean = np.sum(shares * candidates[:, group], axis=1, keepdims=True)
            shifts.append(shares * (candidates[:, group] - mean))
            centre += mean
        spread = np.exp(outputs[:, _N_CANDIDATES, None].clip(-8, 4))
        offsets = spread * (_SHAPE + outputs[:, _N_CANDIDATES + 1 :])
        return _Pass(centre + offsets, inputs, np.hstack(shifts), spread, offsets)


@cache
def pretrained() -> Network:
    """Read the network that `tools/pretrain.py` has trained on simulated series."""
    with np.load(PRETRAINED) as layers:
        return Network(tuple(each.astype(np.float64) for each in layers.values()))

"""Proximal quasi-Newton steps on a working set of entries; the others stay zero.

Limited-memory BFGS corrects the kernel's approximate inverse Hessian H. Among the pairs H is then
a diagonal plus a matrix of low rank, so the lasso of each step has only that many unknowns.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bagus._kernels.sparse import SparseFactor, SparseObjective
from bagus._solver._sparse._problem import SparseProblem
from bagus._utils._sparse import SparseSymmetric
from bagus._utils._typing import FloatArray

_MEMORY = 12
_MOST_HALVINGS = 25
_MOST_NEWTON_STEPS = 8
# The share of the predicted fall that a step must achieve, and the objective's relative rounding.
_SUFFICIENT_FALL = 1e-4
_ROUNDING = 1e-14


class Descent:
    """Lowers L from a positive definite start. ``factor`` holds the inverse of each iterate."""

    def __init__(
        self, problem: SparseProblem, start: SparseSymmetric, factor: SparseFactor
    ) -> None:
        rows, columns = start.rows, start.columns
        emp_cov = np.concatenate([problem.diagonal, problem.emp_cov.at(rows, columns)])
        self.start, self.p = start, len(start)
        self.objective = SparseObjective(
            factor, rows, columns, emp_cov, **problem.weights._asdict()
        )
        self.theta = np.concatenate([start.diagonal, start.entries])
        self._restart()
        self.objective.choose_forest(self.theta)
        self.rounding = _ROUNDING * (
            problem.diagonal @ start.diagonal + abs(factor.log_determinant)
        )

    @property
    def residual(self) -> float:
        return self.objective.residual

    @property
    def variances(self) -> FloatArray:
        return self.objective.covariance[: self.p]

    def precision(self) -> SparseSymmetric:
        return replace(self.start, diagonal=self.theta[: self.p], entries=self.theta[self.p :])

    def step(self) -> bool:
        """Lower the objective; false if no step can."""
        with suppress(np.linalg.LinAlgError):
            if self._search(self.objective.next_weights) or self._search(self.objective.weights):
                return True
        # Plain EM, with nothing remembered, is sure to point downhill.
        self._restart()
        if self._search(self.objective.weights):
            return True
        self._restart()
        return False

    def _restart(self) -> None:
        self.moves = self.turns = np.empty((0, len(self.theta)))
        self.value, self.length = self.objective.evaluate(self.theta), 1.0
        if self.value == np.inf:
            raise FloatingPointError("The starting matrix is not positive definite.")
        self.objective.differentiate(self.theta)

    def _search(self, weights: FloatArray) -> bool:
        """Aim at the minimum of a model, and go as far towards it as the objective falls."""
        objective, theta, p = self.objective, self.theta, self.p
        aim = _Model(objective, theta, self.moves, self.turns).minimise(self.length, weights)
        growth = np.abs(aim[p:]) - np.abs(theta[p:])
        predicted = objective.gradient @ (aim - theta) + objective.weights @ growth
        if not predicted < self.rounding:
            return False
        for halvings in range(_MOST_HALVINGS):
            share = 0.5**halvings
            trial = theta + share * (aim - theta)
            value = objective.evaluate(trial)
            if value <= self.value + _SUFFICIENT_FALL * share * predicted + self.rounding:
                # Only a whole step makes exact zeros, so the next aims less far.
                self.length = self.length * share**0.5 if halvings else min(2 * self.length, 1)
                self._accept(trial, value)
                return not np.array_equal(trial, theta)
        return False

    def _accept(self, trial: FloatArray, value: float) -> None:
        """Only the likelihood's curvature is learnt, for that is convex."""
        move, turn = trial - self.theta, -self.objective.gradient
        self.theta, self.value = trial, value
        self.objective.differentiate(trial)
        turn += self.objective.gradient
        if (curvature := move @ turn) > 0:
            self.moves = np.vstack([self.moves[1 - _MEMORY :], move / curvature**0.5])
            self.turns = np.vstack([self.turns[1 - _MEMORY :], turn / curvature**0.5])


class _Model:
    """``H = scale * P + basis.T @ mixing @ basis``, in the form of Byrd, Nocedal and Schnabel."""

    def __init__(
        self, objective: SparseObjective, theta: FloatArray, moves: FloatArray, turns: FloatArray
    ) -> None:
        self.objective, self.theta, self.p = objective, theta, len(theta) - len(objective.reach)
        size, steps = len(moves), objective.precondition(turns)
        products = turns @ steps.T
        # A common factor makes a few directions stiff. They must not set the scale of the rest.
        self.scale = 1 / products.diagonal().min() if size else 1.0
        inverse = np.linalg.inv(np.triu(moves @ turns.T))
        self.mixing = np.zeros((2 * size, 2 * size))
        self.mixing[:size, :size] = inverse.T @ (np.eye(size) + self.scale * products) @ inverse
        self.mixing[:size, size:], self.mixing[size:, :size] = -inverse.T, -inverse
        self.basis = np.vstack([moves, self.scale * steps])
        self.along = self.basis @ objective.gradient
        self.plain_step = self._scaled(objective.gradient)

    def minimise(self, length: float, weights: FloatArray) -> FloatArray:
        """Return ``theta - length * H @ (gradient + z)``, with z a subgradient of the result."""
        p, reach = self.p, self.scale * self.objective.reach
        target = self.theta / length - self.plain_step
        if len(self.basis):
            target -= self._correction(target[p:], reach, weights) @ self.basis
        wanted = target[p:] / reach
        subgradient = np.concatenate([np.zeros(p), _clip(wanted, weights)])
        target -= self._scaled(subgradient)
        target[p:][wanted == subgradient[p:]] = 0
        return length * target

    def _scaled(self, gradient: FloatArray) -> FloatArray:
        return self.scale * self.objective.precondition(gradient[None])[0]

    def _correction(self, target: FloatArray, reach: FloatArray, weights: FloatArray) -> FloatArray:
        """Solve ``c = mixing @ basis @ (gradient + z(c))`` by Newton's method."""
        basis, entries = self.basis[:, self.p :], self.theta[self.p :]
        guess = _clip(-self.objective.gradient[self.p :], weights)
        guess = np.where(entries == 0, guess, np.copysign(weights, entries))
        c, last = self.mixing @ (self.along + basis @ guess), None
        for _ in range(_MOST_NEWTON_STEPS):
            wanted = (target - c @ basis) / reach
            subgradient = _clip(wanted, weights)
            signs = np.sign(wanted - subgradient)
            if last is not None and (signs == last).all():
                break
            last, held = signs, signs == 0
            slope = np.eye(len(c)) + self.mixing @ (basis[:, held] / reach[held] @ basis[:, held].T)
            c = c + np.linalg.solve(slope, self.mixing @ (self.along + basis @ subgradient) - c)
        return c


def _clip(values: FloatArray, limits: FloatArray) -> FloatArray:
    return np.maximum(np.minimum(values, limits), -limits)

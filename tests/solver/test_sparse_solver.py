"""The sparse factor, the test of all pairs and the sparse solver, against dense arithmetic."""

import numpy as np
import pytest
from truth import MODELS, simulate

from bagus._kernels.sparse import BLOCK_WIDTH, InverseColumns
from bagus._model._prior import Prior, spike_width
from bagus._model._wide_table import unit_columns
from bagus._solver import (
    NO_PAIRS,
    Correlations,
    FillError,
    Jobs,
    problem_from_rows,
    solve_sparse,
)
from bagus._solver._sparse._violators import find_violators
from bagus._solver._sparse._working_set import make_factor
from bagus._utils._sparse import SparseSymmetric


def random_matrix(p, degree, seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.standard_normal((p, p)) * (rng.random((p, p)) < degree / p), 1)
    matrix = upper + upper.T
    return matrix + (0.3 - np.linalg.eigvalsh(matrix)[0]) * np.eye(p)


def inverted(matrix):
    theta = SparseSymmetric.of(matrix)
    factor = make_factor(theta, np.inf)
    return factor, factor.factorise_matrix(
        theta.diagonal, theta.rows, theta.columns, theta.entries, True
    )


def from_rows(X, prior, forbidden=NO_PAIRS):
    units, _, variances = unit_columns(X, False)
    weights, ridge = prior.uniform_weights(len(X)), prior.ridge(len(X))
    correlations = Correlations.screen(units, Jobs())
    return problem_from_rows(
        correlations, variances, weights, ridge=ridge, forbidden=forbidden, jobs=Jobs()
    )


@pytest.mark.parametrize("degree", [0, 1.5, 3, 6, 40])
@pytest.mark.parametrize("p", [1, 2, 33, 150])
def test_the_factor_gives_the_inverse_and_the_determinant(p, degree):
    matrix = random_matrix(p, degree, p)
    factor, definite = inverted(matrix)
    assert definite
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    columns, inverse = InverseColumns(*factor.arrays()), np.full((p, p), np.nan)
    for first in range(0, p, BLOCK_WIDTH):
        columns.compute(first)
        columns.store(inverse)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-11)
    assert np.array_equal(inverse, inverse.T)
    assert not inverted(matrix - 0.301 * np.eye(p))[1]


def test_a_star_does_not_fill_in_wherever_its_hub_stands():
    matrix = np.eye(300)
    matrix[0, 1:] = matrix[1:, 0] = 0.01
    factor, _ = inverted(matrix)
    assert (factor.core, len(factor.arrays()[3])) == (0, 299)


@pytest.mark.parametrize("loading", [0, 1.5])
def test_screening_lists_or_bounds_every_correlation(loading):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((50, 700)) + loading * rng.standard_normal((50, 1))
    screened = Correlations.screen(unit_columns(X, False)[0], Jobs())
    truth = np.triu(np.corrcoef(X, rowvar=False), 1)
    rows, columns, values = screened.listed_pairs()
    assert 0 < len(rows) < 700 * 130
    assert np.abs(values - truth[rows, columns]).max() <= screened.rounding
    truth[rows, columns] = 0
    assert screened.bound - 1e-3 < np.abs(truth).max() <= screened.bound


@pytest.mark.parametrize("weight", [0.1, 0.6, 0.9, 1.05])
def test_each_columns_worst_violation_is_found_whatever_screening_leaves_in_doubt(weight):
    rng = np.random.default_rng(1)
    X, matrix = (
        rng.standard_normal((40, 300)) * rng.uniform(0.7, 1.6, 300),
        random_matrix(300, 2, 0),
    )
    problem = from_rows(X, Prior(1 / (40 * weight), 100 / weight, 0))
    inverse = np.linalg.inv(matrix)
    roots = np.sqrt(inverse.diagonal())
    gaps = np.abs(inverse - np.cov(X, rowvar=False, bias=True)) - problem.weights.at_zero
    expected = np.maximum(gaps * (matrix == 0) / np.outer(roots, roots), 0).max(axis=0)
    arrays = inverted(matrix)[0].arrays()
    found = find_violators(problem, SparseSymmetric.of(matrix), arrays, roots**2)
    assert expected.any()
    np.testing.assert_allclose(np.maximum(found.excess[:, 0], 0), expected, atol=1e-10)


@pytest.mark.parametrize(("p", "n", "tol"), [(40, 200, 1e-8), (90, 60, 1e-4)])
@pytest.mark.parametrize("model", MODELS)
def test_the_solution_passes_the_dense_test_and_improves_on_its_start(model, p, n, tol):
    X = simulate(model, p, n)[1]
    X /= X.std(axis=0)
    v0 = spike_width(1.3, n, p)
    prior, sample = Prior(v0, 10 * v0, v0), np.cov(X, rowvar=False, bias=True)
    problem, dense = from_rows(X, prior), prior.problem(sample, n)
    forest = problem.forest().precision().to_dense()
    np.testing.assert_allclose(forest, dense.forest().precision().to_dense(), atol=1e-8)
    # A forest's fit has the sample's variances, and its links less the slab's weight.
    gaps, links = np.linalg.inv(forest) - dense.emp_cov, np.triu(forest, 1) != 0
    np.testing.assert_allclose(gaps.diagonal(), dense.ridge, atol=1e-8)
    np.testing.assert_allclose(np.abs(gaps[links]), dense.weights.slab, atol=1e-8)

    solution = solve_sparse(problem, tol=tol, max_iter=1000, most_bytes=np.inf)
    theta = solution.precision.to_dense()
    assert solution.converged
    assert dense.kkt_residual(theta, np.linalg.inv(theta)) == pytest.approx(
        solution.kkt_residual, abs=1e-11
    )

    def objective(theta):
        return n / 2 * (np.vdot(sample, theta) - np.linalg.slogdet(theta)[1]) + prior.penalty(theta)

    assert objective(theta) <= objective(forest)


def test_a_factor_that_is_too_large_is_refused():
    with pytest.raises(FillError) as caught:
        make_factor(SparseSymmetric.of(random_matrix(400, 10, 0)), 1e5)
    assert 8 * caught.value.core**2 > 1e5

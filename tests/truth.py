"""The model's equations written out plainly, sharing no code with the solvers."""

import numpy as np
from scipy import signal
from scipy.special import expit, logit

from bagus import datasets

MODELS = ["star", "ar2", "circle", "random"]


def simulate(model, p, n, seed=0):
    precision = datasets.make_precision(model, p, seed)
    return precision, datasets.make_samples(precision, n, seed)


def assert_valid(fit):
    assert np.isfinite(fit.precision_).all()
    assert np.array_equal(fit.precision_, fit.precision_.T)
    roots = np.sqrt(fit.precision_.diagonal())
    assert np.linalg.eigvalsh(fit.precision_ / np.outer(roots, roots))[0] > 0
    product = fit.precision_ @ fit.covariance_ / np.outer(roots, 1 / roots)
    np.testing.assert_allclose(product, np.eye(len(roots)), atol=1e-6)
    assert not fit.adjacency_.diagonal().any()
    assert np.array_equal(fit.adjacency_, fit.adjacency_.T)


def _on_prior_scale(fit, X, sample):
    sample = np.cov(X, rowvar=False, bias=True) if sample is None else sample
    scales = np.outer(fit.scale_, fit.scale_)
    return fit.sparse_precision_ * scales, sample / scales


def slab_probability(fit, theta):
    rate = 1 / fit.v0_ - 1 / fit.v1_
    return expit(np.log(fit.v0_ / fit.v1_) + logit(np.asarray(fit.eta)) + rate * np.abs(theta))


def kkt_residual(fit, X=None, *, sample=None, free=True):
    """Return the largest relative violation, over the entries marked free."""
    theta, sample = _on_prior_scale(fit, X, sample)
    n, inverse = fit.n_samples_, np.linalg.inv(theta)
    slab = slab_probability(fit, theta)
    weights = (slab / fit.v1_ + (1 - slab) / fit.v0_) / n
    gap = inverse - sample
    violation = np.where(theta == 0, np.abs(gap) - weights, np.abs(gap - weights * np.sign(theta)))
    np.fill_diagonal(violation, np.abs(gap.diagonal() - 2 * fit.tau_ / n))
    return np.max(free * violation / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal())))


def objective(fit, X):
    theta, sample = _on_prior_scale(fit, X, None)
    sizes = np.abs(theta[np.triu_indices(len(theta), 1)])
    log_prior = np.logaddexp(
        np.log(fit.eta / (2 * fit.v1_)) - sizes / fit.v1_,
        np.log((1 - fit.eta) / (2 * fit.v0_)) - sizes / fit.v0_,
    )
    misfit = np.trace(sample @ theta) - np.linalg.slogdet(theta)[1]
    return len(X) / 2 * misfit - log_prior.sum() + fit.tau_ * np.trace(theta)


def faulty_rows(model, p, n, seed=0, *, n_factors=0, df=np.inf, persistence=0.0):
    """Rows of a graph, with hidden factors, t tails and a dependence on the row before."""
    precision, rows = simulate(model, p, n, seed)
    rng = np.random.default_rng([seed, 1])
    rows += rng.normal(size=(n, n_factors)) @ rng.normal(0, 0.8, (n_factors, p))
    if df < np.inf:
        rows /= np.sqrt(rng.chisquare(df, (n, 1)) / df)
    for row in range(1, n):
        rows[row] += persistence * rows[row - 1]
    return precision, rows


def with_gaps(X, share):
    return np.where(np.random.default_rng(2).random(X.shape) < share, np.nan, X)


def simulate_tree(p, n, seed=0, correlation=0.5):
    """Return the edges of a random tree on shuffled variables, and rows drawn from it."""
    rng = np.random.default_rng(seed)
    names, X = rng.permutation(p), rng.standard_normal((n, p))
    edges = [(names[rng.integers(j)], names[j]) for j in range(1, p)]
    for parent, child in edges:
        X[:, child] = correlation * X[:, parent] + np.sqrt(1 - correlation**2) * X[:, child]
    return {(min(pair), max(pair)) for pair in edges}, X


def edge_set(fit):
    return set(fit.edges()[["source", "target"]].itertuples(index=False, name=None))


def standard_rows(model, p, n, seed=0):
    """The graph's precision and rows, both on the scale of unit variances."""
    precision, rows = simulate(model, p, n, seed)
    spreads = np.sqrt(np.linalg.inv(precision).diagonal())
    return precision * np.outer(spreads, spreads), rows / spreads


def answers_from(rows, cuts):
    """Cut each column a little higher than the one before."""
    shifted = np.add.outer(cuts, np.linspace(0, 0.6, rows.shape[1]))
    return np.sum(rows[:, None] > shifted, axis=1).astype(float)


def shares_from(rows):
    amounts = np.exp(rows + np.linspace(-2, 2, rows.shape[1]))
    return amounts / amounts.sum(axis=1, keepdims=True)


def panel_from(rows, size, persistence=0.0):
    """Stack people of that many rows, whose levels are all high or all low together."""
    people = np.arange(len(rows)) // size
    levels = np.random.default_rng(3).normal(size=(people[-1] + 1, rows.shape[1] + 1))
    rows = signal.lfilter([1], [1, -persistence], rows, axis=0)
    return rows + (levels[:, 1:] + 0.7 * levels[:, :1])[people], people


def size_of_edges(partial_correlation, truth):
    """The fitted partial correlations of the true edges, over the true ones."""
    true = -truth / np.sqrt(np.outer(truth.diagonal(), truth.diagonal()))
    np.fill_diagonal(true, 0)
    return np.sum(np.asarray(partial_correlation) * np.sign(true)) / np.abs(true).sum()

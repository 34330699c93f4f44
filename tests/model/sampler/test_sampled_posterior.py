"""The chain samples the posterior that docs/posterior.md states, hyperparameters included.

The references use none of the sampler's code. Their prior makes positive definiteness bite far
harder than the default does, so that a wrong account of it would show.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats
from scipy.sparse.csgraph import shortest_path

from bagus import Bagus, datasets
from bagus._kernels.sampler import ColumnMoves, LinkMoves, PairMoves
from bagus._model._sampler import (
    GraphPrior,
    Slab,
    Target,
    _chain,
    effective_sample_size,
    model_rows,
)
from bagus._model._sampler._chain import Chain
from bagus._model._sampler._graph_prior import start_tree

TAU = 0.6
SLAB = Slab(np.array([0.3, 0.9]), np.array([0.15, 0.4]), np.array([0.8, 0.6]))
MOST_ERRORS = 4.0


@pytest.fixture
def every_move(monkeypatch):
    """Try even the moves that are meant for graphs which follow the tree closely."""
    monkeypatch.setattr(_chain, "_LEAST_CONTRAST", -60)
    monkeypatch.setattr(_chain, "_FULL_CONTRAST", -50)
    monkeypatch.setattr(_chain, "_CONTRAST_OF_TRIANGLES", -50)
    monkeypatch.setattr(_chain, "_CONTRAST_OF_HUBS", -50)


def graph_prior(p, alike=False, centre=-0.3):
    """Give one pair better odds than the rest, and from four variables on forbid another."""
    odds = 1 - np.eye(p)
    if not alike:
        odds[0, 1] = odds[1, 0] = 3
    if p > 3 and not alike:
        odds[2, 3] = odds[3, 2] = 0
    return GraphPrior(odds, centre, spread=1.5)


def tree_classes(p):
    """List every spanning tree, by each pair's distance on it: 1, 2, 3, or 0 for any other."""
    trees = []
    for edges in combinations(combinations(range(p), 2), p - 1):
        joined = np.zeros((p, p))
        joined[tuple(zip(*edges, strict=True))] = 1
        distance = shortest_path(joined, directed=False)
        if np.isfinite(distance).all():
            trees.append(np.where(distance > 3, 0, distance).astype(int))
    return np.array(trees)


def draw_from_prior(p, n, rng, held_odds=None, **kind):
    """Draw every part in turn, and throw the whole draw away unless it is positive definite."""
    prior, each = graph_prior(p, **kind), np.arange(n)[:, None, None]
    trees = tree_classes(p)
    tree_weights = special.factorial((trees == 1).sum(axis=2) - 1).prod(axis=1)
    distance = rng.choice(trees, n, p=tree_weights / tree_weights.sum())
    log_odds = rng.normal(prior.centre, prior.spread * np.array([1, 1, 1, 0.5]), (n, 4))
    if held_odds is not None:
        log_odds[:] = held_odds
    odds = prior.odds * np.exp(log_odds)[each, distance]
    small_share = rng.beta(*SLAB.concentration, n)
    size = (rng.random((n, p, p)) > small_share[:, None, None]).astype(int)
    entries = rng.normal(SLAB.sizes[size], SLAB.widths[size]) * rng.choice([-1, 1], (n, p, p))
    upper = np.triu(entries * (rng.random((n, p, p)) < odds / (1 + odds)), 1)
    precision = upper + upper.transpose(0, 2, 1) + np.eye(p) * rng.exponential(1 / TAU, (n, p, 1))
    kept = np.linalg.eigvalsh(precision)[:, 0] > 0
    return precision[kept], distance[kept], log_odds[kept], small_share[kept]


def features(precision, distance, log_odds, small_share):
    edges = np.triu(precision != 0, 1)
    partial = precision[:, 0, 1] / np.sqrt(precision[:, 0, 0] * precision[:, 1, 1])
    return np.column_stack(
        [
            edges[:, 0, 1],
            edges[:, 0, 2],
            edges[:, 1, 2],
            edges.sum(axis=(1, 2)) ** 2,
            (edges & (distance == 1)).sum(axis=(1, 2)),
            (edges & (distance == 2)).sum(axis=(1, 2)),
            (edges & (distance == 3)).sum(axis=(1, 2)),
            (distance == 2).sum(axis=(1, 2)),
            (distance == 3).sum(axis=(1, 2)),
            distance[:, 0, 1] == 1,
            (edges & (distance == 0)).sum(axis=(1, 2)),
            (distance[:, 0] == 1).sum(axis=1),
            partial,
            partial**2,
            np.abs(np.triu(precision, 1)).sum(axis=(1, 2)),
            np.log(precision[:, 0, 0]),
            np.log(precision[:, -1, -1]) ** 2,
            np.linalg.slogdet(precision)[1],
            log_odds,
            log_odds**2,
            log_odds[:, 1] * log_odds[:, 2],
            small_share,
            (small_share - 0.5) * (np.abs(np.triu(precision, 1)) - 0.5 * edges).sum(axis=(1, 2)),
        ]
    )


def likelihood_of(X, precision):
    misfit = np.sum(X.T @ X * precision, (1, 2))
    return np.linalg.det(precision) ** (len(X) / 2) * np.exp(-misfit / 2)


def run_chain(chain, n_sweeps, before_each=lambda: None, after_each=None):
    states = []
    for _ in range(n_sweeps):
        before_each()
        chain.sweep()
        if after_each:
            after_each(chain)
        states.append(
            (
                chain.precision.copy(),
                chain.tree.distances(),
                chain.log_odds.copy(),
                chain.weights[0],
            )
        )
    return features(*map(np.array, zip(*states, strict=True)))


def assert_same_means(sampled, reference, weights=None):
    weights = np.ones(len(reference)) if weights is None else weights
    weights = weights / weights.sum()
    expected = weights @ reference
    variance = sampled.var(axis=0) / effective_sample_size(sampled[None])
    error = np.sqrt(np.nan_to_num(variance) + weights**2 @ (reference - expected) ** 2)
    gaps = np.abs(sampled.mean(axis=0) - expected) / (error + 1e-9)
    assert gaps.max() < MOST_ERRORS, gaps.round(1)
    # A chain that barely moved would pass by its large errors.
    assert np.all(error <= 0.1 * reference.std(axis=0) + 1e-9)


def plain_rows(cells, **changes):
    plain = {
        "assume_centered": True,
        "n_covariates": 0,
        "tail_df": np.inf,
        "loadings": None,
        "noise": None,
    }
    return model_rows(cells, np.ones(len(cells)), weights=np.ones(len(cells)), **plain | changes)


@pytest.fixture(scope="module")
def prior_of_five():
    return features(*draw_from_prior(5, 150_000, np.random.default_rng(0)))


@pytest.mark.parametrize("with_empty_cell", [False, True], ids=["complete", "gap"])
def test_two_variables_against_quadrature(with_empty_cell):
    """The public method, with its default prior, against the manual's formulas."""
    rng = np.random.default_rng(3)
    X = rng.standard_normal((25, 2)) @ [[1, 0.7], [0, 1]] * [1e3, 0.01] + [5, -2]
    if with_empty_cell:
        X[:8, 0] = np.nan
    posterior = Bagus().fit(X).sample_posterior(X, n_draws=2500, n_chains=2)

    sizes = 1.5 / np.sqrt(len(X)) * 1.5 ** np.arange(40)
    sizes = np.r_[sizes[sizes < 50], 10.0 ** np.arange(2, 7)]
    widths = np.where(sizes < 50, 0.22, 1) * sizes
    shares = np.where(sizes < 50, 0.5, 0.05)
    prior = stats.norm(-np.log(2), 2).expect(special.expit)

    a, b = (axis.ravel()[:, None] for axis in np.meshgrid(*[np.geomspace(0.15, 8, 60)] * 2))
    rho = np.linspace(-0.99, 0.99, 397)
    entry, Z = -rho * np.sqrt(a * b), (X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0)
    grid = np.linspace(0, 8, 4000)[:, None]
    slab = (stats.norm.pdf(grid, sizes, widths) + stats.norm.pdf(-grid, sizes, widths)) @ shares
    slab = np.interp(np.abs(entry), grid[:, 0], slab / (2 * shares.sum()))

    # The second column's density, then the first's given it, each with its mean integrated out.
    whole = Z[~np.isnan(Z[:, 0])]
    (first, cross), (_, second) = len(whole) * np.cov(whole.T, bias=True)
    marginal = b - entry**2 / a
    log_density = (len(Z) - 1) / 2 * np.log(marginal) - len(Z) * marginal / 2
    log_density += (len(whole) - 1) / 2 * np.log(a) - 1e-4 * (a + b)
    log_density -= (a * first + 2 * entry * cross + entry**2 / a * second) / 2
    density = np.exp(log_density) * a * b  # The grid is even in the logs of a and b.
    present = prior * np.sum(density * slab * np.sqrt(a * b), axis=0) * (rho[1] - rho[0])
    absent = (1 - prior) * density[:, len(rho) // 2].sum()
    probability = present.sum() / (present.sum() + absent)

    assert 0.2 < probability < 0.9
    assert posterior.edge_probability[0, 1] == pytest.approx(probability, abs=0.03)
    mean = probability * np.average(rho, weights=present)
    assert posterior.partial_correlation[0, 1] == pytest.approx(mean, abs=0.02)
    limits = np.interp([0.1, 0.9], np.cumsum(present) / present.sum(), rho)
    sampled = [limit[0, 1] for limit in posterior.intervals(0.8, given_edge=True)]
    assert sampled == pytest.approx(limits, abs=0.03)


@pytest.mark.usefixtures("every_move")
def test_three_variables_against_weighted_draws_of_the_prior():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((6, 3)) @ [[1, 0.8, 0], [0, 0.7, -0.6], [0, 0, 0.7]]
    precision, *others = draw_from_prior(3, 300_000, rng)
    likelihood = likelihood_of(X, precision)
    reference = features(precision, *others)

    chain = Chain(Target(plain_rows(X), graph_prior(3), SLAB, TAU), np.eye(3), rng)
    n_sweeps = 10_000
    assert_same_means(run_chain(chain, n_sweeps), reference, likelihood)
    smoothed = (chain.chances + chain.chances.T)[np.triu_indices(3, 1)] / (2 * n_sweeps)
    assert smoothed == pytest.approx(np.average(reference[:, :3], 0, likelihood), abs=0.025)


def test_slides_alone_against_weighted_draws_of_the_prior():
    """Only links are likely to be edges, and no other move of the tree can hide a slide's fault."""
    rng, held_odds = np.random.default_rng(1), np.array([-4, 0.5, -4, -4])
    X = rng.standard_normal((8, 3)) @ [[1, 0.9, 0], [0, 0.5, 0], [0, 0, 1]]
    precision, *others = draw_from_prior(3, 300_000, rng, held_odds, alike=True)
    likelihood = likelihood_of(X, precision)

    prior = graph_prior(3, alike=True)
    chain = Chain(Target(plain_rows(X), prior, SLAB, TAU), np.eye(3), rng)
    chain.draw_rows()
    # The chain's own tree learns its odds, so these moves are given one that does not.
    tree = start_tree(prior, chain.state, 1 - np.eye(3), held_odds)
    chain._columns, links = ColumnMoves(tree), LinkMoves(PairMoves(tree))
    states = []
    for _ in range(60_000):
        chain.draw_prior(move_tree=False)
        chain.draw_columns(lambda: None)
        links.draw(0, 20)
        states.append((chain.precision.copy(), tree.distances(), held_odds, chain.weights[0]))
    sampled = features(*map(np.array, zip(*states, strict=True)))
    assert_same_means(sampled, features(precision, *others), likelihood)


def repeat_tree(chain):
    chain.tree.draw(30)


def repeat_trades(chain):
    chain.state.draw_components()
    for _ in range(8):
        chain.trade_sizes()


def repeat_scales(chain):
    chain.state.draw_components()
    for _ in range(20):
        chain._scales.draw()


def repeat_pairs(chain):
    for _ in range(20):
        chain.draw_pairs(lambda: None)


def repeat_leaps(chain):
    chain._links.draw(100, 0)


def repeat_leaves(chain):
    for _ in range(30):
        chain._leaves.draw(0, 5)


def repeat_slides(chain):
    chain._links.draw(0, 100)


@pytest.mark.parametrize(
    ("repeat", "kind", "n"),
    [
        (None, {}, 3),
        (repeat_tree, {"alike": True}, 3),
        (repeat_trades, {}, 3),
        (repeat_scales, {}, 3),
        (repeat_pairs, {}, 3),
        (repeat_leaps, {}, 14),
        (repeat_leaves, {}, 3),
        (repeat_slides, {"alike": True}, 3),
        # Where pairs two steps apart are seldom edges, a link takes its own edge along.
        (repeat_slides, {"centre": -2.5}, 3),
    ],
)
@pytest.mark.usefixtures("every_move")
def test_the_joint_distribution_with_complete_rows(repeat, kind, n, prior_of_five):
    """Geweke's test: drawing data and then a sweep, over and over, must leave the prior.

    Each kind of move in turn is repeated after the sweep, so that the others cannot hide its fault.
    """
    rng = np.random.default_rng(2)
    chain = Chain(Target(plain_rows(np.eye(5)), graph_prior(5, **kind), SLAB, TAU), np.eye(5), rng)

    def draw_data():
        X = rng.standard_normal((n, 5)) @ np.linalg.cholesky(chain.covariance).T
        chain.rows = plain_rows(X - X.mean(axis=0), assume_centered=False)

    if kind:
        prior_of_five = features(*draw_from_prior(5, 150_000, rng, **kind))
    assert_same_means(run_chain(chain, 10_000, draw_data, repeat), prior_of_five)


@pytest.mark.parametrize("alike", [True, False])
def test_the_tree_of_a_fixed_graph_against_all_trees(alike):
    """Six variables leave room for squares, and for pairs in every class."""
    edges = np.eye(6, k=1) + np.eye(6, k=3) + np.diag([1, 0, 0, 0], k=2)
    edges[2, 3] = 0
    prior, trees = graph_prior(6, alike), tree_classes(6)
    chain = Chain(
        Target(plain_rows(np.eye(6)), prior, SLAB, TAU),
        np.eye(6) + 0.2 * (edges + edges.T),
        np.random.default_rng(7),
    )
    chain.log_odds[:] = [-2, 1, -1, 0.5]
    tree = start_tree(prior, chain.state, edges + edges.T, chain.log_odds)
    sampled = []
    for _ in range(30_000):
        tree.draw(1, hold_odds=True)
        sampled.append(tree.distances())

    def classes(distance):
        return (distance[:, ~np.tri(6, dtype=bool), None] == [1, 2, 3]).reshape(len(distance), -1)

    odds = np.triu(prior.odds * np.exp(chain.log_odds)[trees])
    chances = np.prod(odds**edges / (1 + odds), axis=(1, 2))
    chances *= special.factorial((trees == 1).sum(axis=2) - 1).prod(axis=1)
    sampled = classes(np.array(sampled)).astype(float)
    error = sampled.std(axis=0) / np.sqrt(effective_sample_size(sampled[None]))
    gaps = np.abs(sampled.mean(axis=0) - np.average(classes(trees), 0, chances))
    assert np.all(gaps < MOST_ERRORS * error)
    assert error.max() < 0.01


def test_a_pinned_entry_against_quadrature():
    """Alone, this move holds both variances. Inverting a 2 x 2 matrix has the Jacobian det^-3."""
    X = np.array([[1.0, 0.9], [-1.2, -0.7], [0.6, 1.1]])
    chain = Chain(
        Target(plain_rows(X), graph_prior(2), SLAB, 0.01),
        np.linalg.inv([[1, 0.5], [0.5, 1]]),
        np.random.default_rng(6),
    )
    chain.draw_rows()
    sampled = []
    for _ in range(20_000):
        chain.draw_pairs(lambda: None)
        sampled.append(chain.covariance[0, 1])

    rho, scatter = np.linspace(-0.999, 0.999, 4000), X.T @ X + 0.02 * np.eye(2)
    left = 1 - rho**2
    entry = (rho / left)[:, None]
    slab = sum(stats.norm.pdf(sign * entry, SLAB.sizes, SLAB.widths) for sign in (1, -1))
    misfit = (np.trace(scatter) - 2 * rho * scatter[0, 1]) / left
    density = left ** (-len(X) / 2 - 3) * np.exp(-misfit / 2) * slab.sum(axis=1)
    assert np.mean(sampled) == pytest.approx(np.average(rho, weights=density), abs=0.015)


def test_the_covariance_follows_every_move():
    """Between inversions it is only ever updated, and trials that are refused are taken back."""
    rng = np.random.default_rng(5)
    truth = datasets.make_precision("ar2", 101)
    rows = plain_rows(datasets.make_samples(truth, 150, rng))
    prior = GraphPrior.of(101, 0.5, None, learn=True)
    chain = Chain(Target(rows, prior, Slab.for_rows(150)), truth, rng)
    for sweep in range(_chain._SWEEPS_PER_INVERSION - 1):
        chain.sweep(move_tree=sweep > 5)
        np.testing.assert_allclose(chain.covariance @ chain.precision, np.eye(101), atol=1e-9)
        pairs = np.flatnonzero(np.triu(chain.precision, 1))
        assert np.array_equal(np.sort(chain.state.list_edges()[0]), pairs)
        distance = shortest_path(chain.tree.distances() == 1)
        assert np.array_equal(chain.tree.distances(), np.where(distance > 3, 0, distance))
        assert np.isfinite(distance).all()
    assert chain._has_triangles()


@pytest.mark.usefixtures("every_move")
def test_the_joint_distribution_with_gaps_factors_and_heavy_tails(prior_of_five):
    rng, n, df = np.random.default_rng(4), 3, 4.0
    gaps = np.zeros((n, 5))
    gaps[0, :2] = gaps[1, 4] = np.nan
    rows = plain_rows(gaps, assume_centered=False, tail_df=df, loadings=np.ones((5, 2)))
    chain = Chain(Target(rows, graph_prior(5), SLAB, TAU), np.eye(5), rng)
    latent = []

    def draw_data():
        # Under a flat prior only the rows' distance from the location matters, so it restarts at 0.
        loadings, weights = chain.rows.loadings, chain.rows.weights
        root = np.linalg.cholesky(chain.covariance + loadings @ loadings.T)
        cells = rng.standard_normal((n, 5)) @ root.T / np.sqrt(weights)[:, None] + gaps
        chain.rows = replace(chain.rows, cells=cells, location=np.zeros(5))
        latent.append([np.log(weights[0]), weights[2], np.mean(loadings**2), loadings[0, 0] ** 2])

    assert_same_means(run_chain(chain, 8_000, draw_data), prior_of_five)
    weights, loadings = rng.chisquare(df, 50_000) / df, rng.standard_normal((50_000, 10)) ** 2
    reference = np.column_stack([np.log(weights), weights, loadings.mean(axis=1), loadings[:, 0]])
    assert_same_means(np.array(latent), reference)

"""Answers and shares as normal rows seen through noise, against integrals and closed forms."""

import numpy as np
import pytest
from em_steps import assert_em_descends
from numpy.testing import assert_allclose
from scipy import integrate, linalg, optimize, stats
from scipy.special import ndtr, ndtri
from truth import answers_from, panel_from, shares_from, standard_rows, with_gaps

from bagus._model._observations import Noise, ObservationOptions, observe
from bagus._model._sampler import model_rows
from bagus._model._selection import RowContext

P = 6
PRECISION, ROWS = standard_rows("ar2", P, 120)
COVARIANCE = np.linalg.inv(PRECISION)
FIVE_LEVELS = [-0.9, -0.2, 0.4, 1.0]


def cell_probabilities(first, second, correlation):
    """Integrate the bivariate normal over each cell between two columns' thresholds."""
    first, second = (np.r_[-9, cuts, 9] for cuts in (first, second))

    def row(x):
        return stats.norm.pdf(x) * np.diff(
            ndtr((second - correlation * x) / np.sqrt(1 - correlation**2))
        )

    return np.array([integrate.quad_vec(row, *first[k : k + 2])[0] for k in range(len(first) - 1)])


def latent_covariance(X, ordinal=(True, True), weights=None):
    """What the model would fit with no prior: the scores' covariance less that of their errors."""
    model = observe(X, ObservationOptions(ordinal=np.array(ordinal)), RowContext(weights=weights))
    scores = model.preparation.measured(X)
    return np.cov(scores.T, aweights=weights, bias=True) - model.noise.covariance


def two_step_likelihood_estimate(X):
    table = stats.contingency.crosstab(*X.T).count
    cuts = [ndtri(np.cumsum(table.sum(axis=axis))[:-1] / len(X)) for axis in (1, 0)]

    def loss(correlation):
        return -np.sum(table * np.log(cell_probabilities(*cuts, correlation) + 1e-300))

    return optimize.minimize_scalar(loss, bounds=(-0.95, 0.95)).x


@pytest.mark.parametrize("correlation", [-0.8, -0.3, 0.0, 0.5, 0.9])
@pytest.mark.parametrize(
    ("first", "second"), [([0.0], [0.8]), ([-0.5, 0.7], [0.3]), (FIVE_LEVELS, [0.2, 0.9, 1.8])]
)
def test_a_populations_table_gives_back_its_correlation(first, second, correlation):
    table = cell_probabilities(first, second, correlation)
    cells = np.argwhere(np.ones(table.shape)).astype(float)
    found = latent_covariance(cells, weights=1e9 * table.ravel())
    assert_allclose(found, [[1, correlation], [correlation, 1]], atol=2e-3)


@pytest.mark.parametrize(("cuts", "tolerance"), [([0.3], 1e-3), (FIVE_LEVELS, 0.015)])
def test_a_sample_gives_the_polychoric_correlation_of_greatest_likelihood(cuts, tolerance):
    X = answers_from(standard_rows("ar2", P, 600)[1], cuts)[:, 2:4]
    expected = two_step_likelihood_estimate(X)
    assert abs(expected) > 0.3
    assert latent_covariance(X)[0, 1] == pytest.approx(expected, abs=tolerance)


def test_real_answers_give_nearly_the_same(real_data):
    X = np.genfromtxt(real_data("bfi.csv"), delimiter=",", names=True)
    for pair in (["N1", "N2"], ["A1", "A2"], ["C1", "O4"]):
        answers = np.column_stack([X[name] for name in pair])
        answers = answers[~np.isnan(answers).any(axis=1)]
        expected = two_step_likelihood_estimate(answers)
        assert latent_covariance(answers)[0, 1] == pytest.approx(expected, abs=0.025)


def test_a_measurement_beside_an_answer_gives_the_polyserial_covariance():
    rows = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1.8], [1.8, 9]], 200_000)
    rows[:, 0] = rows[:, 0] > 0.7
    assert_allclose(latent_covariance(rows, (True, False)), [[1, 1.8], [1.8, 9]], rtol=0.015)


def test_rare_answers_that_never_meet_are_not_opposites():
    X = np.zeros((500, 2))
    X[:25, 0] = X[25:50, 1] = 1
    cut = [ndtri(0.95)]
    half_a_row = optimize.brentq(
        lambda r: 500 * cell_probabilities(cut, cut, r)[1, 1] - 0.5, -0.9, 0
    )
    assert latent_covariance(X)[0, 1] == pytest.approx(half_a_row, abs=0.002)


def test_the_e_step_of_answers_is_the_conditional_moment_given_the_scores():
    X = answers_from(ROWS, [0.2])
    model = observe(X, ObservationOptions(ordinal=np.ones(P, dtype=bool)))
    gain = COVARIANCE @ np.linalg.inv(COVARIANCE + model.noise.covariance)
    means = model.preparation.measured(X) @ gain.T
    expected = np.cov(means.T, bias=True) + COVARIANCE - gain @ COVARIANCE
    assert_allclose(model.expected_under(PRECISION).statistics.covariance, expected, atol=1e-10)


def test_the_e_step_of_shares_is_the_conditional_moment_given_their_ratios():
    ratios = np.column_stack([np.eye(P - 1), -np.ones(P - 1)])
    gain = COVARIANCE @ ratios.T @ np.linalg.inv(ratios @ COVARIANCE @ ratios.T) @ ratios
    expected = np.cov(gain @ ROWS.T, bias=True) + COVARIANCE - gain @ COVARIANCE
    model = observe(shares_from(ROWS), ObservationOptions(composition="shares"))
    assert_allclose(model.expected_under(PRECISION).statistics.covariance, expected, atol=1e-10)


@pytest.mark.parametrize("df", [np.inf, 4.0])
def test_the_likelihood_of_shares_is_that_of_their_orthonormal_contrasts(df):
    model = observe(shares_from(ROWS), ObservationOptions(composition="shares", df=df))
    model = model.expected_under(PRECISION)
    basis = linalg.helmert(P)
    centred = (np.log(shares_from(ROWS)) - model.statistics.location) @ basis.T
    expected = stats.multivariate_t(shape=basis @ COVARIANCE @ basis.T, df=df).logpdf(centred)
    distribution = model.distribution(PRECISION, np.linalg.slogdet(PRECISION)[1])
    assert model.log_likelihood(distribution) == pytest.approx(expected.mean())


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize("more", [{}, {"n_factors": 1}, {"lags": 1}], ids=str)
@pytest.mark.parametrize("kind", ["answers", "shares", "counts"])
def test_the_objective_never_rises(kind, more, share):
    X, options = shares_from(ROWS), {"composition": kind}
    if kind == "answers":
        X, options = answers_from(ROWS, [0, 1]), {"ordinal": np.ones(P, dtype=bool)}
    elif kind == "counts":
        X = np.random.default_rng(0).multinomial(200, X).astype(float)
    assert_em_descends(observe(with_gaps(X, share), ObservationOptions(**options, **more)))


@pytest.mark.parametrize("share", [0, 0.2])
@pytest.mark.parametrize("level", [None, np.ones(P)])
def test_a_chain_draws_noisy_rows_from_their_conditional_distribution(level, share):
    cells, counts = with_gaps(ROWS[:12], share), np.tile([1.0, 2.0, 0.5], 4)
    errors = np.diag(np.linspace(0, 1, P))
    seen_covariance = COVARIANCE + errors + (0 if level is None else 1e6)
    expected = np.zeros((P, P))
    for row, count in zip(cells, counts, strict=True):
        seen = ~np.isnan(row)
        gain = COVARIANCE[:, seen] @ np.linalg.inv(seen_covariance[np.ix_(seen, seen)])
        mean = gain @ row[seen]
        expected += count * (np.outer(mean, mean) + COVARIANCE - gain @ COVARIANCE[seen])
    plain = {"assume_centered": True, "n_covariates": 0, "tail_df": np.inf, "loadings": None}
    rows = model_rows(cells, counts, weights=np.ones(12), noise=Noise(errors, level), **plain)
    rng = np.random.default_rng(0)
    draws = np.array([rows.draw(PRECISION, rng).scatter for _ in range(1500)])
    errors = draws.std(axis=0) / np.sqrt(1500) + 1e-9
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * errors).all()


@pytest.mark.parametrize("lags", [0, 1])
def test_answers_within_people_give_back_the_covariance_within_them(lags):
    rows, people = panel_from(standard_rows("ar2", P, 60_000)[1], 30, persistence=0.3 * lags)
    spreads = rows.std(axis=0)
    X, context = answers_from(rows / spreads, [0, 0.8]), RowContext(subjects=people)
    model = observe(X, ObservationOptions(lags=lags, ordinal=np.ones(P, dtype=bool)), context)
    found = model.statistics.covariance * np.outer(spreads, spreads)
    assert_allclose(found, COVARIANCE, atol=0.06)

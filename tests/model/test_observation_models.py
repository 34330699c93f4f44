"""Each E-step against a direct computation, and EM's descent."""

import numpy as np
import pytest
from em_steps import assert_em_descends
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from statsmodels.api import OLS, add_constant
from truth import faulty_rows, with_gaps

from bagus._kernels.dense import Multiplier
from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._observations import ObservationOptions, RowDistribution, observe
from bagus._model._observations._loadings import best_loadings, better_loadings
from bagus._model._observations._regression import Predictors
from bagus._model._observations._row_weights import best_df, find_offset
from bagus._model._prior import Prior
from bagus._model._selection import RowContext

P = 6
PRECISION = np.eye(P) + 0.4 * (np.eye(P, k=1) + np.eye(P, k=-1))


def test_the_factor_e_step_is_the_conditional_moment_of_what_the_factors_leave():
    X = faulty_rows("ar2", P, 80, n_factors=2)[1]
    after = observe(X, ObservationOptions(n_factors=2)).expected_under(PRECISION).inner
    loadings, own = after.loadings, np.linalg.inv(PRECISION)
    gain = own @ np.linalg.inv(own + loadings @ loadings.T)
    left = (X - X.mean(axis=0)) @ gain.T
    assert_allclose(after.statistics.covariance, left.T @ left / 80 + own - gain @ own, atol=1e-10)


def test_the_loadings_maximise_the_likelihood():
    X = faulty_rows("ar2", P, 80, n_factors=2)[1]
    loadings = observe(X, ObservationOptions(n_factors=2)).expected_under(PRECISION).inner.loadings

    def loss(flat):
        covariance = np.linalg.inv(PRECISION) + flat.reshape(P, 2) @ flat.reshape(P, 2).T
        return -stats.multivariate_normal(X.mean(axis=0), covariance).logpdf(X).mean()

    general = optimize.minimize(loss, np.random.default_rng(0).normal(size=2 * P))
    assert loss(loadings.ravel()) == pytest.approx(general.fun, abs=1e-7)


@pytest.mark.parametrize("share", [0, 0.2])
def test_the_t_e_step_agrees_with_quadrature_row_by_row(share):
    X, df = with_gaps(faulty_rows("ar2", P, 25, df=3)[1], share), 4.0
    before = observe(X, ObservationOptions(df=df))
    after = before.expected_under(PRECISION)
    covariance, mean = np.linalg.inv(PRECISION), before.statistics.location
    filled, distances, spread = [], [], np.zeros((P, P))
    for row in X - mean:
        seen = ~np.isnan(row)
        gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
        filled.append(gain @ row[seen])
        distances.append(
            (row[seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], row[seen]), seen.sum())
        )
        spread += covariance - gain @ covariance[seen]

    def weights(multiplier):
        def moment(power, distance, cells):
            exponent, rate = power + (df + cells) / 2 - 1, (df + multiplier + distance) / 2
            return integrate.quad(lambda u: u**exponent * np.exp(-rate * u), 0, np.inf, epsabs=0)[0]

        return np.array([moment(1, *row) / moment(0, *row) for row in distances])

    expected = weights(optimize.brentq(lambda m: weights(m).mean() - 1, -3.9, 50))
    assert_allclose(after.parameters().row_weights, expected, rtol=1e-6)
    shift = expected @ np.array(filled) / 25
    centred = np.array(filled) - shift
    assert_allclose(after.statistics.location, mean + shift, atol=1e-6)
    assert_allclose(
        after.statistics.covariance, (centred.T * expected @ centred + spread) / 25, atol=1e-6
    )


def test_the_degrees_of_freedom_minimise_the_constrained_objective():
    X = faulty_rows("ar2", P, 200, df=5)[1]
    distances, cells = np.sum(X @ PRECISION * X, axis=1), np.full(200, float(P))

    def objective(df):
        c = find_offset(distances, cells, df, np.ones(200)) / df
        density = stats.multivariate_t(shape=c * np.linalg.inv(PRECISION), df=df).logpdf(X)
        return -density.sum() + 200 * df / 2 * (np.log(c) - c + 1)

    general = optimize.minimize_scalar(objective, bounds=(1, 100), options={"xatol": 1e-8})
    assert best_df(distances, cells, np.ones(200)) == pytest.approx(general.x, rel=1e-4)


def test_the_t_density_of_a_row_with_gaps_is_that_of_its_other_cells():
    X, mean = with_gaps(faulty_rows("ar2", P, 20, df=3)[1], 0.3), np.arange(P) / 5
    scatter = np.linalg.inv(PRECISION)
    expected = sum(
        stats.multivariate_t(mean[seen], scatter[np.ix_(seen, seen)], df=3.5).logpdf(row[seen])
        for row, seen in zip(X, ~np.isnan(X), strict=True)
    )
    distribution = RowDistribution(mean, PRECISION, np.linalg.slogdet(PRECISION)[1], 3.5)
    assert distribution.log_likelihood(X, np.ones(20)) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0, 0.15])
def test_lags_and_covariates_are_each_columns_least_squares(share):
    X = with_gaps(faulty_rows("ar2", P, 90, persistence=0.7)[1], share) + 1000
    covariates = np.random.default_rng(1).normal(size=(90, 2)) * [1, 1e6]
    context = RowContext(covariates)
    regression = Predictors(2, context).regress(X, context.all_rows(X))
    residuals = regression(X, context)
    assert np.isnan(residuals[:2]).all()
    for j, x in enumerate(X.T):
        design = add_constant(np.column_stack([x[1:-1], x[:-2], covariates[2:] / [1, 1e6]]))
        direct = OLS(x[2:], design, missing="drop").fit()
        assert_allclose(regression.coefficients[j] * [1, 1, 1, 1e6], direct.params[1:], atol=1e-8)
        own = residuals[~np.isnan(residuals[:, j]), j]
        assert_allclose(own - own.mean(), direct.resid, atol=1e-7)


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize(
    "options",
    [
        {"n_factors": 2},
        {"df": None},
        {"df": 3.0, "lags": 1},
        {"n_factors": 2, "df": None, "lags": 1},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(2))
def test_the_objective_never_rises(options, share, seed):
    X = with_gaps(faulty_rows("random", 12, 120, seed, n_factors=2, df=3)[1], share)
    assert_em_descends(observe(X, ObservationOptions(**options)))


def test_momentum_ends_a_crawl_and_never_climbs(monkeypatch):
    data = WorkingData(
        observe(faulty_rows("ar2", 9, 200, n_factors=2)[1], ObservationOptions(n_factors=2))
    )

    def fit(max_iter):
        return run_em(data, Prior(0.03, 0.6, 0.03), SolverOptions(tol=1e-6, max_iter=max_iter))

    assert np.diff([fit(max_iter).objective() for max_iter in range(30, 60, 3)]).max() < 0
    pushed = fit(1000).solution
    monkeypatch.setattr("bagus._model._em._PLAIN_E_STEPS", np.inf)
    assert pushed.converged
    assert not fit(2 * pushed.n_iter).solution.converged


def test_with_many_variables_the_quick_loadings_rise_to_the_best():
    precision, X = faulty_rows("ar2", 120, 200, n_factors=3)
    covariance, loadings = np.cov(X.T), np.random.default_rng(0).normal(size=(120, 3))
    scores = []
    for _ in range(4):
        fitted = np.linalg.inv(precision) + loadings @ loadings.T
        scores.append(stats.multivariate_normal(X.mean(axis=0), fitted).logpdf(X).mean())
        loadings = better_loadings(covariance, Multiplier(precision), loadings)
    best = best_loadings(covariance, precision, 3)
    assert scores[0] < scores[1] < scores[-1] + 1e-9
    assert_allclose(loadings @ loadings.T, best @ best.T, atol=1e-8)

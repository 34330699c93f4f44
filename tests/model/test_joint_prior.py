"""The groups' shared prior and its EM, against enumeration and the model's own equations."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from truth import simulate

from bagus._model._em import SolverOptions, WorkingData
from bagus._model._joint._contrasts import Contrasts, GroupMoments
from bagus._model._joint._em import run_joint_em
from bagus._model._joint._prior import GroupPrior, JointPrior
from bagus._model._joint._sharing import Sharing
from bagus._model._observations import ObservationOptions, observe
from bagus._model._prior import Prior
from bagus._solver import weighted_glasso

P = 6


def make_prior(variables):
    groups = [
        GroupPrior(Prior(0.02 * (k + 1), 0.5 + k / 4, 1.5, 0.01 * (k + 1)), 0.9 - k / 10, own)
        for k, own in enumerate(variables)
    ]
    return JointPrior(groups, 0.3, P)


def enumerate_pair(prior, entries):
    """Return the prior density of one pair's entries, a dict by group, and each slab's weight."""
    total, slab = 0, dict.fromkeys(entries, 0)
    for common, *in_slab in product([0, 1], repeat=1 + len(entries)):
        density = prior.eta if common else 1 - prior.eta
        for (k, theta), wide in zip(entries.items(), in_slab, strict=True):
            own = prior.groups[k].private
            eta = prior.groups[k].eta_common if common else own.eta
            density *= (eta if wide else 1 - eta) * stats.laplace.pdf(
                theta, scale=own.v1 if wide else own.v0
            )
        total += density
        for k, wide in zip(entries, in_slab, strict=True):
            slab[k] += wide * density
    return total, {k: weight / total for k, weight in slab.items()}


def test_the_e_step_and_the_penalty_match_enumeration():
    rng, variables = np.random.default_rng(0), [np.arange(P), np.array([0, 2, 3, 5]), np.arange(P)]
    prior, whole = make_prior(variables), []
    for _ in variables:
        upper = np.triu(rng.normal(0, 0.2, (P, P)) * (rng.random((P, P)) < 0.6), 1)
        whole.append(upper + upper.T + np.eye(P))
    precisions = [theta[np.ix_(own, own)] for theta, own in zip(whole, variables, strict=True)]
    log_odds, probabilities = prior.log_odds_common(precisions), np.zeros((3, P, P))
    for k, (group, theta) in enumerate(zip(prior.groups, precisions, strict=True)):
        given = group.given(log_odds - group.evidence(theta, P))
        block = np.ix_(group.variables, group.variables)
        probabilities[k][block] = given.edge_probability(given.nonzero_pairs(theta), len(theta))

    penalty = 1.5 * sum(np.trace(theta) for theta in precisions)
    for i, j in zip(*np.triu_indices(P, 1), strict=True):
        entries = {k: whole[k][i, j] for k, own in enumerate(variables) if i in own and j in own}
        density, slab = enumerate_pair(prior, entries)
        penalty -= np.log(density)
        np.testing.assert_allclose(probabilities[list(slab), i, j], list(slab.values()))
    separate = sum(g.private.penalty(t) for g, t in zip(prior.groups, precisions, strict=True))
    assert separate + prior.coupling(precisions) == pytest.approx(penalty)


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize("seed", range(4))
def test_the_objective_never_rises(seed, missing):
    data, rng = [], np.random.default_rng(seed)
    for k, n in enumerate([30, 50, 80]):
        X = simulate("ar2", P, n, 3 * seed + k)[1]
        X[:, 1:][rng.random((n, P - 1)) < missing] = np.nan
        data.append(WorkingData(observe(X, ObservationOptions())))
    prior = make_prior([np.arange(P)] * 3)
    starts = [weighted_glasso(rows.statistics.covariance, 0.05) for rows in data]
    objectives = []
    for _ in range(12):
        fit = run_joint_em(data, prior, SolverOptions("primal", 1e-9, max_iter=1), starts)
        data, starts = [f.data for f in fit.fits], [f.solution for f in fit.fits]
        objectives.append(fit.objective())
    assert np.diff(objectives).max() <= 1e-9
    assert objectives[-1] < objectives[0] - 0.01


def contrasts_of(tables, strengths, pairs):
    p = len(strengths)
    moments = [GroupMoments.of(observe(X, ObservationOptions()), np.arange(p), p) for X in tables]
    return Contrasts.of(moments, strengths, pairs)


def test_contrasts_are_correlations_of_regression_residuals():
    precision, X = simulate("ar2", 10, 80)
    Y = simulate("circle", 10, 50)[1]
    contrasts = contrasts_of([X, Y], np.abs(precision) - np.eye(10), np.array([[0, 1], [4, 6]]))
    for e, (pair, given) in enumerate([([0, 1], [2, 3]), ([4, 6], [2, 3, 5, 7, 8])]):
        z, variances = [], []
        for table in (X, Y):
            design = np.column_stack([np.ones(len(table)), table[:, given]])
            residuals = table[:, pair] - design @ np.linalg.lstsq(design, table[:, pair], None)[0]
            z.append(np.arctanh(np.corrcoef(residuals.T)[0, 1]))
            variances.append(1 / (len(table) - len(given) - 3))
        np.testing.assert_allclose(contrasts.z[:, e], z, atol=1e-6)
        expected = 2 * stats.norm.sf(abs(z[0] - z[1]) / np.sqrt(sum(variances)))
        assert contrasts.p_values()[e] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kept", [[1, 1, 1], [0.8, 0.8, 0.8], [0.95, 0.95, 0.3]])
def test_the_shares_are_recovered(kept):
    rng = np.random.default_rng(0)
    present = rng.random((3, 500)) < np.array(kept)[:, None]
    present = present[:, present.any(axis=0)]
    z = present * rng.uniform(0.25, 0.6, present.shape[1]) + rng.normal(0, 0.1, present.shape)
    contrasts = Contrasts(z, np.full(z.shape, 100.0))
    sharing = Sharing.learn(contrasts)
    np.testing.assert_allclose(sharing.kept, kept, atol=0.05)
    assert np.mean((sharing.presence(contrasts) > 0.5) == present) > 0.95

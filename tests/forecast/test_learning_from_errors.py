"""Which past errors a forecast learns from, on series whose law is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.covariance import LedoitWolf

from bagus import Bagus, BagusCV
from bagus.forecast import IntradayForecaster


def fit(errors):
    """Fit to a load of 1,000 plus these errors, on every day of the week."""
    load = pd.DataFrame(1000 + errors, pd.date_range("2024-01-01", periods=len(errors)))
    return IntradayForecaster(LedoitWolf(), refit_every=None).fit(load)


def levels(rng, n_days, memory):
    """Days of four intervals, whose shared level is an autoregression with unit shocks."""
    level = signal.lfilter([1], [1, -memory], rng.normal(size=n_days))
    return level[:, None] + rng.normal(0, 0.1, (n_days, 4))


def width(day):
    frame = day.summary_frame()
    return (frame["upper"] - frame["lower"]).mean()


def test_a_past_day_does_not_pull_the_baseline_that_it_is_judged_against():
    def baselines(errors):
        return fit(errors)._state.errors.stored_forecasts

    noise = np.random.default_rng(0).normal(size=(60, 24))
    before, pulls = baselines(noise), []
    for row in range(-12, 0):
        nudged = noise.copy()
        nudged[row] += 0.1
        pulls.append((baselines(nudged) - before)[row].mean() / 0.1)
    # A fit that has seen a day follows it by its leverage, which flatters the errors that size
    # the intervals. Even a plain mean of all the days would follow by one in sixty.
    assert abs(np.mean(pulls)) < 1 / len(noise)


def test_the_latest_months_decide_how_much_of_a_surge_is_carried_into_the_next_day():
    rng = np.random.default_rng(0)
    lasting, reversing = levels(rng, 120, 0.7), levels(rng, 120, -0.7)

    def carried(*stretches):
        high, low = (
            fit(np.vstack(stretches)).update(np.full((1, 4), 1000.0 + x)).forecast().baseline
            for x in (1, -1)
        )
        return (high - low).mean() / 2

    # The days are the same, so weights that took no notice of age would carry the same share.
    assert carried(reversing, lasting) > carried(lasting, reversing) + 0.1


def test_intervals_are_wider_straight_after_unsettled_days_than_once_they_have_passed():
    calm = np.random.default_rng(0).normal(size=(80, 12))
    just_now, earlier = calm.copy(), calm.copy()
    just_now[-3:] *= 2
    earlier[-13:-10] *= 2
    assert width(fit(just_now).forecast()) > 1.15 * width(fit(earlier).forecast())


def test_intervals_follow_the_errors_of_last_month_more_than_those_of_the_month_before():
    noise = np.random.default_rng(0).normal(size=(180, 12))
    newer, older = noise.copy(), noise.copy()
    # The last week is the same in both, so neither ends in an unsettled spell.
    newer[-33:-7] *= 2
    older[-59:-33] *= 2
    assert width(fit(newer).forecast()) > 1.05 * width(fit(older).forecast())


def test_the_interval_of_a_random_walk_grows_with_the_root_of_the_lead():
    rng = np.random.default_rng(0)
    weeks = [fit(levels(rng, 200, 1)).forecast_days(3) for _ in range(4)]
    widths = np.mean([[width(day) for day in week.days] for week in weeks], axis=0)
    exact = 2 * stats.norm.ppf(0.95) * np.sqrt([1, 2, 3])
    assert widths[1:] == pytest.approx(exact[1:], rel=0.15)


def test_a_first_fit_tunes_once_and_its_shorter_fit_has_the_same_strength(monkeypatch):
    fits = []
    for kind in (Bagus, BagusCV):
        monkeypatch.setattr(
            kind, "fit", lambda model, X, fit=kind.fit: fits.append(fit(model, X)) or model
        )
    errors = levels(np.random.default_rng(0), 60, 0.0)
    IntradayForecaster().fit(pd.DataFrame(1000 + errors, pd.date_range("2024-01-01", periods=60)))
    tuned, shorter = fits
    assert (type(tuned), type(shorter)) == (BagusCV, Bagus)
    assert (tuned.n_samples_, shorter.n_samples_) == (60, 40)
    assert shorter.v0_**2 * 40 == pytest.approx(tuned.v0_**2 * 60)
    assert shorter.v1_ / shorter.v0_ == pytest.approx(tuned.v1_ / tuned.v0_)
    assert (shorter.tau_, shorter.standardize) == (tuned.tau_, tuned.standardize)

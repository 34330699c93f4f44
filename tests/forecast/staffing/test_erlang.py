"""Erlang's formulas against the chain that they solve, and against callers one by one."""

import heapq
from fractions import Fraction
from math import exp, factorial

import numpy as np
import pytest
from scipy import linalg, special

from bagus.forecast._call_center._staffing._erlang import agents_needed, performance


def birth_and_death(agents, load, wait, patience, longest=250):
    """Balance the chain of callers present, then follow one caller down the queue."""
    present = np.arange(1, agents + longest)
    leaving = np.minimum(present, agents) + np.maximum(present - agents, 0) / patience
    state = special.softmax(np.r_[0, np.cumsum(np.log(load / leaving))])
    assert state[-1] < 1e-12
    queued = np.arange(longest)
    advance = agents + queued / patience
    # State 0 is "answered"; state k + 1 has k callers ahead.
    generator = np.diag(np.r_[0, -advance - 1 / patience]) + np.diag(advance, -1)
    answered = linalg.expm(generator * wait)[1:, 0]
    return (
        state[:agents].sum() + state[agents:] @ answered,
        state[agents:] @ queued / patience / load,
        state @ np.minimum(np.arange(len(state)), agents) / agents,
    )


def simulate_queue(agents, load, wait, patience, seed, n_calls=30_000):
    rng = np.random.default_rng(seed)
    arrivals = rng.exponential(1 / load, n_calls).cumsum()
    talks, limits = rng.exponential(size=(2, n_calls)) * [[1], [patience]]
    free_at, in_time, lost, busy = [0.0] * agents, 0, 0, 0.0
    for arrival, talk, limit in zip(
        arrivals.tolist(), talks.tolist(), limits.tolist(), strict=True
    ):
        delay = max(free_at[0] - arrival, 0)
        if delay > limit:
            lost += 1
            continue
        heapq.heapreplace(free_at, arrival + delay + talk)
        in_time += delay <= wait
        busy += talk
    return in_time / n_calls, lost / n_calls, busy / agents / arrivals[-1]


def exact_erlang_c(agents, load, wait):
    load = Fraction(load)
    queued = load**agents / factorial(agents) * agents / (agents - load)
    waiting = queued / (queued + sum(load**k / factorial(k) for k in range(agents)))
    return 1 - float(waiting) * exp(-(agents - load) * wait)


@pytest.mark.parametrize("seed", range(12))
def test_erlang_a_solves_the_birth_and_death_chain(seed):
    rng = np.random.default_rng(seed)
    load, patience = np.exp(rng.uniform([-3, -4], [5.5, 0.7]))
    queue = (int(load * rng.uniform(0.75, 1.4)) + 1, load, rng.choice([0, 0.05, 0.5]), patience)
    assert performance(*queue) == pytest.approx(birth_and_death(*queue), abs=1e-9)


@pytest.mark.parametrize(("agents", "load"), [(1, 0.5), (12, 10.0), (14, 10.0), (240, 200.0)])
def test_erlang_c_solves_the_chain_and_is_the_limit_of_patience(agents, load):
    truth = birth_and_death(agents, load, 0.1, np.inf)
    assert performance(agents, load, 0.1) == pytest.approx(truth, abs=1e-9)
    assert performance(agents, load, 0.1, 1e8) == pytest.approx(truth, abs=1e-6)


def test_a_swamped_queue_of_hasty_callers_solves_the_chain():
    queue = (500, 5000.0, 0.001, 0.001)
    assert performance(*queue) == pytest.approx(birth_and_death(*queue), abs=1e-6)


@pytest.mark.parametrize(("agents", "patience"), [(8, 0.5), (11, 0.2), (11, 3), (14, None)])
def test_the_formulas_match_a_simulated_queue(agents, patience):
    runs = np.array([simulate_queue(agents, 10, 0.1, patience or np.inf, s) for s in range(16)])
    standard_errors = runs.std(axis=0, ddof=1) / 4
    assert standard_errors.max() < 0.005
    gaps = np.abs(performance(agents, 10, 0.1, patience) - runs.mean(axis=0))
    assert (gaps <= 3.5 * standard_errors).all()


def test_queues_without_calls_or_without_enough_agents():
    assert performance(0, 0, 0.1) == performance(3, 0, 0.1, 1) == (1, 0, 0)
    assert performance(10, 10, 0.1) == performance(5, 10, 0.1) == (0, 0, 1)
    assert performance(0, 10, 0.1, 1) == (0, 1, 0)


@pytest.mark.parametrize("service_level", [0.5, 0.8, 0.99])
def test_the_agents_are_the_fewest_that_meet_the_level_in_exact_arithmetic(service_level):
    loads = [0.015625, 0.5, 3.0, 47.25, 400.0]
    needed = agents_needed(np.array(loads), service_level, 0.1).tolist()
    for load, agents in zip(loads, needed, strict=True):
        assert exact_erlang_c(agents, load, 0.1) >= service_level
        assert agents - 1 <= load or exact_erlang_c(agents - 1, load, 0.1) < service_level


@pytest.mark.parametrize("cap", [1, 0.8])
def test_with_patience_the_agents_are_the_fewest_that_meet_the_level_and_the_cap(cap):
    loads = [2.5, 30.0, 150.0]
    for load, agents in zip(loads, agents_needed(np.array(loads), 0.8, 0.1, 0.4, cap), strict=True):
        for n, meets in ((agents, True), (agents - 1, False)):
            service, _, occupancy = birth_and_death(n, load, 0.1, 0.4)
            assert (service >= 0.8 and occupancy <= cap) == meets


def test_more_agents_never_do_worse_at_any_size():
    for load in (1e-6, 0.3, 40, 5e3, 1e6):
        agents = np.unique(np.ceil(load * np.linspace(0.01, 2, 60)) + np.arange(60))
        for patience in (1e-4, 1, 1e3):
            service, lost, occupancy = figures = np.array(performance(agents, load, 0.1, patience))
            assert ((figures >= 0) & (figures <= 1)).all()
            assert np.diff([service, -lost, -occupancy]).min() > -1e-5

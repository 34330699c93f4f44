from fractions import Fraction
from math import exp, factorial

import numpy as np
import pytest

from bagus.forecast._staffing._erlang import agents_needed, waiting_probability


def exact_service(agents, load, target_wait):
    load = Fraction(load)
    queued = load**agents / factorial(agents) * agents / (agents - load)
    waiting = queued / (queued + sum(load**k / factorial(k) for k in range(agents)))
    return 1 - float(waiting) * exp(-(agents - load) * target_wait)


def test_the_textbook_example_of_ten_erlangs():
    # 100 calls of three minutes in half an hour: 11 agents leave 68.2% waiting, and 80% within
    # 20 seconds takes 14.
    waiting = waiting_probability(np.arange(11.0, 15), np.full(4, 10.0))
    assert waiting == pytest.approx([0.6821, 0.4494, 0.2853, 0.1741], abs=5e-5)
    assert agents_needed(np.array([10.0]), 0.8, 20 / 180) == [14]


@pytest.mark.parametrize("service_level", [0.5, 0.8, 0.99])
def test_the_agents_are_the_fewest_that_meet_the_level_in_exact_arithmetic(service_level):
    loads = [0.015625, 0.5, 3.0, 47.25, 400.0]
    needed = agents_needed(np.array(loads), service_level, 0.1).tolist()
    for load, agents in zip(loads, needed, strict=True):
        assert exact_service(agents, load, 0.1) >= service_level
        assert agents - 1 <= load or exact_service(agents - 1, load, 0.1) < service_level


def test_staffing_uses_the_interval_length_and_needs_nobody_for_no_calls(quick):
    steady = np.tile([100, 100, 0], (30, 1))
    rest = quick().fit(steady).forecast()
    assert list(rest.staffing(180, interval_length=1800)["agents"]) == [14, 14, 0]
    with pytest.raises(ValueError, match="interval_length"):
        rest.staffing(180)


def test_staffing_reads_the_length_from_the_labels(model):
    table = model.forecast().staffing(240)
    assert table.equals(model.forecast().staffing(240, interval_length=3600))
    assert (table["agents_upper"] > table["agents"]).all()


@pytest.mark.parametrize("bad", [{"handle_time": 0}, {"service_level": 80}, {"answer_time": -1}])
def test_a_bad_staffing_argument_is_named(bad, model):
    with pytest.raises(ValueError, match=next(iter(bad))):
        model.forecast().staffing(**{"handle_time": 240, **bad})

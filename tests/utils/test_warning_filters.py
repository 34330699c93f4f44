"""Work in threads leaves the process's warnings as it found them."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from bagus._utils._messages import collecting_warnings, filtering_warnings, warn


@pytest.mark.parametrize(
    "context", [lambda: collecting_warnings([]), lambda: filtering_warnings("ignore", "other")]
)
def test_threads_that_overlap_restore_the_filters(context):
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with context():
            first_in.set()
            second_in.wait(0.2)
        first_out.set()

    def second():
        first_in.wait()
        with context():
            second_in.set()
            first_out.wait()

    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda work: work(), [first, second]))
    assert warnings.filters == before


def test_only_a_threads_own_warnings_are_collected():
    collected = []
    with collecting_warnings(collected), ThreadPoolExecutor(1) as pool:
        warn("ours", "reading")
        with pytest.warns(UserWarning, match="another's"):
            pool.submit(warn, "another's", "reading").result()
    assert collected == ["ours"]

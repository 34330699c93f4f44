"""Jobs and backends change the time, never the answer."""

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits
from truth import simulate

from bagus import BagusCV, datasets, forecast
from bagus._utils._parallel import run_tasks, threads_for_lapack_alone


def do_work(n_jobs):
    X = simulate("ar2", 12, 80)[1]
    model = BagusCV(n_jobs=n_jobs).fit(X)
    history = datasets.make_call_center(random_state=0).iloc[:75, 10:22]
    return [
        model.results_,
        model.edges(),
        model.stability(X, n_resamples=6, n_jobs=n_jobs),
        forecast.backtest(history, cutoff=6, start=60, n_jobs=n_jobs).table(),
    ]


@pytest.fixture(scope="module")
def alone():
    return do_work(None)


def assert_same(tables, expected):
    for table, other in zip(tables, expected, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-10)


def test_two_jobs_give_the_same_answer(alone):
    assert_same(do_work(2), alone)


def test_a_dask_cluster_of_processes_gives_the_same_answer(alone):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            assert_same(do_work(-1), alone)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(executed.values()) > 0


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("prefer", ["threads", "processes"])
def test_each_job_has_one_blas_thread_and_the_setting_is_restored(prefer):
    # The suite itself runs on one thread, which would hide a limit that does nothing.
    backend = {"backend": "loky", "inner_max_num_threads": 2} if prefer == "processes" else {}
    with threadpool_limits(2, user_api="blas"), joblib.parallel_config(**backend):
        assert blas_threads() == {2}
        seen = list(run_tasks(blas_threads, [()] * 4, n_jobs=2, description="", prefer=prefer))
        assert seen == [{1}] * 4
        assert blas_threads() == {2}


def test_only_a_blas_of_numpys_own_is_limited_for_the_sake_of_lapack():
    with threadpool_limits(2, user_api="blas"):
        with threads_for_lapack_alone():
            pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        assert sorted(pool["num_threads"] for pool in pools) == [1, 2][-len(pools) :]
        assert blas_threads() == {2}

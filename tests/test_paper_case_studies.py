"""The logic of the scripts that reproduce the paper, at the smallest sizes that exercise it."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bagus import baselines, datasets, forecast, metrics

CASE_STUDIES = Path(__file__).parent.parent / "case_studies"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(CASE_STUDIES)
    return import_module


def simulate(script, folder, options):
    script("simulation").main(["--out", str(folder), "--n-jobs", "1", *options.split()])
    return pd.read_csv(folder / "simulation.csv", index_col=["model", "p", "method"])


def test_simulation_sets_its_means_beside_the_printed_ones(script, tmp_path):
    table = simulate(script, tmp_path, "--models ar2 --methods SPACE --sizes 50 --replicates 2")
    replicates = [script("_replicates").Replicate("ar2", 50, index) for index in range(2)]
    errors = [
        metrics.fnorm(replicate.truth(), baselines.SPACE().fit(replicate.data()).precision_)
        for replicate in replicates
    ]
    row = table.loc["ar2", 50, "SPACE"]
    assert row["fnorm"] == pytest.approx(np.mean(errors), abs=1e-3)
    assert row["fnorm_sd"] == pytest.approx(np.std(errors, ddof=1), abs=1e-3)
    assert row[["replicates", "printed_fnorm", "printed_mcc"]].tolist() == [2, 5.903, 0.656]


def test_simulation_resumes_and_redoes_only_a_damaged_fit(script, tmp_path):
    options = "--models random --sizes 6 --replicates 2"
    first = simulate(script, tmp_path, options)
    assert len(first) == 7
    damaged, *others = sorted(tmp_path.glob("fits/*/*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = [path.stat().st_mtime_ns for path in others]
    pd.testing.assert_frame_equal(simulate(script, tmp_path, options), first)
    assert [path.stat().st_mtime_ns for path in others] == written


def test_simulation_replaces_only_the_rows_that_it_ran(script, tmp_path):
    first = simulate(
        script, tmp_path, "--models star ar2 --methods SPACE --sizes 10 --replicates 2"
    )
    simulate(script, tmp_path, "--models ar2 --methods SPACE --sizes 6 --replicates 2")
    last = simulate(script, tmp_path, "--models star --methods SPACE --sizes 10 --replicates 3")
    assert list(last["replicates"].items()) == [
        (("ar2", 6, "SPACE"), 2),
        (("star", 10, "SPACE"), 3),
        (("ar2", 10, "SPACE"), 2),
    ]
    pd.testing.assert_series_equal(last.iloc[-1], first.iloc[-1])


def test_the_circles_gap_is_measured_on_the_simulations_fits(script, tmp_path, monkeypatch):
    whole = simulate(
        script, tmp_path, "--models circle --methods as_published --sizes 100 --replicates 1"
    )
    monkeypatch.setattr(script("gaps"), "SIZES", [50, 100])
    script("gaps").main(["circle", "--out", str(tmp_path), "--n-jobs", "1", "--replicates", "1"])
    table = pd.read_csv(tmp_path / "gap_circle.csv", index_col="prior")
    assert table.loc["printed grid", "fnorm"] == whole["fnorm"].item()
    assert table.loc["wider spike", "fnorm"] < whole["fnorm"].item()
    replicate = script("_replicates").Replicate("circle", 10, 0)
    assert script("gaps").graph_scores(replicate, -np.eye(10), np.eye(10, dtype=bool))["broken"]


def test_the_drawn_penalty_has_the_slopes_of_the_spike_and_the_slab(script):
    penalty = script("theory_figures").penalties(np.array([0, 1e-6, 4, 5]))
    at_zero, near_zero, far, further = penalty["Spike and slab, Laplace (BAGUS)"]
    assert at_zero == 0
    assert near_zero / 1e-6 == pytest.approx((100 * 10 + 0.1) / 101, rel=1e-4)
    assert further - far == pytest.approx(0.1)


def test_roc_curves_of_an_easy_graph_are_far_above_chance(script):
    curves = script("roc_curves").curves(script("_replicates").Replicate("ar2", 8, 0))
    assert len(curves) == 4
    assert all(0.8 < curve.mean() <= 1 for curve in curves.values())


def test_call_center_study_runs_both_protocols(script, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(script("call_center"), "SHRINKAGE", np.array([0.1, 0.5, 2]))
    script("call_center").main(["--data", "simulated", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "with the test days in view" in printed
    assert "A different protocol" in printed
    roots = np.sqrt(datasets.make_call_center(80, 14, random_state=0).to_numpy() + 0.25)
    table = pd.read_csv(tmp_path / "simulated_calls.csv", index_col="method")["aafe"]
    expected = np.abs(roots[60:] - roots[:60].mean(axis=0))[:, 7:].mean()
    assert table["Training mean"] == pytest.approx(expected, abs=1e-3)
    assert table["GLasso"] < expected
    assert len(table) == 10
    assert len(list(tmp_path.glob("*.png"))) == 2


@pytest.mark.parametrize(
    ("estimator", "printed"), [(baselines.SampleInverse(), 1.46), (baselines.GLasso(), 1.38)]
)
def test_the_printed_call_center_errors(script, real_data, estimator, printed):
    roots = forecast.sqrt_transform(pd.DataFrame(np.loadtxt(real_data("call-center-data.txt"))))
    split = script("call_center").Split(roots[:205], roots[205:], 51)
    error = split.errors(estimator.fit(split.train).precision_).mean()
    assert error == pytest.approx(printed, abs=0.02)

"""``bagus graph --fdr``."""

import pandas as pd
import pytest

from bagus import BagusCV, datasets
from bagus._cli import main


@pytest.fixture
def path(tmp_path):
    rows = datasets.make_samples(datasets.make_precision("star", 5), 100, 0)
    pd.DataFrame(rows, columns=list("abcde")).round(4).to_csv(tmp_path / "rows.csv", index=False)
    return tmp_path / "rows.csv"


def test_it_writes_the_posteriors_edges(path, capsys):
    out, picture = path.with_name("edges.csv"), path.with_name("edges.svg")
    assert main(["graph", str(path), "--fdr", "30%", "-o", str(out), "--plot", str(picture)]) == 0
    table = pd.read_csv(path)
    expected = BagusCV().fit(table).sample_posterior(table).edges(fdr=0.3)
    pd.testing.assert_frame_equal(pd.read_csv(out), expected, atol=1e-4)
    assert "False-discovery rate: 30%" in " ".join(capsys.readouterr().out.split())
    assert "false-discovery rate of 30%" in picture.read_text("utf-8")


def test_without_it_the_modes_probability_is_explained(path, capsys):
    assert main(["graph", str(path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "not a calibrated probability" in printed
    assert "--fdr 0.1" in printed


def test_what_it_cannot_do_is_refused(path, capsys):
    assert main(["graph", str(path), "--fdr", "0.1", "--sparse"]) == 1
    with pytest.raises(SystemExit):
        main(["graph", str(path), "--fdr", "10"])
    errors = capsys.readouterr().err
    assert "--sparse cannot go with --fdr" in errors
    assert "such as 0.1 or 10%" in errors

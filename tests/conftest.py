import os
from pathlib import Path

import matplotlib
import numpy as np
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a real data file, or skip: none of them is in the repository."""

    def find(name):
        path = Path(os.environ.get("BAGUS_DATA", ""), name)
        if "BAGUS_DATA" not in os.environ or not path.is_file():
            pytest.skip(f"needs {name} in the folder named by BAGUS_DATA")
        return path

    return find


@pytest.fixture(scope="session")
def reference():
    """Load a matrix from tests/reference by its name."""
    return lambda name: np.loadtxt(Path(__file__).parent / f"reference/{name}.csv", delimiter=",")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")

"""Draw the paper's figures that need no data: the three penalties, and the star graph's norms."""

import matplotlib.pyplot as plt
import numpy as np
from _report import Report, make_parser
from matplotlib.figure import Figure
from scipy import stats

from bagus.datasets import make_precision

# The paper's values for its figure: scales of the Laplace mixture, variances of the normal one.
V0, V1 = 0.1, 10.0


def penalties(theta: np.ndarray) -> dict[str, np.ndarray]:
    """Return each negative log prior with eta = 0.5, shifted to be zero at zero."""

    def of_mixture(spike, slab):
        at_zero = np.logaddexp(spike.logpdf(0), slab.logpdf(0))
        return at_zero - np.logaddexp(spike.logpdf(theta), slab.logpdf(theta))

    return {
        "Spike and slab, Laplace (BAGUS)": of_mixture(stats.laplace(0, V0), stats.laplace(0, V1)),
        "Spike and slab, normal": of_mixture(stats.norm(0, V0**0.5), stats.norm(0, V1**0.5)),
        "Lasso": np.abs(theta),
    }


def draw_penalties() -> Figure:
    theta = np.linspace(-5, 5, 2001)
    figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharex=True, layout="constrained")
    for (top, bottom), (name, penalty) in zip(axes.T, penalties(theta).items(), strict=True):
        top.plot(theta, penalty)
        top.set_title(name)
        bottom.plot((theta[1:] + theta[:-1]) / 2, np.diff(penalty) / np.diff(theta))
        bottom.set_xlabel(r"$\theta$")
    axes[0, 0].set_ylabel("Penalty")
    axes[1, 0].set_ylabel("Derivative")
    return figure


def draw_star_norms() -> Figure:
    sizes = np.unique(np.geomspace(3, 500, 30).astype(int))
    stars = [make_precision("star", p) for p in sizes]
    figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    ax.plot(
        sizes,
        [np.linalg.norm(star, np.inf) for star in stars],
        "--",
        label="Largest absolute row sum (CLIME's theory bounds it)",
    )
    ax.plot(
        sizes,
        [np.linalg.eigvalsh(star)[-1] for star in stars],
        label="Largest eigenvalue (BAGUS's theory bounds it)",
    )
    ax.set(xlabel="p", ylabel="Norm", title="The star graph's precision matrix", ylim=(0, 30))
    ax.legend(loc="upper left")
    return figure


def main() -> None:
    report = Report.from_options(make_parser(__doc__).parse_args())
    report.save_figure(draw_penalties(), "penalties")
    report.save_figure(draw_star_norms(), "star_norms")


if __name__ == "__main__":
    main()

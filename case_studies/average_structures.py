"""Draw how often each method selects each edge at p = 50, beside the true graphs.

It shares its saved fits with simulation.py. The random graph is one draw throughout.
"""

import matplotlib.pyplot as plt
import numpy as np
from _replicates import MODELS, Fit, Replicate, add_run_options, complete
from _report import Report, make_parser

P = 50
SHOWN = ["GLasso", "CLIME", "SPACE", "as_published", "BagusCV"]


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__doc__)
    add_run_options(parser, replicates=50)
    parser.add_argument("--fresh", action="store_true", help="ignore saved fits")
    options = parser.parse_args(arguments)

    panels = {
        (model, method): [
            Fit(Replicate(model, P, index), method, options.out / "fits")
            for index in range(options.replicates)
        ]
        for model in MODELS
        for method in SHOWN
    }
    every_fit = [fit for fits in panels.values() for fit in fits]
    complete(every_fit, n_jobs=options.n_jobs, fresh=options.fresh)

    figure, axes = plt.subplots(
        len(MODELS), 1 + len(SHOWN), figsize=(11.5, 7.4), layout="constrained"
    )
    for row, (model, title) in zip(axes, MODELS.items(), strict=True):
        shares = {"Truth": (Replicate(model, P, 0).truth() != 0) & ~np.eye(P, dtype=bool)}
        for method in SHOWN:
            shares[method] = np.mean([fit.load()["adjacency"] for fit in panels[model, method]], 0)
        for ax, (name, share) in zip(row, shares.items(), strict=True):
            image = ax.imshow(share, cmap="Greys", vmin=0, vmax=1, interpolation="nearest")
            ax.set(xticks=[], yticks=[], title=name if ax in axes[0] else "")
            ax.spines[:].set_position(("outward", 3))  # or the frame hides the star's hub
        row[0].set_ylabel(title)
    label = f"Share of {options.replicates} simulated data sets with the edge"
    figure.colorbar(image, ax=axes, shrink=0.5, label=label)
    Report.from_options(options).save_figure(figure, "average_structures")


if __name__ == "__main__":
    main()

"""The figures of call_center.py."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# The adaptive lasso and SCAD are left out, as in the paper: they lie on top of GLasso.
LINES = {
    "Training mean": {"color": "black", "linestyle": ":"},
    "Sample covariance": {"color": "grey"},
    "GLasso": {"color": "C0"},
    "CLIME": {"color": "C2"},
    "BAGUS, as_published()": {"color": "C1"},
    "BAGUS, BagusCV(adapt=False)": {"color": "C4"},
    "BAGUS, best in hindsight": {"color": "C3", "linestyle": "--"},
}
PATH_COLORS = {"GLasso": "C0", "BAGUS": "C3"}


def draw_errors(
    by_interval: pd.DataFrame, along_path: pd.DataFrame, chosen: dict[str, float], title: str
) -> Figure:
    """Draw test error by interval, and against shrinkage with the training days' choices."""
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(12, 4.6), width_ratios=[3, 2], layout="constrained"
    )
    figure.suptitle(title)
    for name, style in LINES.items():
        if name in by_interval:
            errors = by_interval[name]
            left.plot(errors.index, errors, label=f"{name}: {errors.mean():.2f}", **style)
    left.xaxis.set_major_locator(MaxNLocator(9, integer=True))
    left.set(xlabel="Interval", ylabel="AAFE on the test days")
    left.margins(x=0.01)
    left.set_ylim(top=1.3 * left.get_ylim()[1])  # room for the legend
    left.legend(ncols=2, fontsize="small", loc="upper left")

    for name, errors in along_path.items():
        right.semilogx(errors, color=PATH_COLORS[name], label=name)
        right.plot(chosen[name], errors[chosen[name]], "o", color=PATH_COLORS[name])
    right.plot([], [], "o", color="black", label="Chosen on the training days")
    mean_error = by_interval["Training mean"].mean()
    right.axhline(mean_error, label="Training mean", **LINES["Training mean"])
    right.set(xlabel="Shrinkage: GLasso's penalty, and $1 / (n v_0)$ for BAGUS", ylabel="Mean AAFE")
    right.legend(fontsize="small")
    return figure


def draw_structures(models: dict) -> Figure:
    """Draw each sparse estimate's edges, with the intervals in order on both axes."""
    shown = [name for name in LINES if name in models and name != "Sample covariance"]
    figure, axes = plt.subplots(1, len(shown), figsize=(12, 3), sharey=True, layout="constrained")
    for ax, name in zip(axes, shown, strict=True):
        adjacency = models[name].adjacency_
        ax.imshow(adjacency, cmap="Greys", vmin=0, vmax=1, interpolation="nearest")
        ax.set_title(f"{name}\n{adjacency.sum() // 2} edges", fontsize="medium")
        ax.set_xlabel("Interval")
    return figure

"""
BAGUS beside the graphical lasso
================================

In this simulated graph each variable is joined to the next two. The lasso shrinks the true edges,
and makes up for that with many false ones. BAGUS hardly shrinks an edge once it has found it.
"""

import matplotlib.pyplot as plt

from bagus import BagusCV, baselines, datasets, metrics, plot

truth = datasets.make_precision("ar2", 30)
X = datasets.make_samples(truth, 200, random_state=0)

figure, axes = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
for ax, model in zip(axes, [BagusCV().fit(X), baselines.GLasso().fit(X)], strict=True):
    score = metrics.mcc(truth, model.adjacency_)
    plot.matrix(model, values="adjacency", ax=ax)
    ax.set_title(f"{type(model).__name__}: Matthews correlation {score:.2f}")

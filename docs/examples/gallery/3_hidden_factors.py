"""
Removing hidden factors
=======================

Two hidden factors move every column of these simulated rows. The plain model explains them by false
edges. The default fit finds the factors, and the graph beneath them.
"""

import matplotlib.pyplot as plt
import numpy as np

from bagus import BagusCV, datasets, plot

rng = np.random.default_rng(0)
X = datasets.make_samples(datasets.make_precision("ar2", 30), 600, rng)
X += rng.normal(size=(600, 2)) @ rng.normal(size=(2, 30))
plain, cured = BagusCV(adapt=False).fit(X), BagusCV().fit(X)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
plot.matrix(plain, ax=left).set_title("No factors")
plot.matrix(cured, ax=right).set_title(f"{cured.n_factors_} factors removed")
plot.loadings(cured)

"""
How the prior was chosen
========================

On the left is the held-out score of each prior that was tried on these simulated rows. On the
right, each edge's partial correlation grows as the spike widens and lets it in.
"""

import matplotlib.pyplot as plt

from bagus import BagusCV, datasets, plot

X = datasets.make_samples(datasets.make_precision("ar2", 10), 200, random_state=0)
model = BagusCV().fit(X)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
plot.tuning(model, ax=left)
plot.path(model, ax=right)

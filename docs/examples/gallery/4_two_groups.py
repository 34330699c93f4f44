"""
Two groups that differ by an edge
=================================

Both simulated groups follow a ring of 12 variables, but the patients lack the edge between 3 and 4.
"""

import numpy as np

from bagus import JointBagus, datasets, plot

controls = datasets.make_precision("circle", 12) + 0.5 * np.eye(12)
patients = controls.copy()
patients[3, 4] = patients[4, 3] = 0

rng = np.random.default_rng(0)
X = np.vstack([datasets.make_samples(truth, 200, rng) for truth in (controls, patients)])
joint = JointBagus().fit(X, np.repeat(["controls", "patients"], 200))

plot.groups(joint, fdr=0.1)
joint.differences(fdr=0.1).iloc[:, :7].round(3)

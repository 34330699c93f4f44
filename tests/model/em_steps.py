"""The check that EM lowers the objective at every step, whatever the model of the rows."""

import numpy as np

from bagus._model._em import SolverOptions, WorkingData, run_em
from bagus._model._prior import Prior


def assert_em_descends(observations):
    data, start, objectives = WorkingData(observations), None, []
    for _ in range(15):
        fit = run_em(data, Prior(0.04, 0.8, 1.0), SolverOptions("primal", 1e-9, 1), start)
        data, start = fit.data, fit.solution
        objectives.append(fit.objective())
    assert np.diff(objectives).max() < 1e-8
    assert objectives[-1] < objectives[0]

"""BAGUS with a given prior."""

from numpy.typing import ArrayLike

from bagus._estimators._bagus import FitsCovariance
from bagus._estimators._options import FitOptions
from bagus._estimators._prior_arguments import given_widths
from bagus._estimators._training_data import TrainingData
from bagus._model._em import WorkingData
from bagus._model._prior import Prior
from bagus._utils._typing import FloatArray


class Bagus(FitsCovariance):
    """A sparse precision matrix under a given spike-and-slab Laplace prior.

    The problem is not convex: the result is a stationary point, not a unique one. To have the
    prior chosen from the data, use `BagusCV`.

    Parameters
    ----------
    v0 : float, optional
        The width of the spike; smaller is sparser. By default ``1 / (2 * sqrt(n * log(p)))``,
        with p taken as at least 10. Above 500 variables it is narrowed if too many pairs would
        pass it by chance.
    v1 : float, optional
        The width of the slab, larger than ``v0``. By default ``20 * v0``. With ``v0`` left out
        too, that 20 rises towards p on tables of more than 20,000 cells.
    eta : float or array-like of shape (n_features, n_features)
        The prior probability of an edge, for all pairs or for each. A DataFrame is matched to
        the columns by its labels.
    tau : float, optional
        The rate of the exponential prior on the diagonal. By default ``v0``.
    forbidden : list of pairs, or boolean array of shape (n_features, n_features), optional
        Pairs of columns, by label or position, whose entry is fixed at zero.
    standardize : bool
        Whether the prior acts on a unit-free scale, ``X / scale_``, or on the raw entries as in
        the paper. That scale is not the plain standard deviation, which the argument of this name
        in `bagus.baselines` uses. Results are in the units of X either way.
    nonparanormal : bool
        Whether to replace each column by the normal scores of its ranks, for skewed data. The
        results then describe the scores.
    ordinal : bool, "auto" or list of columns
        The columns that are answers on a scale, or yes or no. Each is taken as a standard normal
        variable cut at thresholds, and the results describe those variables. True means all, and
        ``"auto"`` those with so few values that two rows tie 8% of the time or more.
    compositional : bool, optional
        Whether each row holds shares of a whole, or counts of its parts, with no meaningful total.
        The results then describe the logarithms of the amounts behind the shares. By default this
        model is used if every row has the same sum.
    n_factors : int
        The number of hidden factors common to the columns. The graph is of what they leave.
    heavy_tails : bool or float
        Whether the rows follow Student's t, which gives outlying rows less weight. True learns
        the degrees of freedom, and a number gives them.
    lags : int
        For rows that are dated or in time order, how many earlier rows help to predict each one.
        A column follows its own past, and that of the few others that `lagged_edges` lists.
    adapt : bool
        Whether to cure the faults that are plain. Codes such as -99 are taken as missing, totals,
        copies and identifiers get no edges, a column such as ``subject_id`` gives the subjects,
        survey weights are scaled, and lags follow the dates in the index. `summary` says what was
        done. False gives the paper's plain model, with only the options that you state.
    solver : {"auto", "primal", "dual"}
        The dual is much faster. ``"auto"`` uses it unless there is a ``spectral_bound``.
    spectral_bound : float, optional
        An upper bound on the largest eigenvalue of ``precision_``.
    threshold : float
        The least ``edge_probability_`` of an edge.
    assume_centered : bool
        Whether to take the mean as zero.
    tol : float
        The largest KKT residual of a converged fit.
    max_iter : int
        The most sweeps over the columns; with missing cells or any other unseen part, also
        the most E-steps.

    Attributes
    ----------
    precision_ : ndarray of shape (n_features, n_features)
        Symmetric and positive definite. A small non-zero entry need not be an edge.
    covariance_ : ndarray of shape (n_features, n_features)
        Its inverse. Both describe the columns in their own units, whatever the fit cured by itself.
        If you ask for lags or covariates, they describe what those leave. If you ask for heavy
        tails, this is the t's scatter matrix, which is ``(df_ - 2) / df_`` times the covariance.
    sparse_precision_ : ndarray of shape (n_features, n_features)
        The precision matrix from which the graph and the partial correlations are read. It is
        ``precision_`` unless there are factors, or the fit cured a fault by itself.
    location_ : ndarray of shape (n_features,)
        The mean.
    partial_correlation_ : ndarray of shape (n_features, n_features)
        The correlation of each pair given all other variables.
    edge_probability_ : ndarray of shape (n_features, n_features)
        The weight of the slab at each fitted entry. It is not a calibrated probability;
        `sample_posterior` gives those.
    adjacency_ : boolean ndarray of shape (n_features, n_features)
        The graph: the non-zero entries whose ``edge_probability_`` reaches ``threshold``.
    scale_ : ndarray of shape (n_features,)
        The prior acts on ``sparse_precision_ * outer(scale_, scale_)``.
    n_factors_, lags_ : int
        The numbers of factors and of lags.
    loadings_ : ndarray or DataFrame of shape (n_features, n_factors)
        How far each column moves with each factor, the strongest first. This and the next three
        carry the labels of X if it is a DataFrame.
    lag_coefficients_ : ndarray or DataFrame of shape (n_features, lags)
        Each column's regression on its own earlier values.
    covariate_coefficients_ : ndarray or DataFrame of shape (n_features, n_covariates)
        Each column's regression on the covariates.
    row_weights_ : ndarray or Series of shape (n_samples,)
        The weight of each row, with mean one; NaN for an empty row, and for the first ``lags_``.
    thresholds_ : dict
        For each ordinal column's label, the points at which its normal variable is cut.
    df_ : float
        The degrees of freedom, which are infinite without heavy tails.
    v0_, v1_, tau_ : float
        The prior used.
    objective_ : float
        The negative log posterior, on the prior's scale.
    n_iter_ : int
        The sweeps done; with missing cells or any other unseen part, the E-steps; under an active
        bound, the rounds in which the prior's weights were renewed.
    kkt_residual_ : float
        The largest violation of stationarity, relative to ``sqrt(w_ii * w_jj)``, or of the
        conditions on ``bound_multiplier_``.
    converged_ : bool
        Whether ``kkt_residual_`` is at most ``tol``.
    bound_multiplier_ : ndarray of shape (n_features, n_features) or None
        The Lagrange multiplier of an active ``spectral_bound``, and otherwise None. The fit is
        stationary for the sample covariance plus this positive semi-definite matrix.
    n_samples_ : int or float
        The number of rows fitted, each by its weight, and less one for each subject.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, if they were all strings.

    References
    ----------
    Gan, Narisetty and Liang (2019), Bayesian regularization for graphical models with unequal
    shrinkage.

    Liu, Lafferty and Wasserman (2009), The nonparanormal: semiparametric estimation of high
    dimensional undirected graphs.

    Finegold and Drton (2011), Robust graphical modeling of gene networks using classical and
    alternative t-distributions.

    Olsson (1979), Maximum likelihood estimation of the polychoric correlation coefficient.

    Examples
    --------
    >>> from bagus import Bagus, datasets
    >>> X = datasets.make_samples(datasets.make_precision("circle", 10), 500, random_state=0)
    >>> len(Bagus().fit(X).edges())
    10
    """

    def __init__(
        self,
        v0: float | None = None,
        v1: float | None = None,
        *,
        eta: float | ArrayLike = 0.5,
        tau: float | None = None,
        forbidden: ArrayLike | None = None,
        standardize: bool = True,
        nonparanormal: bool = False,
        ordinal: bool | str | ArrayLike = False,
        compositional: bool | None = None,
        n_factors: int = 0,
        heavy_tails: bool | float = False,
        lags: int = 0,
        adapt: bool = True,
        solver: str = "auto",
        spectral_bound: float | None = None,
        threshold: float = 0.5,
        assume_centered: bool = False,
        tol: float = 1e-4,
        max_iter: int = 1000,
    ) -> None:
        self.v0 = v0
        self.v1 = v1
        self.eta = eta
        self.tau = tau
        self.forbidden = forbidden
        self.standardize = standardize
        self.nonparanormal = nonparanormal
        self.ordinal = ordinal
        self.compositional = compositional
        self.n_factors = n_factors
        self.heavy_tails = heavy_tails
        self.lags = lags
        self.adapt = adapt
        self.solver = solver
        self.spectral_bound = spectral_bound
        self.threshold = threshold
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter

    def _choose_prior(
        self, data: WorkingData, options: FitOptions, training: TrainingData, variances: FloatArray
    ) -> Prior:
        statistics = data.statistics
        widths = given_widths(self.v0, self.v1, statistics.n_effective, statistics.variances)
        return options.prior(*widths, widths[0] if self.tau is None else self.tau)

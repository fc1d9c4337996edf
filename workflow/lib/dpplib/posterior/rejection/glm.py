"""The GLM adjustment of Leuenberger & Wegmann (2010), for a batch of analyses at once."""

from dataclasses import dataclass

import numpy as np

from dpplib.posterior.rejection.density import add_gaussians
from dpplib.runtime.compiling import entry_point

# A matrix counts as singular if the other columns explain all but this share of one column's
# variance.
_SINGULAR = 1e-10
# The fit is given up if less than this share of an adjusted density lies within the range of the
# accepted draws.
_LEAST_MASS = 1e-12

TOO_FEW = "there are too few accepted draws for this many statistics"
ALL_CONSTANT = "every parameter, or every statistic, is constant among the accepted draws"
SAME_PARAMETERS = "a parameter is a linear function of the others among the accepted draws"
SAME_STATISTICS = "a statistic is a linear function of the others among the accepted draws"
FAR_OUTSIDE = "the observed statistics lie far outside those of the accepted draws"


@dataclass
class Densities:
    """Densities on a grid. They are NaN where the parameter was constant or the fit failed."""

    values: np.ndarray  # (..., grid): the parameter's value at each point
    masses: np.ndarray  # (..., grid): probabilities, which sum to 1 over the grid

    def __getitem__(self, index: int | tuple[int | slice, ...]) -> "Densities":
        return Densities(self.values[index], self.masses[index])

    def mode(self) -> np.ndarray:
        peak = np.take_along_axis(self.values, self.masses.argmax(-1)[..., None], -1)[..., 0]
        return np.where(np.isnan(self.masses[..., 0]), np.nan, peak)

    def mean(self) -> np.ndarray:
        return (self.values * self.masses).sum(-1)

    def below(self, limit: float) -> np.ndarray:
        return (self.masses * (self.values < limit)).sum(-1)

    def at_integer(self, value: int) -> np.ndarray:
        return (self.masses * (np.floor(self.values + 0.5) == value)).sum(-1)

    # The methods below are for a single density, and not for an array of them.

    def density(self) -> np.ndarray:
        return self.masses / np.trapezoid(self.masses, self.values)

    def quantile(self, p: float) -> float:
        step = self.values[1] - self.values[0]
        areas = self.density() * step
        point = int(np.argmax(np.cumsum(areas) > p))
        return self.values[point] + step * ((p - areas[:point].sum()) / areas[point] - 0.5)

    def hpd_interval(self) -> tuple[float, float]:
        density = self.density()
        falling = np.sort(density)[::-1]
        level = falling[np.argmax(np.cumsum(falling) * (self.values[1] - self.values[0]) > 0.95)]
        inside = self.values[(density > level) | (density == falling[0])]
        return inside[0], inside[-1]


def adjust(
    parameters: np.ndarray,
    statistics: np.ndarray,
    observed: np.ndarray,
    *,
    grid: int,
    wanted: slice = slice(None),
) -> tuple[Densities, np.ndarray]:
    """Return the adjusted marginal densities, and the reason why each fit was given up, or "".

    parameters: (fits, parameters, accepted draws).
    statistics: (fits, accepted draws, statistics).
    observed: (fits, statistics).

    The densities are (fits, wanted parameters, grid). A parameter or statistic that is constant
    among a fit's draws is left out of that fit.
    """
    fits, p, n = parameters.shape
    low, high = parameters.min(axis=2, keepdims=True), parameters.max(axis=2, keepdims=True)
    scaled = (parameters - low) / np.where(high > low, high - low, 1)
    reasons = np.full(fits, "", dtype=object)
    precision, score = _regress(scaled, statistics, observed, reasons)

    # With h the kernel's variance, each draw u becomes a Gaussian of variance T about T(b + u/h),
    # where T is `variance` and b is `score`. PyMsBayes also sets h to 2 / n.
    h = 2 / n
    variance = np.linalg.inv(precision + np.eye(p) / h)
    pulls = score[..., None] + scaled / h
    centres = variance @ pulls
    log_weights = (pulls * centres - scaled * scaled / h).sum(axis=1) / 2
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))

    varies = (high > low)[:, wanted, 0]
    sds = np.where(varies, np.sqrt(np.einsum("fpp->fp", variance))[:, wanted] * (grid - 1), np.nan)
    masses = np.zeros((*sds.shape, grid))
    add_gaussians(np.ascontiguousarray(centres[:, wanted] * (grid - 1)), weights, sds, masses)
    np.maximum(masses, 0, out=masses)
    totals = masses.sum(axis=2)
    in_range = totals / (weights.sum(axis=1, keepdims=True) * sds * np.sqrt(2 * np.pi))
    _give_up(reasons, (in_range < _LEAST_MASS).any(axis=1), FAR_OUTSIDE)
    masses /= np.where(varies & (reasons == "")[:, None], totals, np.nan)[..., None]
    values = low[:, wanted] + (high - low)[:, wanted] * np.linspace(0, 1, grid)
    return Densities(values, masses), reasons


def _regress(
    scaled: np.ndarray, statistics: np.ndarray, observed: np.ndarray, reasons: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit statistics = c0 + C u + N(0, S), and return C' S^-1 C and C' S^-1 (observed - c0)."""
    fits, p, n = scaled.shape
    s = statistics.shape[2]
    if n <= s + p + 1:
        reasons[:] = TOO_FEW
        return np.zeros((fits, p, p)), np.zeros((fits, p))
    columns = np.empty((fits, n, 1 + p + s))
    _fill_columns(scaled, statistics, columns)
    sums = columns.mT @ columns
    means = sums[:, 0, 1:] / n
    products = sums[:, 1:, 1:] - n * means[:, :, None] * means[:, None, :]
    mean_u, mean_z = scaled[..., 0] + means[:, :p], means[:, p:]
    uu, uz, zz = products[:, :p, :p], products[:, :p, p:], products[:, p:, p:]
    u_varies, z_varies = np.einsum("fii->fi", uu) > 0, np.einsum("fii->fi", zz) > 0
    _give_up(reasons, ~(u_varies.any(axis=1) & z_varies.any(axis=1)), ALL_CONSTANT)

    slopes = _solve(uu, uu, uz, reasons, SAME_PARAMETERS)
    surprise = observed - statistics[:, 0] - mean_z + np.einsum("fp,fps->fs", mean_u, slopes)
    weighted = _solve(zz - uz.mT @ slopes, zz, slopes.mT, reasons, SAME_STATISTICS)
    weighted *= (n - u_varies.sum(axis=1))[:, None, None]
    return slopes @ weighted, np.einsum("fs,fsp->fp", surprise, weighted)


@entry_point
def _fill_columns(scaled: np.ndarray, statistics: np.ndarray, out: np.ndarray) -> None:
    """Fill the columns with 1, then the parameters and statistics less those of the first draw.

    After that shift a constant column is exactly 0, and sums of squares lose little to rounding.
    """
    fits, p, n = scaled.shape
    for fit in range(fits):
        for draw in range(n):
            out[fit, draw, 0] = 1
            for i in range(p):
                out[fit, draw, 1 + i] = scaled[fit, i, draw] - scaled[fit, i, 0]
            for i in range(statistics.shape[2]):
                shifted = np.float64(statistics[fit, draw, i]) - statistics[fit, 0, i]
                out[fit, draw, np.uint64(1 + p + i)] = shifted


def _solve(
    matrix: np.ndarray, total: np.ndarray, right: np.ndarray, reasons: np.ndarray, reason: str
) -> np.ndarray:
    """Solve for matrix^-1 right, scaled by `total`'s diagonal. A constant column's row is 0."""
    diagonal = np.einsum("fii->fi", total)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))[..., None]
    identity = np.eye(matrix.shape[1])
    matrix = matrix * scale * scale.mT + identity * (scale == 0)
    _give_up(reasons, _is_singular(matrix), reason)
    matrix[reasons != ""] = identity
    return scale * np.linalg.solve(matrix, right * scale)


def _is_singular(matrices: np.ndarray) -> np.ndarray:
    try:
        pivots = np.einsum("fii->fi", np.linalg.cholesky(matrices)) ** 2
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.array([True])
        return np.concatenate([_is_singular(matrix[None]) for matrix in matrices])
    return pivots.min(axis=1) < _SINGULAR


def _give_up(reasons: np.ndarray, failed: np.ndarray, reason: str) -> None:
    reasons[failed & (reasons == "")] = reason


def model_ranks(numbers: np.ndarray) -> np.ndarray:
    """Rank each draw's divergence model from 1, by falling frequency and then by its number.

    `numbers` (analyses, draws) are small integers that identify the models. Ties must not be broken
    by the order of the draws, which is by distance, or the GLM would take the rank for a measure of
    fit.
    """
    numbers, ranks = np.ascontiguousarray(numbers, dtype=np.int64), np.empty(numbers.shape)
    _fill_ranks(numbers, np.sort(numbers), int(numbers.max()) + 1, ranks)
    return ranks


def rank_parameter(numbers: np.ndarray, n_events: np.ndarray) -> np.ndarray:
    """Give the models' ranks as a parameter of the GLM.

    Where the ranks are a linear function of the number of events, the fit would be singular. They
    are then made constant, so that the GLM leaves them out.
    """
    ranks = model_ranks(numbers)
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (ranks, n_events))
    xx, yy, xy = np.vecdot(x, x), np.vecdot(y, y), np.vecdot(x, y)
    ranks[xy**2 > (1 - 1e-9) * xx * yy] = 1
    return ranks


@entry_point
def _fill_ranks(numbers: np.ndarray, rising: np.ndarray, n_models: int, out: np.ndarray) -> None:
    counts, ranks = np.zeros(n_models, np.int64), np.zeros(n_models, np.int64)
    for analysis, models in enumerate(numbers):
        # For each frequency, this counts the models that rank ahead of the next one with that
        # frequency.
        ahead = np.zeros(len(models) + 1, np.int64)
        for model in models:
            ahead[counts[model]] += 1
            counts[model] += 1
        for model in rising[analysis]:
            if counts[model] > 0:
                ahead[counts[model]] += 1
                ranks[model], counts[model] = ahead[counts[model]], 0
        for draw, model in enumerate(models):
            out[analysis, draw] = ranks[model]

"""Learned and exact curves on one grid."""

from collections.abc import Sequence

import numpy as np

from dpplib.curves.learned.prediction import LEAST
from dpplib.curves.likelihood.marginal import LikelihoodCurve
from dpplib.posterior.factorized.reader import CurveReader, Curves

_PLAIN_BINS = 128  # where no curve asks for more
_BINS_PER_SD = 8  # at a peak
_SDS_RESOLVED = 5
_MOST_BINS = 3000


def all_curves(
    reader: CurveReader, statistics: np.ndarray, exact: Sequence[LikelihoodCurve]
) -> Curves:
    """`exact` are those of the pairs that the reader lacks, in their order."""
    if not exact:
        return reader.read(statistics)
    learned, edges = reader.read(statistics) if reader.pairs else None, _edges(exact)
    if learned:
        edges = np.union1d(edges, learned.edges)
    middles, n_pairs = (edges[:-1] + edges[1:]) / 2, len(exact) + len(reader.pairs)
    is_exact = ~np.isin(np.arange(n_pairs), reader.pairs)
    logs = np.zeros((n_pairs, len(middles)))
    logs[is_exact] = [curve.at(middles) for curve in exact]
    logs -= logs.max(axis=1, keepdims=True)
    levels = learned.likelihood.shape[1] if learned else 1
    likelihood = np.maximum(np.exp(logs), LEAST).astype(np.float32)[:, None].repeat(levels, axis=1)
    error, correlation = np.zeros_like(likelihood), None
    if learned:
        assert learned.error is not None
        bins = np.searchsorted(learned.edges[1:-1], middles)
        likelihood[~is_exact], error[~is_exact] = (
            learned.likelihood[..., bins],
            learned.error[..., bins],
        )
        logs[~is_exact] = np.log(likelihood[~is_exact, 0])
        if learned.rate_correlation is not None:
            correlation = np.eye(n_pairs)
            correlation[np.ix_(reader.pairs, reader.pairs)] = learned.rate_correlation
    return Curves(edges, likelihood, error, correlation, logs)


def _edges(curves: Sequence[LikelihoodCurve]) -> np.ndarray:
    """Close together wherever some curve changes near its peak."""
    fine = np.unique(np.concatenate([curve.fine_times() for curve in curves]))
    places = np.log(fine + min(curve.offset for curve in curves))
    bins = _PLAIN_BINS * np.diff(places) / np.ptp(places)
    for curve in curves:
        logs = curve.at(fine)
        sds = _SDS_RESOLVED * np.tanh(np.sqrt(2 * (logs.max() - logs)) / _SDS_RESOLVED)
        bins = np.maximum(bins, _BINS_PER_SD * np.abs(np.diff(sds)))
    so_far = np.append(0, bins.cumsum())
    return np.interp(np.linspace(0, so_far[-1], min(int(so_far[-1]), _MOST_BINS) + 1), so_far, fine)

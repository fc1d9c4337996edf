"""A split's curve, from the curves of the pairs of populations that lie across it.

Those pairs share loci and branches, so the product of their curves would be overconfident. The mean
of their curves is not, and it stays wide when they disagree.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from dpplib.curves.curve import Curve
from dpplib.curves.shared_rates import LEVEL_QUANTILES, LEVEL_SCORES
from dpplib.model.distributions import Distribution
from dpplib.model.forest import Forest, Split
from dpplib.posterior.factorized.grid import edges_for, finest_of
from dpplib.text.words import listed

_QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def curve_of_split(split: Split, by_pair: Mapping[str, Curve], time: Distribution) -> Curve:
    curves = [by_pair[pair] for pair in _usable_pairs(split, by_pair)]
    curve = curves[0] if len(curves) == 1 else mean_curve(curves, time)
    return _at_each_rate(curve, split) if split.rate else curve


def _usable_pairs(split: Split, by_pair: Mapping[str, Curve]) -> list[str]:
    """List the split's pairs whose data could be used, or all its pairs if there are none.

    A pair whose data could not be used has a flat curve, which would only dilute the others.
    """
    return [pair for pair in split.pairs if by_pair[pair].given_time] or list(split.pairs)


def mean_curve(curves: Sequence[Curve], time: Distribution) -> Curve:
    """Scale each curve to integrate to one under the prior on time, and take their mean."""
    edges = edges_for(curves)
    masses = np.diff([0, *time.cdf(edges[1:-1]), 1])
    middles = (edges[1:] + edges[:-1]) / 2
    scaled = [one.at(edges) - logsumexp(_over_rates(one.at(middles)), b=masses) for one in curves]
    logs = np.array(np.broadcast_arrays(*scaled))
    errors = np.array(np.broadcast_arrays(*(one.error_at(edges) for one in curves)))
    total = logsumexp(logs, axis=0)
    most_rows = max(curves, key=lambda one: len(one.log_likelihood))
    return Curve(
        times=edges,
        offset=min(one.offset for one in curves),
        log_likelihood=total - total.max(),
        error=(softmax(logs, axis=0) * errors).sum(axis=0),
        error_source=most_rows.error_source,
        tail=min(one.tail for one in curves),
        rate_source=most_rows.rate_source,
    )


def _over_rates(logs: np.ndarray) -> np.ndarray:
    """Average log likelihoods (levels or 1, times) over any levels of the loci's shared rates."""
    if len(logs) == 1:
        return logs[0]
    return logsumexp(logs, b=np.diff(LEVEL_QUANTILES)[:, None], axis=0)


def rate_factors(rate: Distribution) -> np.ndarray:
    """Give a taxon's rate at each level, over the median rate at which its pairs were fitted."""
    return rate.quantile(ndtr(LEVEL_SCORES)) / rate.quantile(0.5)


def _at_each_rate(curve: Curve, split: Split) -> Curve:
    """Give the curve a row for each level of its taxon's rate, which all its splits share.

    Under wide priors on theta, a curve depends only on the product of rate and time.
    """
    assert split.rate is not None
    factors, edges = rate_factors(split.rate), edges_for([curve])
    times = finest_of([edges / factor for factor in factors])
    logs = np.array([_over_rates(curve.at(times * factor)) for factor in factors])
    errors = np.array([curve.error_at(times * factor).mean(axis=0) for factor in factors])
    return Curve(
        times=times,
        offset=curve.offset,
        log_likelihood=logs - logs.max(),
        error=errors,
        error_source=curve.error_source,
        tail=curve.tail,
        rate_source=f"the rate of {split.taxon}",
    )


def pairs_across_table(
    forest: Forest, by_pair: Mapping[str, Curve], time: Distribution
) -> pd.DataFrame:
    """Give the time that each pair across a split would have, were it analysed alone."""
    rows = []
    for split in (split for splits in forest.trees.values() for split in splits):
        for pair in _usable_pairs(split, by_pair):
            curve = by_pair[pair]
            curve = curve._replace(log_likelihood=_over_rates(curve.log_likelihood)[None])
            times = curve.time_quantiles(time, np.array(list(_QUANTILES.values())))
            names = {"pair": split.name, "across": pair}
            rows.append(names | dict(zip(_QUANTILES, times, strict=True)))
    table = pd.DataFrame(rows)
    of_splits = table.groupby("pair")
    is_older = table["lower"] > of_splits["upper"].transform("min")
    is_younger = table["upper"] < of_splits["lower"].transform("max")
    return table.assign(disagrees=is_older | is_younger)


def disagreement_warnings(across: pd.DataFrame) -> Iterator[str]:
    if len(splits := across["pair"][across["disagrees"]].unique()):
        yield (
            f"The pairs of populations across {listed(splits)} disagree on the time: their 95% "
            "intervals don't overlap. The split's curve allows for each of them. Gene flow, a "
            "wrong tree or unequal mutation rates can do that; split_pairs.tsv has the times."
        )

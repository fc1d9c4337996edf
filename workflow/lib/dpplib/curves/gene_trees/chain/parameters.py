"""A chain's parameters, their priors, and the populations and substitution models they define.

Parameters are held as logarithms. The exceptions are *positions*, which are uniform from 0 to 1 and
pick a row of a table, such as a pool of histories.

The time is not sampled under its own prior, but under weights that `estimate.py` chooses. The
weights apply to the *scaled time*, which is the time multiplied by the pooled rate of any shared
loci, because the sequences inform only that product.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.gene_trees.chain import coalescent
from dpplib.curves.gene_trees.chain.forest import ANCESTOR, FIRST, SECOND
from dpplib.model.demography import MIN_THETA
from dpplib.model.named_histories import GROWTH_SHARE
from dpplib.model.substitution import hky_decays
from dpplib.runtime.compiling import inlined, kernel

# Each of these fields of a pair holds that parameter's index in `Parameters.logs`. Parameters that
# are tied have the same index. "first", "second" and "ancestor" are the three thetas.
PAIR_PARAMETERS = (
    *("time", "rate", "first", "second", "ancestor"),
    *("bottleneck_1", "bottleneck_2", "growth_end"),
    *("mislabels", "sizes", "gene_flow", "ancestry"),  # The last three are positions in pools.
)
PAIR = np.dtype(
    [
        *((name, "i8") for name in PAIR_PARAMETERS),
        # If set, `first` is the descendants' mean theta and `second` is theta_1 over that mean, as
        # in msBayes.
        ("second_is_split", "i8"),
        # If set, `ancestor` is the ancestor's theta over the descendants' mean theta.
        ("ancestor_is_ratio", "i8"),
        ("has_bottleneck", "i8"),
        ("first_locus", "i8"),
        ("stop_locus", "i8"),
        ("offset", "f8"),  # The bins start at time 0, and are even in log(time + offset).
        ("bin_width", "f8"),
    ]
)
NO_TABLE, POSITION = -1, -2

_decays = inlined(hky_decays)


class Parameters(NamedTuple):
    # (parameters,): each one's logarithm, or its position. The loci's random rates come first, and
    # then the shape of their gamma distribution.
    logs: np.ndarray
    pairs: np.ndarray  # PAIR records
    table_of: np.ndarray  # by parameter: the row of its prior below, NO_TABLE or POSITION
    log_values: np.ndarray  # (priors, points): the rising grid on which each prior is tabulated.
    log_densities: np.ndarray  # (priors, points): the prior's log density at those log values.
    n_rates: int
    # (random rates,): each one's weight in the pooled rate. It is empty unless pairs share rates.
    pooling: np.ndarray
    log_time_weights: np.ndarray  # (pairs, bins)
    substitutions_per_time: float
    class_rates: np.ndarray  # (positions, classes): rates among sites, from uneven to even


@inlined
def tabulated_log_prior(parameters: Parameters, index: int) -> float:
    row, value = parameters.table_of[index], parameters.logs[index]
    if row == NO_TABLE:
        return 0.0
    if row == POSITION:
        return 0.0 if 0 <= value < 1 else -math.inf
    values, densities = parameters.log_values[row], parameters.log_densities[row]
    low, high = 0, len(values) - 1
    if not values[low] <= value < values[high]:
        return -math.inf
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if values[middle] <= value else (low, middle)
    share = (value - values[low]) / (values[high] - values[low])
    return densities[low] + share * (densities[high] - densities[low])


@inlined
def log_prior_of_rates(parameters: Parameters) -> float:
    count = parameters.n_rates
    log_shape = parameters.logs[count]
    shape, total = math.exp(log_shape), 0.0
    for log_rate in parameters.logs[:count]:
        total += log_rate - math.exp(log_rate)
    return shape * total + count * (shape * log_shape - math.lgamma(shape))


@inlined
def log_pooled_rate(parameters: Parameters) -> float:
    """The log of the mean rate of the loci that pairs share, or 0 if there are none."""
    total = 0.0
    for index in range(len(parameters.pooling)):
        total += parameters.pooling[index] * math.exp(parameters.logs[index])
    return math.log(total) if total else 0.0


@inlined
def log_time_in_bins(pair: Any, scaled_time: float) -> float:
    """The log time, in bin widths from time 0. Its whole part is the index of the bin."""
    return math.log1p(scaled_time / pair.offset) / pair.bin_width


@inlined
def bin_of(parameters: Parameters, pair: Any) -> int:
    """The bin that the pair's time is in."""
    scaled_time = math.exp(parameters.logs[pair.time] + log_pooled_rate(parameters))
    return int(log_time_in_bins(pair, scaled_time))


@inlined
def least_stretch(parameters: Parameters, pair: Any) -> float:
    """The least factor by which the time may be multiplied while `growth_end` stays fixed."""
    return math.exp(parameters.logs[pair.growth_end] - parameters.logs[pair.time]) / GROWTH_SHARE


@inlined
def log_prior_of_times(parameters: Parameters, number: int, log_pooled: float) -> float:
    """The log density of a pair's log time, under the chain's weights, and of its log `growth_end`.

    Given the time of the split, the end of regrowth is uniform.
    """
    pair, weights = parameters.pairs[number], parameters.log_time_weights[number]
    scaled = math.exp(parameters.logs[pair.time] + log_pooled)
    log_time = log_time_in_bins(pair, scaled)
    share = least_stretch(parameters, pair) if pair.has_bottleneck else 1.0
    if not (log_time < len(weights) and share <= 1):
        return -math.inf
    return weights[int(log_time)] + math.log(share * scaled / (scaled + pair.offset))


@inlined
def _thetas(logs: np.ndarray, pair: Any) -> tuple[float, float, float]:
    first, second = math.exp(logs[pair.first]), math.exp(logs[pair.second])
    if pair.second_is_split:
        first, second = first * second, first * (2 - second)
    ancestor = math.exp(logs[pair.ancestor])
    ancestor *= (first + second) / 2 if pair.ancestor_is_ratio else 1.0
    return max(first, MIN_THETA), max(second, MIN_THETA), max(ancestor, MIN_THETA)


@kernel
def set_populations(parameters: Parameters, locus: Any, out: np.ndarray) -> None:
    logs, pair = parameters.logs, parameters.pairs[locus.pair]
    log_rate = logs[pair.rate] + logs[locus.random_rate] + logs[locus.own_rate]
    rate = locus.known_rate * math.exp(log_rate)
    split = math.exp(logs[pair.time]) * parameters.substitutions_per_time * rate
    growth_end = math.exp(logs[pair.growth_end]) * parameters.substitutions_per_time * rate
    first, second, ancestor = _thetas(logs, pair)
    scale = locus.ploidy * rate
    coalescent.set_population(
        out[FIRST], split, first * scale, -logs[pair.bottleneck_1], growth_end
    )
    coalescent.set_population(
        out[SECOND], split, second * scale, -logs[pair.bottleneck_2], growth_end
    )
    coalescent.set_ancestor(out[ANCESTOR], split, ancestor * scale)


@kernel
def set_substitution(parameters: Parameters, locus: Any) -> None:
    """Update a locus's kappa and rates among sites. With one class of rates, both are fixed."""
    if locus.classes == 1:
        return
    row = int(parameters.logs[locus.evenness] * len(parameters.class_rates))
    for rate_class in range(locus.classes):
        locus.class_rates[rate_class] = parameters.class_rates[row, rate_class]
    kappa, shares = math.exp(parameters.logs[locus.kappa]), locus.frequencies
    decays = _decays(kappa, shares[0], shares[1], shares[2], shares[3])
    for number, decay in enumerate(decays):
        locus.decay[number] = decay

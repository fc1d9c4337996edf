"""A Model as the arrays and numbers that kernels take."""

import hashlib
from typing import NamedTuple, get_args

import numpy as np

from dpplib.model.demography import Demography, ThetaTying
from dpplib.model.distributions import Distribution, fixed
from dpplib.model.families import FAMILIES
from dpplib.model.layout import Comparison, Constraint, Layout
from dpplib.model.model import Model
from dpplib.model.partitions import GroupingRule
from dpplib.model.product_priors import (
    log_integer_partitions,
    log_stirling_first,
    log_stirling_second,
)
from dpplib.model.substitution import (
    class_frequencies,
    decay_rates,
    hky_rates,
    uniformized,
)
from dpplib.summaries.definitions import Weights, sample_weights

# These codes follow the order of the names in GroupingRule and in ThetaTying.
RESTAURANT, INTEGER, FILL, PITMAN_YOR, SET_PARTITIONS = range(5)
FREE, DESCENDANTS, ANCESTOR_1, ANCESTOR_2, ALL, MSBAYES = range(6)

EncodedDistribution = tuple[int, float, float, float]  # index in FAMILIES, a, b and offset

_DISTRIBUTION = [("family", "i8"), ("a", "f8"), ("b", "f8"), ("offset", "f8")]
PAIR_PRIORS = np.dtype(
    [
        ("theta", _DISTRIBUTION),
        ("ancestor", _DISTRIBUTION),  # the ancestor's theta, or its ratio to the descendants' mean
        ("ancestor_is_ratio", "i8"),
        ("tying", "i8"),
        ("rate", _DISTRIBUTION),
    ]
)

# One alignment. Its 4 x 4 matrices are flattened, and indexed by 4 * old base + new base.
ROW = np.dtype(
    [
        ("position", "i8"),  # in the study's order
        ("locus", "i8"),
        ("n1", "i8"),
        ("n2", "i8"),
        ("is_size_change", "i8"),
        ("length", "i8"),
        ("ploidy", "f8"),
        ("rate", "f8"),
        ("recombines", "i8"),
        ("event_rate", "f8"),  # of the uniformized process
        ("decay", "f8", 3),  # minus the eigenvalues, as from `hky_decays`
        ("frequencies", "f8", 4),
        ("class_share", "f8", 4),  # each base's share of the purines, or of the pyrimidines
        ("leaving", "f8", 4),  # share of real changes that start from each base
        ("flow", "f8", 16),  # share of real changes from one base to another
        ("jump", "f8", 16),  # probabilities of an event's outcomes
        ("weights", [(name, "f8") for name in Weights._fields]),
        ("constrained", "i8"),
        ("constraint", [(name, "f8") for name in Constraint._fields]),  # NaN if not fixed
    ]
)


class Priors(NamedTuple):
    n_events_cdf: np.ndarray
    rule: int
    opens_event: np.ndarray  # [items, events]: P(the last item is an event of its own)
    concentration: EncodedDistribution  # of the Pitman-Yor process
    discount: EncodedDistribution
    time: EncodedDistribution
    pairs: np.ndarray  # PAIR_PRIORS records
    bottleneck: EncodedDistribution
    bottleneck_shared: bool
    migration: EncodedDistribution
    named: np.ndarray  # a distribution for each parameter of a named history
    recombination: EncodedDistribution
    locus_rates: bool


class Design(NamedTuple):
    rows: np.ndarray  # ROW records, pair by pair
    pair_starts: np.ndarray  # (pairs + 1,): where each pair's rows begin
    n_loci: int
    max_sequences: int
    substitutions_per_time: float


def stream_key(seed: int, purpose: str) -> np.uint64:
    """Derive a key for random streams from the seed, so that each purpose has its own numbers."""
    return np.frombuffer(hashlib.sha256(f"{seed}/{purpose}".encode()).digest(), "<u8")[0]


def encode_priors(model: Model) -> Priors:
    demography, rule = model.demography, model.partition.rule
    cdf = np.cumsum(model.partition.n_events_probabilities(model.n_pairs))
    return Priors(
        n_events_cdf=cdf / cdf[-1],
        rule=get_args(GroupingRule).index(rule),
        opens_event=_opening_probabilities(rule, model.n_pairs),
        concentration=encode_distribution(model.partition.concentration or fixed(0)),
        discount=encode_distribution(model.partition.discount or fixed(0)),
        time=encode_distribution(model.time),
        pairs=np.array(
            [_encode_pair(model.demography_of(pair)) for pair in range(model.n_pairs)], PAIR_PRIORS
        ),
        bottleneck=encode_distribution(demography.bottleneck or fixed(1)),
        bottleneck_shared=bool(demography.bottleneck_shared),
        migration=encode_distribution(demography.migration),
        named=np.array(
            list(map(encode_distribution, demography.further_priors.values())), _DISTRIBUTION
        ),
        recombination=encode_distribution(demography.recombination),
        locus_rates=bool(model.has_locus_rates),
    )


def encode_design(model: Model) -> Design:
    layout = model.layout
    rows = _encode_rows(layout)
    return Design(
        rows=rows[np.concatenate(layout.rows_of_pairs)],
        pair_starts=np.cumsum([0, *map(len, layout.rows_of_pairs)]),
        n_loci=len(layout.loci),
        max_sequences=int((rows["n1"] + rows["n2"]).max()),
        substitutions_per_time=float(model.substitutions_per_time),
    )


def encode_distribution(distribution: Distribution) -> EncodedDistribution:
    family = list(FAMILIES).index(distribution.family)
    return family, distribution.a, distribution.b, distribution.offset


def _encode_pair(demography: Demography) -> tuple:
    return (
        encode_distribution(demography.theta),
        encode_distribution(
            demography.ancestral_ratio or demography.ancestral_theta or demography.theta
        ),
        demography.ancestral_ratio is not None,
        get_args(ThetaTying).index(demography.tying),
        encode_distribution(demography.rate or fixed(1)),
    )


def _opening_probabilities(rule: GroupingRule, n_pairs: int) -> np.ndarray:
    counters = {"integer": log_integer_partitions, "set_partitions": log_stirling_second}
    counts = counters.get(rule, log_stirling_first)(n_pairs)
    table = np.zeros_like(counts)
    with np.errstate(invalid="ignore"):
        table[1:, 1:] = np.exp(counts[:-1, :-1] - counts[1:, 1:])
    return table


def _encode_rows(layout: Layout) -> np.ndarray:
    alignments = layout.alignments
    locus_numbers = {locus: number for number, locus in enumerate(layout.loci)}
    rows = np.zeros(len(alignments), ROW)
    rows["position"] = np.arange(len(rows))
    rows["locus"] = [locus_numbers[row.locus] for row in alignments]
    for name in ("n1", "n2", "length", "ploidy", "rate", "recombines", "frequencies"):
        rows[name] = [getattr(row, name) for row in alignments]
    rows["is_size_change"] = [row.comparison == Comparison.SIZE_CHANGE for row in alignments]
    rows["weights"] = [sample_weights(row.n1, row.n2, row.length) for row in alignments]
    rows["constraint"] = (np.nan,) * len(Constraint._fields)
    for position, row in enumerate(alignments):
        if row.constraint is not None:
            rows["constrained"][position] = True
            rows["constraint"][position] = tuple(np.array(row.constraint, dtype=float))
    _encode_substitution(rows, np.array([row.kappa for row in alignments], dtype=float))
    return rows


def _encode_substitution(rows: np.ndarray, kappa: np.ndarray) -> None:
    frequencies = rows["frequencies"]
    rates = hky_rates(kappa, frequencies)
    rows["event_rate"], jump = uniformized(rates)
    rows["jump"] = jump.reshape(-1, 16)
    flow = frequencies[:, :, None] * rates
    rows["flow"], rows["leaving"] = flow.reshape(-1, 16), flow.sum(axis=2)
    classes = class_frequencies(frequencies)
    rows["class_share"] = frequencies / np.maximum(np.tile(classes, 2), 1e-300)
    rows["decay"] = decay_rates(kappa, frequencies)

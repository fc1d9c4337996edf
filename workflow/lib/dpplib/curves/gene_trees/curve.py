"""The Curves of a design's pairs, from their sequences.

Pairs that share the random rates of loci get a curve at each level of their mean rate. Sequences
tell a time only as its product with that rate, so the chains count visits of the product. Given the
rate, the pairs are taken to be independent. That is exact for a single shared locus; of several,
the pairs together fix the ratios well.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from dpplib.curves.curve import DRAWS_ALONE, Curve, Draws, Fitted, Remark
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.estimate import ERROR_WANTED, Chains
from dpplib.curves.gene_trees.findings import ChainFindings, Mixing
from dpplib.curves.gene_trees.mean_trees import mean_trees
from dpplib.curves.gene_trees.visits import Visits
from dpplib.curves.shared_rates import LEVEL_SCORES
from dpplib.model.named_histories import GROWTH_SHARE
from dpplib.summaries.sequences import Sequences

_FALL_PAST_THE_BINS = 4.0  # a power of time
_ROUGH, _UNMIXED = 2 * ERROR_WANTED, 0.06  # errors
_MOST_DISAGREEMENT = 0.2
_ROUGH_TEXT = (
    "The chains over the gene trees of {pairs} mixed slowly, and the probabilities of their times "
    "have a standard error of up to {most:.2f}. Compare with another --seed."
)
_UNMIXED_TEXT = (
    "The chains over the gene trees of {pairs} did not mix, so their data were not used. Check the "
    "alignments and the priors, or set `curves` to `simulated` or `likelihood`."
)


def fit_gene_trees(
    design: GeneTreeDesign, sequences: Sequence[Sequences], *, trees: bool = False, threads: int = 1
) -> list[Fitted[ChainFindings]]:
    """Fit each pair, with or without its typical `trees`. `sequences` are by alignment."""
    chains = Chains(design, sequences, threads)
    chains.run_until_precise()
    fits = [_fit(chains, pair, visits) for pair, visits in enumerate(chains.visits())]
    if trees:
        for fit, of_loci in zip(fits, mean_trees(chains, sequences), strict=True):
            fit.details.mean_trees.extend(of_loci)
    return fits


def gene_tree_curves(design: GeneTreeDesign, sequences: Sequence[Sequences]) -> list[Curve]:
    return [fit.curve for fit in fit_gene_trees(design, sequences)]


def _fit(chains: Chains, pair: int, visits: Visits) -> Fitted[ChainFindings]:
    bins, log_prior, edges = visits.bins, chains.log_priors[pair], visits.bins.edges
    mixing = Mixing(
        sweeps=chains.sweeps,
        effective_size=visits.effective_size(log_prior),
        error=visits.error(log_prior),
        disagreement=visits.disagreement(log_prior),
    )
    rates, shares_rates = _pooled_rates(chains), chains.design.shares_rates
    scaled_times = rates * np.exp(chains.draws[:, chains.places.pairs["time"][pair]])
    places = bins.place(np.outer(level_rates(rates) if shares_rates else [1], edges))
    middles = bins.place(bins.middles)
    logs = _at(places, middles, visits.log_likelihood)
    if shares_rates:
        logs += log_dependence(rates, bins.place(scaled_times), places)
    alone = _by_time(chains, pair, _as_under_prior(chains, pair, scaled_times))
    curve = Curve(
        times=edges,
        offset=bins.offset,
        log_likelihood=logs - logs.max(),
        error=np.interp(places, middles, visits.signed_error),
        tail=_FALL_PAST_THE_BINS,
        alone=_draws(chains, pair, alone),
        given_time=_draws(chains, pair, _by_time(chains, pair, chains.draws)),
        rate_source=chains.design.model.layout.pairs[0],
    )
    return Fitted(_as_trusted(curve, mixing), _findings(chains, pair, mixing, alone))


def _as_trusted(curve: Curve, mixing: Mixing) -> Curve:
    """Warn of chains that mixed slowly, and flatten the curve of those that did not mix."""
    if mixing.error > _UNMIXED or mixing.disagreement > _MOST_DISAGREEMENT:
        flat = np.zeros_like(curve.log_likelihood)
        remarks = [Remark(_UNMIXED_TEXT, is_warning=True)]
        return curve._replace(
            log_likelihood=flat, error=flat, tail=0.0, given_time=None, remarks=remarks
        )
    if mixing.error > _ROUGH:
        return curve._replace(remarks=[Remark(_ROUGH_TEXT, mixing.error, is_warning=True)])
    return curve


def _at(places: np.ndarray, middles: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Interpolate between the bins' middles, and go on straight to time 0."""
    slope = (logs[1] - logs[0]) / (middles[1] - middles[0])
    return np.interp(places, middles, logs) + slope * np.minimum(places - middles[0], 0)


def _pooled_rates(chains: Chains) -> np.ndarray:
    if not chains.design.shares_rates:
        return np.ones(len(chains.draws))
    return np.exp(chains.draws[:, chains.places.locus_rates]) @ chains.chains[0].parameters.pooling


def _as_under_prior(chains: Chains, pair: int, scaled_times: np.ndarray) -> np.ndarray:
    """Resample the draws, which were made under the chains' own weights."""
    logs = (chains.log_priors[pair] - chains.log_weights[pair])[
        chains.bins[pair].find(scaled_times)
    ]
    so_far = np.exp(logs - logs.max()).cumsum()
    shares = (np.arange(DRAWS_ALONE) + 0.5) / DRAWS_ALONE
    return chains.draws[np.searchsorted(so_far, shares * so_far[-1])]


def _by_time(chains: Chains, number: int, logs: np.ndarray) -> np.ndarray:
    """Sort draws of the parameters' logarithms from that pair's youngest time to its oldest."""
    return logs[logs[:, chains.places.pairs[number]["time"]].argsort(kind="stable")]


def _draws(chains: Chains, number: int, logs: np.ndarray) -> Draws:
    times = np.exp(logs)[:, chains.places.pairs[number]["time"]]
    return Draws(times, chains.places.points(number, logs))


def _findings(chains: Chains, number: int, mixing: Mixing, logs: np.ndarray) -> ChainFindings:
    places, pair, values = chains.places, chains.places.pairs[number], np.exp(logs)
    growth = values[:, pair["growth_end"]] / (GROWTH_SHARE * values[:, pair["time"]])
    return ChainFindings(
        mixing,
        bottlenecks=np.column_stack(
            [values[:, [pair["bottleneck_1"], pair["bottleneck_2"]]], growth]
        ),
        locus_rates=values[:, places.rate_of_row[pair["first_locus"] : pair["stop_locus"]]],
        mean_trees=[],
    )


def level_rates(drawn_rates: np.ndarray) -> np.ndarray:
    return np.quantile(drawn_rates, ndtr(LEVEL_SCORES))


def log_dependence(
    drawn_rates: np.ndarray, drawn_places: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """How much more probable each level is at those `places` (levels, times) of the product.

    A faster rate means larger thetas, which leave less of the divergence to the time. So the rate's
    normal score is regressed on the product's place.
    """
    scores = ndtri((drawn_rates.argsort().argsort() + 0.5) / len(drawn_rates))
    line = np.polynomial.Polynomial.fit(drawn_places, scores, 1)
    means = line(np.clip(places, drawn_places.min(), drawn_places.max()))
    variance, levels = np.var(scores - line(drawn_places)), LEVEL_SCORES[:, None]
    return (levels**2 - (levels - means) ** 2 / variance) / 2

"""The Curves of a design's pairs, from their sequences.

Pairs that share the random rates of loci get a curve at each level of their mean rate. Sequences
inform only the product of the time and that rate, so the chains count visits to that *scaled time*.
Given the rate, the pairs are taken to be independent. That is exact for a single shared locus. With
several, it is close, as the pairs together estimate the ratios of the loci's rates well.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from dpplib.curves.curve import DRAWS_ALONE, Curve, Draws, Fitted, Remark
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.gene_trees.estimate import ERROR_WANTED, Chains, StructuredChains, new_chains
from dpplib.curves.gene_trees.findings import ChainFindings, Mixing
from dpplib.curves.gene_trees.histories import history_values, pair_histories
from dpplib.curves.gene_trees.mean_trees import mean_trees
from dpplib.curves.gene_trees.parameter_indices import on_axis
from dpplib.curves.gene_trees.subsampling import subsampled
from dpplib.curves.gene_trees.visits import Visits
from dpplib.curves.likelihood.design import FEWEST_LOCI
from dpplib.curves.shared_rates import LEVEL_SCORES
from dpplib.model.named_histories import GROWTH_SHARE
from dpplib.model.parameters import ParameterSpace
from dpplib.summaries.sequences import Sequences

# Past the last bin, the likelihood falls as this power of time. It falls more slowly for a
# structured chain, since with gene flow any old split can explain the data.
_FALL_PAST_THE_BINS, _FALL_IF_STRUCTURED = 4.0, 0.5
_ROUGH = 2 * ERROR_WANTED  # The user is warned of a standard error above this.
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
    if design.is_structured:
        design, sequences = subsampled(design, sequences)
    chains = new_chains(design, sequences, threads)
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
    n_loci = len(chains.design.model.layout.rows_of_pairs[pair])
    mixing = Mixing(
        sweeps=chains.sweeps,
        effective_size=visits.effective_size(log_prior),
        error=visits.error(log_prior),
        disagreement=visits.disagreement(log_prior),
        has_poor_fallback=chains.design.family is not None and n_loci < FEWEST_LOCI,
    )
    rates, shares_rates = _pooled_rates(chains), chains.design.shares_rates
    scaled_times = rates * np.exp(chains.draws[:, chains.indices.pairs["time"][pair]])
    log_times = bins.log_time(np.outer(level_rates(rates) if shares_rates else [1], edges))
    middles = bins.log_time(bins.middles)
    logs = _at(log_times, middles, visits.log_likelihood)
    if shares_rates:
        logs += log_dependence(rates, bins.log_time(scaled_times), log_times)
    weights = _weights_under_prior(chains, pair, scaled_times)
    alone = _by_time(chains, pair, _resampled(chains.draws, weights))
    curve = Curve(
        times=edges,
        offset=bins.offset,
        log_likelihood=logs - logs.max(),
        error=np.interp(log_times, middles, visits.signed_error),
        tail=_FALL_IF_STRUCTURED if chains.design.is_structured else _FALL_PAST_THE_BINS,
        alone=_draws(chains, pair, alone),
        given_time=_draws(chains, pair, _by_time(chains, pair, chains.draws)),
        rate_source=chains.design.model.layout.pairs[0],
    )
    findings = _findings(chains, pair, mixing, alone)
    if isinstance(chains, StructuredChains) and chains.design.family:
        histories = pair_histories(chains, pair, weights, _points(chains, pair, chains.draws))
        findings = findings._replace(histories=histories)
    return Fitted(_as_trusted(curve, mixing), findings)


def _as_trusted(curve: Curve, mixing: Mixing) -> Curve:
    """Warn of chains that mixed slowly, and flatten the curve of those that did not mix."""
    if not mixing.has_mixed:
        flat = np.zeros_like(curve.log_likelihood)
        remarks = [Remark(_UNMIXED_TEXT, is_warning=True)]
        return curve._replace(
            log_likelihood=flat, error=flat, tail=0.0, given_time=None, remarks=remarks
        )
    if mixing.error > _ROUGH:
        return curve._replace(remarks=[Remark(_ROUGH_TEXT, mixing.error, is_warning=True)])
    return curve


def _at(log_times: np.ndarray, middles: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Interpolate `logs` between the bins' middles, and extrapolate it linearly to time 0."""
    slope = (logs[1] - logs[0]) / (middles[1] - middles[0])
    return np.interp(log_times, middles, logs) + slope * np.minimum(log_times - middles[0], 0)


def _pooled_rates(chains: Chains) -> np.ndarray:
    if not chains.design.shares_rates:
        return np.ones(len(chains.draws))
    return np.exp(chains.draws[:, chains.indices.locus_rates]) @ chains.chains[0].parameters.pooling


def _weights_under_prior(chains: Chains, pair: int, scaled_times: np.ndarray) -> np.ndarray:
    """Give importance weights from the chains' own weights on time to the user's prior."""
    of_bins = chains.log_priors[pair] - chains.log_weights[pair]
    logs = of_bins[chains.bins[pair].find(scaled_times)]
    return np.exp(logs - logs.max())


def _resampled(draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    so_far, shares = weights.cumsum(), (np.arange(DRAWS_ALONE) + 0.5) / DRAWS_ALONE
    return draws[np.searchsorted(so_far, shares * so_far[-1])]


def _by_time(chains: Chains, number: int, logs: np.ndarray) -> np.ndarray:
    """Sort draws of the parameters' logarithms from that pair's youngest time to its oldest."""
    return logs[logs[:, chains.indices.pairs[number]["time"]].argsort(kind="stable")]


def _draws(chains: Chains, number: int, logs: np.ndarray) -> Draws:
    times = np.exp(logs[:, chains.indices.pairs[number]["time"]])
    return Draws(times, _points(chains, number, logs))


def _points(chains: Chains, number: int, logs: np.ndarray) -> np.ndarray:
    """Turn draws of the log parameters into points in that pair's ParameterSpace."""
    space, indices = ParameterSpace(chains.design.model.demography_of(number)), chains.indices
    points = np.empty((len(logs), len(space)))
    for column, (name, prior) in enumerate(space.free.items()):
        if name in indices.of_space[number]:
            points[:, column] = on_axis(prior, logs[:, indices.of_space[number][name]])
        else:  # A stated migration is drawn from a pool.
            points[:, column] = on_axis(prior, np.log(_further(chains, number, logs)[name]))
    return points


def _further(chains: Chains, number: int, logs: np.ndarray) -> dict[str, np.ndarray]:
    """Give each draw's parameters of the history, other than the thetas."""
    if isinstance(chains, StructuredChains):
        return history_values(chains, number, logs)
    pair, values = chains.indices.pairs[number], np.exp(logs).T
    return {
        "bottleneck_1": values[pair["bottleneck_1"]],
        "bottleneck_2": values[pair["bottleneck_2"]],
        "bottleneck_time": values[pair["growth_end"]] / (GROWTH_SHARE * values[pair["time"]]),
    }


def _findings(chains: Chains, number: int, mixing: Mixing, logs: np.ndarray) -> ChainFindings:
    further, loci = _further(chains, number, logs), chains.indices.loci_of(number)
    rows = chains.design.model.layout.alignments_of(number)
    mean_own_rates = np.array([row.rate if row.rate_prior else 1.0 for row in rows])
    rates = np.exp(logs[:, loci["random_rate"]] + logs[:, loci["own_rate"]]) / mean_own_rates
    values = np.column_stack(list(further.values()))
    return ChainFindings(mixing, list(further), values, rates, mean_trees=[])


def level_rates(drawn_rates: np.ndarray) -> np.ndarray:
    """The pooled rate at each level, as quantiles of its draws."""
    return np.quantile(drawn_rates, ndtr(LEVEL_SCORES))


def log_dependence(
    drawn_rates: np.ndarray, drawn_log_times: np.ndarray, log_times: np.ndarray
) -> np.ndarray:
    """The log ratio of each rate level's probability given the scaled time to its marginal one.

    `log_times` (levels, times) and `drawn_log_times` (draws,) are of the scaled time. A faster rate
    means larger thetas, which leave less of the divergence to the time, so the two are not
    independent. The dependence is estimated by regressing the rate's normal score on the log time.
    """
    scores = ndtri((drawn_rates.argsort().argsort() + 0.5) / len(drawn_rates))
    line = np.polynomial.Polynomial.fit(drawn_log_times, scores, 1)
    means = line(np.clip(log_times, drawn_log_times.min(), drawn_log_times.max()))
    variance, levels = np.var(scores - line(drawn_log_times)), LEVEL_SCORES[:, None]
    return (levels**2 - (levels - means) ** 2 / variance) / 2

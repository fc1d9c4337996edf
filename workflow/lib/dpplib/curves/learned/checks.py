"""The checks of a pair's curve against its statistics, by simulating from its posterior."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpplib.curves.checks import LEVEL, MOST_NAMED, Check, PairChecks, prior_conflicts
from dpplib.curves.curve import Draws
from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution, exponential
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Alignment, Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.summaries.definitions import STATISTICS
from dpplib.text.reading import abridge

# A Refit gives a pair's median time under a changed model. Its second argument is a mask of which
# of the pair's original loci the changed pair still has.
Refit = Callable[[SimulatedPair, np.ndarray], float]

_CHECKED = ("pi_between", "pi_net", "pi_1", "pi_2", "theta_w", "tajima_d")
_LOCI_TO_COMPARE = 3  # The checks that compare loci need at least so many.
_MIGRATION = exponential(0.5)  # A refit with this prior shows what gene flow would do to the time.
_FIRST_REPLICATE = 2**40  # Replicates are numbered from here, apart from all other draws.


class StatisticsFit(NamedTuple):
    """A pair's own posterior, in a form that data sets can be simulated from."""

    draws: Draws
    # The bottlenecks and locus rates of each draw are those of the prior draw with its number,
    # unless `further_values` gives them by name.
    numbers: np.ndarray
    further_values: Mapping[str, np.ndarray]
    time_under: Refit
    # The family that the fit drew histories from, if any. Their parameters are in `further_values`.
    family: HistoryFamily | None = None


def check_statistics(
    name: str, loci: Sequence[str], pair: SimulatedPair, fit: StatisticsFit
) -> PairChecks:
    """Check the priors, and compare the pair's statistics with those simulated from its fit."""
    model, draws = pair.design.pair.model, fit.draws

    def time_under(demography: Demography, time: Distribution) -> float:
        changed = _with_model(pair, demography=demography)._replace(time=time)
        return fit.time_under(changed, np.ones(len(loci), bool))

    checks = list(
        prior_conflicts(model.demography, pair.time, draws.times, draws.points, time_under)
    )
    measures = _Measures(model.layout.alignments)
    as_fitted = replace(model.demography, family=fit.family)
    observed = measures(pair.statistics[None])
    replicates = _replicates(pair, as_fitted, fit, measures)
    for check in _predictive_checks(observed, replicates):
        if check.check == "gene_flow" and as_fitted.migrates:
            continue
        if check.flagged:
            check = _with_remedy(check, loci, pair, fit.time_under, measures)
        checks.append(check)
    return PairChecks(name, float(np.median(draws.times)), checks)


class _Measures:
    """Computes each check's measure from a pair's statistics (data sets, loci, STATISTICS)."""

    def __init__(self, rows: Sequence[Alignment]) -> None:
        self._lengths = np.array([row.length for row in rows], float)
        self._rates = np.array([row.rate for row in rows])
        self._is_defined = {
            "pi_1": max(row.n1 for row in rows) > 1,
            "pi_2": max(row.n2 for row in rows) > 1,
        }
        self._is_defined["tajima_d"] = max(row.n1 + row.n2 for row in rows) > 3

    def __call__(self, statistics: np.ndarray) -> dict[str, np.ndarray]:
        values = dict(zip(STATISTICS, np.nan_to_num(statistics).transpose(2, 0, 1), strict=True))
        measures = {
            name: values[name].mean(axis=1) for name in _CHECKED if self._is_defined.get(name, True)
        }
        if len(self._lengths) >= _LOCI_TO_COMPARE:
            measures["gene_flow"] = self._skew_to_the_low(values["pi_between"])
            measures["odd_loci"] = self.relative_diversity(statistics).max(axis=1)
        return measures

    def relative_diversity(self, statistics: np.ndarray) -> np.ndarray:
        """Divide each locus's Watterson's theta by the median locus's.

        Both are first raised by 1 / length, so that a locus without variation does not give 0.
        """
        thetas = (statistics[..., STATISTICS.index("theta_w")] + 1 / self._lengths) / self._rates
        return thetas / np.median(thetas, axis=1, keepdims=True)

    def _skew_to_the_low(self, between: np.ndarray) -> np.ndarray:
        """Minus the skewness, among loci, of the divergence between the populations.

        Under isolation no locus is younger than the split and a few are much older, so the skew is
        to the right. Migrants reverse that, as they leave a few loci much less diverged than the
        rest.
        """
        deviations = between / self._rates
        deviations -= deviations.mean(axis=1, keepdims=True)
        return -(deviations**3).mean(axis=1) / (deviations.std(axis=1) ** 3 + 1e-30)


def _replicates(
    pair: SimulatedPair, as_fitted: Demography, fit: StatisticsFit, measures: _Measures
) -> dict[str, np.ndarray]:
    values = ParameterSpace(pair.design.pair.model.demography).values(fit.draws.points)
    values |= {**fit.further_values, "time": fit.draws.times}
    sequences = _FIRST_REPLICATE + np.arange(len(fit.numbers))
    simulator = pair_simulator(_with_model(pair, demography=as_fitted).design)
    chunks = simulate_with(simulator, fit.numbers, values, sequences)
    parts = [measures(statistics) for _, statistics in chunks]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _predictive_checks(
    observed: dict[str, np.ndarray], replicates: dict[str, np.ndarray]
) -> Iterator[Check]:
    for name, (value,) in observed.items():
        simulated = replicates[name]
        above, below = (
            ((sign * (simulated - value) >= -1e-12).sum() + 1) / (len(simulated) + 1)
            for sign in (1, -1)
        )
        p_value = min(2 * min(above, below), 1) if name in _CHECKED else above
        lower, upper = np.quantile(simulated, [0.025, 0.975] if name in _CHECKED else [0.0, 0.95])
        yield Check(name, value, lower, upper, p_value, p_value < LEVEL)


def _with_remedy(
    check: Check,
    loci: Sequence[str],
    pair: SimulatedPair,
    time_under: Refit,
    measures: _Measures,
) -> Check:
    model = pair.design.pair.model
    if check.check == "gene_flow":
        flowing = replace(
            model.demography, migration=_MIGRATION, named_history=None, named_priors=(), family=None
        )
        # Not every method allows gene flow, so this time is always found from the statistics.
        return check._replace(time_otherwise=median_time(_with_model(pair, demography=flowing)))
    if check.check != "odd_loci":
        return check
    (diversity,) = measures.relative_diversity(pair.statistics[None])
    kept = diversity <= check.expected_upper
    rows = tuple(row for row, stays in zip(model.layout.alignments, kept, strict=True) if stays)
    without = pair._replace(statistics=pair.statistics[kept])
    time = time_under(_with_model(without, layout=Layout(rows)), kept)
    names = [locus for locus, stays in zip(loci, kept, strict=True) if not stays]
    return check._replace(time_otherwise=time, note=", ".join(abridge(names, MOST_NAMED)))


def _with_model(pair: SimulatedPair, **changes: Any) -> SimulatedPair:
    source = replace(pair.design.pair, model=replace(pair.design.pair.model, **changes))
    return pair._replace(design=replace(pair.design, pair=source))


def median_time(pair: SimulatedPair) -> float:
    """Estimate the pair's own time from its statistics."""
    draws, _ = posterior_draws(pair)
    return float(np.median(draws.times))

"""The checks of a pair's curve against its statistics, by simulating from its posterior."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from dpplib.checks.conflict import prior_conflicts
from dpplib.checks.table import LEVEL, MOST_NAMED, Check, FitTables, checks_table
from dpplib.curves.curve import BOTTLENECK_PARAMETERS, Curve, Draws
from dpplib.curves.gene_trees.curve import gene_tree_curves
from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
from dpplib.curves.learned.simulating import pair_simulator, simulate_with
from dpplib.model.demography import Demography
from dpplib.model.distributions import Distribution, exponential
from dpplib.model.layout import Alignment, Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.summaries.definitions import STATISTICS
from dpplib.summaries.sequences import Sequences
from dpplib.text.reading import abridge

_CHECKED = ("pi_between", "pi_net", "pi_1", "pi_2", "theta_w", "tajima_d")
_LOCI_TO_COMPARE = 3
_MIGRATION = exponential(0.5)  # to show what gene flow would do to the time
_FIRST_REPLICATE = 2**40  # apart from the numbers of all other draws


def check_statistics(
    name: str,
    loci: Sequence[str],
    pair: SimulatedPair,
    curve: Curve,
    sequences: Sequence[Sequences] = (),
) -> FitTables:
    """Check a learned curve or, with its `sequences`, one from gene trees."""
    assert curve.alone is not None
    model, draws = pair.design.pair.model, curve.alone

    def time_under(demography: Demography, time: Distribution) -> float:
        return _median_time(pair._replace(time=time), sequences, demography=demography)

    checks = list(
        prior_conflicts(model.demography, pair.time, draws.times, draws.points, time_under)
    )
    measures = _Measures(model.layout.alignments)
    observed, replicates = measures(pair.statistics[None]), _replicates(pair, draws, measures)
    for check in _predictive_checks(observed, replicates):
        if check.check == "gene_flow" and model.demography.migrates:
            continue
        if check.flagged:
            check = _with_remedy(check, loci, pair, sequences, measures)
        checks.append(check)
    return FitTables(checks_table(name, float(np.median(draws.times)), checks))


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
        """Divide each locus's Watterson's theta by the median locus's, with one more site each."""
        thetas = (statistics[..., STATISTICS.index("theta_w")] + 1 / self._lengths) / self._rates
        return thetas / np.median(thetas, axis=1, keepdims=True)

    def _skew_to_the_low(self, between: np.ndarray) -> np.ndarray:
        """In isolation no locus is younger than the split, and a few are much older.

        Migrants turn that round: they leave a few loci much less different than the rest.
        """
        deviations = between / self._rates
        deviations -= deviations.mean(axis=1, keepdims=True)
        return -(deviations**3).mean(axis=1) / (deviations.std(axis=1) ** 3 + 1e-30)


def _replicates(pair: SimulatedPair, draws: Draws, measures: _Measures) -> dict[str, np.ndarray]:
    values = ParameterSpace(pair.design.pair.model.demography).values(draws.points)
    if draws.bottlenecks is not None and draws.locus_rates is not None:
        values |= dict(zip(BOTTLENECK_PARAMETERS, draws.bottlenecks.T, strict=True))
        values["locus_rates"] = draws.locus_rates
    sequences = _FIRST_REPLICATE + np.arange(len(draws.times))
    numbers = np.arange(len(draws.times)) if draws.numbers is None else draws.numbers
    chunks = simulate_with(
        pair_simulator(pair.design),
        numbers,
        values | {"time": draws.times},
        sequences,
    )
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
    sequences: Sequence[Sequences],
    measures: _Measures,
) -> Check:
    model = pair.design.pair.model
    if check.check == "gene_flow":
        flowing = replace(
            model.demography, migration=_MIGRATION, named_history=None, named_priors=(), family=None
        )
        return check._replace(time_otherwise=_median_time(pair, (), demography=flowing))
    if check.check != "odd_loci":
        return check
    (diversity,) = measures.relative_diversity(pair.statistics[None])
    kept = diversity <= check.expected_upper
    rows = tuple(row for row, stays in zip(model.layout.alignments, kept, strict=True) if stays)
    without = pair._replace(statistics=pair.statistics[kept])
    time = _median_time(without, list(compress(sequences, kept)), layout=Layout(rows))
    names = [locus for locus, stays in zip(loci, kept, strict=True) if not stays]
    return check._replace(time_otherwise=time, note=", ".join(abridge(names, MOST_NAMED)))


def _median_time(pair: SimulatedPair, sequences: Sequence[Sequences], **changes: Any) -> float:
    """Estimate the pair's time again, with those changes to its Model, and from any sequences."""
    model = replace(pair.design.pair.model, **changes)
    if sequences:
        has_rates, seed = model.demography.locus_rates, pair.design.pair.seed
        design = GeneTreeDesign(replace(model, time=pair.time), has_rates, seed)
        (curve,) = gene_tree_curves(design, sequences)
        assert curve.alone is not None
        return float(np.median(curve.alone.times))
    source = replace(pair.design.pair, model=model)
    changed = pair._replace(design=replace(pair.design, pair=source))
    return float(np.median(posterior_draws(changed).times))

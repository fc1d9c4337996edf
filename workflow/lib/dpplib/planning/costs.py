"""The CPU time and memory that a job should need, from a few rates measured on an AMD EPYC.

Memory is meant as a bound, and time as a forecast. They size the jobs, and never change a result.
"""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from dpplib.curves.gene_trees.design import GeneTreeDesign
from dpplib.curves.learned.design import CurveDesign, round_draws
from dpplib.curves.likelihood.design import (
    FEW_RATES,
    MOST_COPIES_AVERAGED,
    MOST_COPIES_WITH_MIGRATION,
)
from dpplib.formats.vcf.text import is_streamable
from dpplib.pipeline.analysis import Analysis, Truths
from dpplib.pipeline.factorized import (
    LearnedPair,
    gene_tree_designs,
    learned_pairs,
    study_shares_rates,
)
from dpplib.pipeline.rejection import RejectionPrior, rejection_priors
from dpplib.simulate.engines import SeededModel, cut, seconds_per_draw
from dpplib.study.study import Study
from dpplib.summaries.definitions import STATISTICS

T = TypeVar("T")
_START_MEGABYTES = 450  # of any job: Python and its libraries
_ZIPPED = (".gz", ".bgz", ".bcf")
_TRAINING_SECONDS = 1.0  # for a shard's networks
_SECONDS_PER_COPY = 0.035  # for the gene trees of a single locus
_SHARE_SIMULATED_AGAIN = 0.3  # of the pairs with learned curves
_SHARE_SCREENED = 0.5  # of the simulation, when rejection gives up on draws early
SECONDS_TO_FILL = 8  # small tasks share a job up to this, as each job takes a second to start


class Cost(NamedTuple):
    """A job's work, beyond what it takes to start any job."""

    seconds: float = 0
    megabytes: float = 0

    @property
    def mem_mb(self) -> int:
        return math.ceil(self.megabytes + _START_MEGABYTES)

    @property
    def minutes(self) -> int:
        """The time to ask a cluster for."""
        return 5 + math.ceil(5 * self.seconds / 60)

    def holding(self, analyses: Sequence[Analysis]) -> "Cost":
        """Add the memory for the layout of the largest study."""
        rows = max((len(analysis.study.layout.alignments) for analysis in analyses), default=0)
        return self._replace(megabytes=self.megabytes + 0.003 * rows)


def in_turn(costs: Sequence[Cost]) -> Cost:
    return Cost(sum(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def in_batches(tasks: Iterable[T], costs: Iterable[Cost]) -> list[list[T]]:
    """Give each small task to the job before it, while that stays short."""
    batches: list[list[T]] = []
    filled = float("inf")
    for task, cost in zip(tasks, costs, strict=True):
        filled += cost.seconds
        if filled > SECONDS_TO_FILL:
            batches.append([])
            filled = cost.seconds
        batches[-1].append(task)
    return batches


def reading(files: Iterable[Path]) -> Cost:
    """Other files are held whole. A VCF is streamed, and leaves its SNPs alone in memory."""
    held, streamed = [0.0], 0.0
    for path in files:
        megabytes = path.stat().st_size / 1e6 * (10 if path.suffix.lower() in _ZIPPED else 1)
        if megabytes > 10 and is_streamable(path):
            streamed += megabytes
        else:
            held.append(megabytes)
    memory = min(2 * sum(held) + 10 * max(held) + streamed / 10, 8000)
    return Cost(sum(held) / 5 + streamed / 50, 300 + memory)


def counting_a_region(files: Iterable[Path]) -> Cost:
    seconds, megabytes = reading(files)
    return Cost(min(seconds, 60 + seconds / 10), min(megabytes, 1000))


def simulating(source: SeededModel, draws: float, megabytes: float = 0) -> Cost:
    return Cost(draws * seconds_per_draw(source.model, source.engine), megabytes)


def screening(prior: RejectionPrior, draws: range) -> Cost:
    return simulating(
        prior.source, len(draws) * (_SHARE_SCREENED if prior.source.can_give_up_early else 1)
    )


def accepting(prior: RejectionPrior) -> Cost:
    values = prior.accept * (prior.width + 12 * prior.source.model.n_pairs)
    return simulating(prior.source, prior.accept, values * 40e-6)


def storing(prior: RejectionPrior, draws: int) -> Cost:
    """Simulate so many draws, and hold them twice over as a table."""
    return simulating(
        prior.source, draws, draws * (prior.width + 1.5 * prior.source.model.n_pairs + 7) * 8e-6
    )


def training(design: CurveDesign, draws: range) -> Cost:
    seconds, megabytes = simulating(design.pair, 1.5 * len(draws), len(draws) * 5e-4)
    return Cost(seconds + _TRAINING_SECONDS, megabytes)


def learned_curve(pair: LearnedPair) -> Cost:
    """Whether a pair is simulated again is not known beforehand."""
    again = in_turn([training(pair.design, draws) for draws in pair.more_draws])
    search = simulating(pair.design.pair, 5 * round_draws(pair.design))
    return Cost(search.seconds + _SHARE_SIMULATED_AGAIN * again.seconds, 150 + 2 * again.megabytes)


def gene_tree_curves(design: GeneTreeDesign) -> Cost:
    """How long the chains run is not known beforehand: young splits take ten times the mean."""
    rows = design.model.layout.alignments
    copies = sum(row.n1 + row.n2 for row in rows)
    columns = sum((row.n1 + row.n2) * min(row.length, 100 + row.length / 10) for row in rows)
    slower = len(rows) ** 0.25 * (1 + max(row.n1 + row.n2 for row in rows) / 150)
    return Cost(copies * slower * _SECONDS_PER_COPY, 100 + 2 * len(rows) + 4e-4 * columns)


def checking_statistics(study: Study) -> Cost:
    learned = learned_pairs(study)
    searches = [simulating(pair.design.pair, round_draws(pair.design)) for pair in learned]
    seconds = sum(search.seconds for search in searches) + 0.1 * len(study.gene_tree_pairs)
    return Cost(seconds, 150 + len(learned) + 2 * len(study.gene_tree_pairs))


def likelihood_curve(study: Study, pair: str) -> Cost:
    model, place = study.model, study.layout.pairs.index(pair)
    rows = model.layout.alignments_of(place)
    classes = len({(row.ploidy, row.rate) for row in rows})

    def copies_up_to(most: int) -> int:
        return max(min(row.n1, most) + min(row.n2, most) for row in rows)

    if pair in study.averaged_pairs:
        copies = copies_up_to(MOST_COPIES_AVERAGED)
        seconds = len(study.family.members) * (0.3 + 1.2e-3 * copies**2)
        classes = min(classes, FEW_RATES)
    elif model.demography_of(place).migrates:
        seconds = 0.2 + 2e-3 * copies_up_to(MOST_COPIES_WITH_MIGRATION) ** 2
    else:
        seconds = 0.07 + 3e-6 * max(row.n1**3 + row.n2**3 for row in rows)
    return Cost(seconds * classes + 3e-5 * len(rows), 300)


def combining(study: Study) -> Cost:
    slower, larger = (4, 16) if study_shares_rates(study) else (1, 1)
    return Cost(slower * study.model.n_pairs / 6, 150 + 2 * larger * study.model.n_pairs)


def tables(analyses: Sequence[Analysis]) -> Cost:
    """Tabulate or draw the posteriors, or the estimates for all simulated data sets."""
    values = 0.0
    for analysis in analyses:
        pairs, truths = analysis.study.model.n_pairs, analysis.truths
        by_pair = pairs * (23 + pairs / 4) if analysis.study.settings.ordered else 3 * pairs
        values += (
            truths.replicates * len(truths.models) * (40 + by_pair) if truths else 40 * pairs**2
        )
    return Cost(2 + values * 1e-7, 150 + values * 16e-6)


def simulating_data_sets(truths: Truths, count: int) -> Cost:
    source, *_ = truths.models.values()
    count *= len(truths.models)
    return simulating(
        source, count, count * len(source.model.layout.alignments) * len(STATISTICS) * 16e-6
    )


def data_sets(analysis: Analysis, count: int) -> Cost:
    """Analyse so many simulated data sets of each true model."""
    assert analysis.truths is not None
    _, megabytes = simulating_data_sets(analysis.truths, count)
    study, count = analysis.study, count * len(analysis.truths.models)
    if analysis.method == "rejection":
        prior, *_ = rejection_priors(study)
        seconds = prior.draws * prior.width * 1.5e-11 + prior.accept * (prior.width + 20) * 1.5e-8
        table = min(2 * storing(prior, prior.draws).megabytes, 400)
        return Cost(count * seconds, megabytes + count * prior.accept * 25e-6 + table)
    curves = sum(likelihood_curve(study, pair).seconds for pair in study.likelihood_pairs)
    curves += sum(gene_tree_curves(design).seconds for design in gene_tree_designs(study))
    seconds, for_grid = combining(study)
    return Cost(count * (curves + seconds / 30), megabytes + for_grid + count * curves)


def data_set_batches(analysis: Analysis) -> list[range]:
    """Cut the data sets' numbers, so that a batch of all true models is one modest job."""
    assert analysis.truths is not None
    none, one = data_sets(analysis, 0), data_sets(analysis, 1)
    seconds = 120 if analysis.method == "rejection" else 40
    size = min(seconds / one.seconds, 270 / (one.megabytes - none.megabytes))
    return cut(analysis.truths.replicates, max(int(size), 1))

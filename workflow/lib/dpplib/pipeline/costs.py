"""The expected seconds and megabytes of each job, except the jobs that fit curves.

Each curve method gives the costs of its own jobs. The coefficients here are rough. They size jobs,
request memory and forecast the time.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from dpplib.curves.choice import shares_rates
from dpplib.curves.interface import Task
from dpplib.formats.vcf.text import is_streamable
from dpplib.posterior.analysis import Analysis, Truths
from dpplib.posterior.rejection.priors import RejectionPrior
from dpplib.runtime.costs import Cost
from dpplib.simulate.engines import SeededModel, cut, seconds_per_draw
from dpplib.study.study import Study
from dpplib.summaries.definitions import STATISTICS

_BATCH_MEGABYTES = 270  # One job analyses about as many data sets as fit in this memory.
_ZIPPED = (".gz", ".bgz", ".bcf")
# Giving up on draws early is taken to leave this share of the simulation's time.
_SHARE_SCREENED = 0.5


def with_layout(cost: Cost, analyses: Sequence[Analysis]) -> Cost:
    """Add the memory for the layout of the largest study, which any job may hold."""
    rows = max((len(analysis.study.layout.alignments) for analysis in analyses), default=0)
    return cost._replace(megabytes=cost.megabytes + 0.003 * rows)


def reading(files: Iterable[Path]) -> Cost:
    """Estimate the cost of reading the data files.

    A large VCF is streamed, and only its SNPs stay in memory. Other files are held whole.
    """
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
    """Estimate the cost of simulating `draws` draws, and holding two copies of their table."""
    return simulating(
        prior.source, draws, draws * (prior.width + 1.5 * prior.source.model.n_pairs + 7) * 8e-6
    )


def adjusting(study: Study, priors: Iterable[RejectionPrior]) -> Cost:
    accepted = sum(accepting(prior).megabytes for prior in priors)
    return Cost(1, accepted + study.settings.glm_grid * 4e-4)


def combining(study: Study) -> Cost:
    slower, larger = (4, 16) if shares_rates(study) else (1, 1)
    return Cost(slower * study.model.n_pairs / 6, 150 + 2 * larger * study.model.n_pairs)


def tables(analyses: Sequence[Analysis]) -> Cost:
    """Estimate the cost of tabulating or plotting the posteriors, or the data sets' estimates."""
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


def rejecting_data_sets(truths: Truths, count: int, prior: RejectionPrior) -> Cost:
    """Estimate the cost of rejection for `count` simulated data sets of each true model."""
    _, megabytes = simulating_data_sets(truths, count)
    count *= len(truths.models)
    seconds = prior.draws * prior.width * 1.5e-11 + prior.accept * (prior.width + 20) * 1.5e-8
    table = min(2 * storing(prior, prior.draws).megabytes, 400)
    return Cost(count * seconds, megabytes + count * prior.accept * 25e-6 + table)


def factorizing_data_sets(truths: Truths, count: int, study: Study, tasks: Sequence[Task]) -> Cost:
    """Estimate the cost of the factorized method for `count` data sets of each true model."""
    _, megabytes = simulating_data_sets(truths, count)
    count *= len(truths.models)
    curves = sum(task.cost_of_data_set.seconds for task in tasks)
    for_fitting = max(task.cost_of_data_set.megabytes for task in tasks)
    seconds, for_grid = combining(study)
    return Cost(count * (curves + seconds / 30), megabytes + for_grid + for_fitting)


def data_set_batches(
    replicates: int, cost_of: Callable[[int], Cost], most_seconds: float
) -> list[range]:
    """Cut the data sets' numbers into batches that fit one job's limits on time and memory.

    A batch holds the data sets with its numbers under every true model.
    """
    none, one = cost_of(0), cost_of(1)
    size = min(most_seconds / one.seconds, _BATCH_MEGABYTES / (one.megabytes - none.megabytes))
    return cut(replicates, max(int(size), 1))

"""The CPU time and memory that each stage should need, and the sizes that follow from them.

Fitted on one core of an AMD EPYC. Memory is meant as a bound, and time as a forecast: it leaves out
the start of a job.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from dpplib.curves.learned.design import CurveDesign, round_draws, shares_rates
from dpplib.data.study.study import Study
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.pipeline.analysis import Analysis, Truths
from dpplib.pipeline.factorized import PairToFollow
from dpplib.pipeline.rejection import RejectionPrior, rejection_priors
from dpplib.plots.spec import FigureSpec
from dpplib.posterior.factorized.exact import MOST_PAIRS
from dpplib.runtime.platforms import forks_jobs
from dpplib.simulate.engines import SeededModel, cut, draws_in, seconds_per_draw
from dpplib.summaries.definitions import STATISTICS

LAUNCH_SECONDS = 4.0  # of Snakemake, and loading the libraries once

_START_MEGABYTES = 450  # of any job: Python and its libraries
_MEGABYTES_PER_ALIGNMENT = 0.003
_SCREENED_SHARE = 0.4  # of the simulation that giving up early leaves to do
_TRAINING_SECONDS = 0.5
_SHARE_SIMULATED_AGAIN = 0.3
_MOST_CANDIDATES = 10_000_000  # data sets times accepted draws, in one batch
_BATCH_MEGABYTES = 100
_PREDICTIVE_DRAWS = 100, 10_000  # the fewest and the most
_PREDICTIVE_SECONDS = {"kernel": 2.0, "msprime": 30.0}
_PREDICTIVE_LOCI = {"kernel": 200, "msprime": 20}
_PREDICTIVE_VALUES = 500_000


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float
    kernels: tuple[str, ...] = ()  # those of KERNELS that it needs

    def with_kernels(self, *names: str) -> "Cost":
        return self._replace(kernels=(*self.kernels, *names))


def start_seconds() -> float:
    return 0.3 if forks_jobs() else 1.3


def job_cost(seconds: float = 0, megabytes: float = 0, *, model: Model | None = None) -> Cost:
    """Of a job that also has to hold the layout of `model`."""
    rows = len(model.layout.alignments) if model else 0
    megabytes += _START_MEGABYTES + rows * _MEGABYTES_PER_ALIGNMENT
    return Cost(seconds, megabytes)


def reading_cost(files: Iterable[Path]) -> Cost:
    """The size of the data is not known before they are read, only that of their files."""
    unzipped = [path.stat().st_size * (10 if path.suffix.lower() == ".gz" else 1) for path in files]
    total, largest = sum(unzipped) / 1e6, max(unzipped, default=0) / 1e6
    return job_cost(1 + total / 5, 300 + 2 * total + 10 * largest)


def simulation_cost(source: SeededModel, draws: float, megabytes: float = 0) -> Cost:
    cost = job_cost(draws * _seconds(source), megabytes, model=source.model)
    return cost.with_kernels("recombination" if source.model.recombines else "simulation")


def table_cost(prior: RejectionPrior, draws: range) -> Cost:
    return simulation_cost(prior.source, 1.2 * len(draws), 2 * _table_megabytes(prior, len(draws)))


def screening_cost(prior: RejectionPrior, draws: range) -> Cost:
    share = _SCREENED_SHARE if prior.screened_before(draws.start) else 1
    cost = simulation_cost(prior.source, share * len(draws))
    return cost.with_kernels("screening") if prior.source.can_give_up_early else cost


def acceptance_cost(prior: RejectionPrior) -> Cost:
    """Also the memory of adjusting those draws."""
    values = prior.accept * (prior.width + 12 * prior.source.model.n_pairs)
    return simulation_cost(prior.source, prior.accept, values * 40e-6)


def adjustment_cost(study: Study) -> Cost:
    megabytes = sum(acceptance_cost(prior).megabytes for prior in rejection_priors(study))
    return Cost(1, megabytes + study.settings.glm_grid * 4e-4, ("glm",))


def learning_cost(design: CurveDesign, draws: range) -> Cost:
    has_one_locus = len(design.pair.model.layout.alignments) == 1
    training = _TRAINING_SECONDS * (3 if design.rates_shared else 1 if has_one_locus else 2)
    cost = simulation_cost(design.pair, 1.5 * len(draws), len(draws) * 5e-4)
    return cost._replace(cpu_seconds=cost.cpu_seconds + training).with_kernels("training")


def following_cost(pairs: Sequence[PairToFollow]) -> Cost:
    """Whether a pair is simulated again is not known beforehand."""
    again = [[learning_cost(own.design, draws) for draws in own.more_draws] for own in pairs]
    seconds = _SHARE_SIMULATED_AGAIN * sum(cost.cpu_seconds for own in again for cost in own)
    megabytes = 100 + 2 * max(own[0].megabytes - _START_MEGABYTES for own in again)
    return job_cost(seconds + 3 * sum(map(_round_seconds, pairs)), megabytes)


def statistics_check_cost(pairs: Sequence[PairToFollow]) -> Cost:
    return job_cost(sum(map(_round_seconds, pairs)), 150 + len(pairs) * 0.2)


def _round_seconds(pair: PairToFollow) -> float:
    """Of the search for its neighbours."""
    return 0.05 + 1.5 * round_draws(pair.design) * _seconds(pair.design.pair)


def sites_check_cost(study: Study, pair: str) -> Cost:
    curve = likelihood_cost(study, pair)
    return Cost(curve.cpu_seconds + 1.5, curve.megabytes + 100)


def likelihood_cost(study: Study, pair: str) -> Cost:
    rows = study.layout.alignments_of(study.layout.pairs.index(pair))
    seconds = _curve_seconds(study, pair) + len(rows) * 3e-5
    return job_cost(seconds, 200, model=study.model).with_kernels("likelihood")


def data_set_curves_cost(analysis: Analysis, numbers: range) -> Cost:
    study = analysis.study
    seconds = len(numbers) * _likelihood_seconds(study)
    return job_cost(seconds, 200, model=study.model).with_kernels("likelihood")


@lru_cache(maxsize=1024)
def _curve_seconds(study: Study, pair: str) -> float:
    rows = study.layout.alignments_of(study.layout.pairs.index(pair))
    classes = len({(row.ploidy, row.rate) for row in rows})
    if study.model.demography_of(study.layout.pairs.index(pair)).migrates:
        copies = max(min(row.n1, 20) + min(row.n2, 20) for row in rows)
        return classes * (0.2 + copies**2 * 2e-3)
    return classes * (0.07 + max(row.n1**3 + row.n2**3 for row in rows) * 3e-6)


def _likelihood_seconds(study: Study) -> float:
    """To simulate one data set's sites, and compute their curves."""
    if not study.likelihood_pairs:
        return 0
    engine = study.settings.engine
    curves = sum(_curve_seconds(study, pair) for pair in study.likelihood_pairs)
    return curves + (5 if engine == "kernel" else 2) * seconds_per_draw(study.model, engine)


def combination_cost(study: Study) -> Cost:
    model = study.model
    is_coupled = shares_rates(model, study.simulated_pairs)
    slower, larger = (4, 16) if is_coupled else (1, 1)
    megabytes = 150 + model.n_pairs * 0.2 * larger * (4 if study.likelihood_pairs else 1)
    cost = job_cost(slower * model.n_pairs / 6, megabytes, model=model)
    return cost.with_kernels("sampler") if is_coupled or model.n_pairs > MOST_PAIRS else cost


def tables_cost(study: Study) -> Cost:
    """Of each job that turns a posterior into tables or a page."""
    n_pairs = study.model.n_pairs
    return job_cost(n_pairs / 16, 150 + n_pairs**2 * 6e-4, model=study.model)


def figure_cost(figure: FigureSpec) -> Cost:
    is_grid = figure.row_title and figure.column_title
    return job_cost(3 if is_grid else 0.5, 150)


def predictive_draws(study: Study) -> tuple[SeededModel, int]:
    """The prior that the observed data are held against, and how many draws of it."""
    settings = study.settings
    model = _with_fewer_loci(study)
    prior = SeededModel(model, seed=settings.seed, purpose="check", engine=settings.engine)
    fewest, most = _PREDICTIVE_DRAWS
    most = min(most, _PREDICTIVE_VALUES // study.model.n_pairs)
    return prior, min(max(draws_in(prior, _PREDICTIVE_SECONDS[prior.engine]), fewest), most)


def _with_fewer_loci(study: Study) -> Model:
    """For pairs with likelihood curves. The prior's spread dwarfs that of a mean over these."""
    rows = []
    most = _PREDICTIVE_LOCI[study.settings.engine]
    for pair, name in enumerate(study.layout.pairs):
        own = study.layout.alignments_of(pair)
        rows += own[:: math.ceil(len(own) / most) if name in study.likelihood_pairs else 1]
    return (
        replace(study.model, layout=Layout(tuple(rows))) if study.likelihood_pairs else study.model
    )


def data_sets_cost(truths: Truths, numbers: range) -> Cost:
    source, *_ = truths.models.values()
    count = len(numbers) * len(truths.models)
    return simulation_cost(source, count, 2 * count * _data_set_megabytes(source.model))


def batch_cost(analysis: Analysis, numbers: range) -> Cost:
    assert analysis.truths is not None
    model, count = analysis.study.model, len(numbers) * len(analysis.truths.models)
    megabytes = count * _data_set_megabytes(model)
    if analysis.method == "rejection":
        prior, *_ = rejection_priors(analysis.study)
        kernels: tuple[str, ...] = "search", "glm"
        megabytes += count * prior.accept * 25e-6 + min(
            4 * _table_megabytes(prior, prior.draws), 400
        )
    else:
        combination = combination_cost(analysis.study)
        megabytes += combination.megabytes - _START_MEGABYTES
        kernels = combination.kernels
    cost = job_cost(count * _seconds_per_data_set(analysis), megabytes, model=model)
    return cost.with_kernels(*kernels)


def batches(analysis: Analysis) -> list[range]:
    """The data sets' numbers, cut so that a batch of all true models is one modest job."""
    assert analysis.truths is not None
    seconds = _seconds_per_data_set(analysis)
    if analysis.method == "rejection":
        size = min(_MOST_CANDIDATES // analysis.study.settings.accept, 10_000, 120 / seconds)
    else:
        size = min(40 / (seconds + _likelihood_seconds(analysis.study)), 500)
    size = min(size, _BATCH_MEGABYTES / _data_set_megabytes(analysis.study.model))
    return cut(analysis.truths.replicates, max(int(size / len(analysis.truths.models)), 1))


def replicates_cost(analyses: list[Analysis]) -> Cost:
    """Of a job that holds the results of all their data sets."""
    count = values = 0
    for analysis in analyses:
        if analysis.truths is not None:
            own = analysis.truths.replicates * len(analysis.truths.models)
            n_pairs = analysis.study.model.n_pairs
            by_pair = 0 if analysis.study.settings.sorted else n_pairs * (20 + n_pairs / 4)
            count, values = count + own, values + int(own * (40 + 3 * n_pairs + by_pair))
    return job_cost(1 + count * 5e-6, values * 16e-6)


def _seconds(source: SeededModel) -> float:
    return seconds_per_draw(source.model, source.engine)


def _seconds_per_data_set(analysis: Analysis) -> float:
    model = analysis.study.model
    if analysis.method == "rejection":
        prior, *_ = rejection_priors(analysis.study)
        return prior.draws * prior.width * 1.5e-11 + prior.accept * (prior.width + 20) * 1.5e-8
    if shares_rates(model, analysis.study.simulated_pairs):
        return model.n_pairs * 0.02
    return model.n_pairs * (0.003 if model.n_pairs <= 10 else 0.006)


def _table_megabytes(prior: RejectionPrior, draws: int) -> float:
    return draws * (4 * prior.width + 6 * prior.source.model.n_pairs + 26) / 1e6


def _data_set_megabytes(model: Model) -> float:
    return len(model.layout.alignments) * len(STATISTICS) * 8 / 1e6

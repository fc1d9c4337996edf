"""The steps of a rejection analysis, for one data set or for many simulated ones."""

from collections.abc import Iterator, Sequence
from typing import Any

from dpplib.data.study import Study
from dpplib.errors import InputError
from dpplib.infer.rejection.accept import accept_draws, adjust_posterior
from dpplib.infer.rejection.batch import reject_replicates
from dpplib.infer.rejection.sampling import measure_scales
from dpplib.infer.rejection.shards import screen_shard
from dpplib.infer.rejection.table import simulate_table
from dpplib.pipeline.shards import Stream, cut, every, stream
from dpplib.runtime.steps import Given, Step
from dpplib.simulate.simulator import choose_engine

_DEFAULT_DRAWS = {"kernel": 1_000_000, "msprime": 50_000}
_FIRST_SHARD_SECONDS = {"kernel": 5.0, "msprime": 60.0}
_LARGEST_SHARD = 12  # times the first
_SCREENED_SHARE = 0.5  # of the simulation that giving up early leaves to do
_TABLE_SHARD_BYTES = 40_000_000
_CANDIDATES_PER_JOB = 10_000_000
_MOST_ACCEPTED_VALUES = 25_000_000


def prior_draws(study: Study) -> int:
    engines = [choose_engine(model, study.settings.engine) for model in study.models.values()]
    return study.settings.draws or min(_DEFAULT_DRAWS[engine] for engine in engines)


def plan_posterior(study: Study, sizes_asked: Sequence[int] = ()) -> Step:
    settings, summary = study.settings, _summary(study)
    observed = Given(statistics=study.observed)
    accepted, all_scales = [], []
    for number, model in enumerate(study.models.values()):
        purpose = f"prior {number}" if number else "prior"
        prior = stream(model, seed=settings.seed, purpose=purpose, engine=settings.engine)
        scales = _plan_scales(study, prior)
        shared = {"source": prior.source, "observed": observed, "scales": scales}
        shared |= {"summary": summary, "accept": settings.accept}
        shards = _plan_screening(prior, prior_draws(study), sizes_asked, shared)
        seconds = settings.accept * prior.seconds_per_draw
        accepted.append(Step(accept_draws, cpu_seconds=seconds, shards=shards, **shared))
        all_scales += scales
    return Step(
        adjust_posterior,
        accepted=accepted,
        scales=all_scales,
        prior_names=list(study.models),
        ordered=not settings.sorted,
        glm_grid=settings.glm_grid,
        dispersion_scale=study.dispersion_scale,
    )


def _plan_screening(
    prior: Stream, draws: int, sizes_asked: Sequence[int], shared: dict[str, Any]
) -> list[Step]:
    """In waves that grow fourfold. Each starts from the distance that those before it set."""
    first = prior.draws_in(_FIRST_SHARD_SECONDS[prior.engine])
    shards: list[Step] = []
    earlier: list[Step] = []
    wave_end = 4 * first if prior.engine == "kernel" else draws
    for start, stop in cut(draws, _growing_ends(first), sizes_asked):
        if start >= wave_end:
            earlier, wave_end = list(shards), 4 * wave_end
        seconds = (stop - start) * prior.seconds_per_draw * (_SCREENED_SHARE if earlier else 1)
        shards.append(
            Step(
                screen_shard, cpu_seconds=seconds, start=start, stop=stop, earlier=earlier, **shared
            )
        )
    return shards


def _growing_ends(first: int) -> Iterator[int]:
    end = 0
    while True:
        end += 1 if end < 4 else 3 if end < 16 else _LARGEST_SHARD
        yield end * first


def plan_replicates(
    study: Study, truths: Sequence[Stream], replicates: int, sizes_asked: Sequence[int] = ()
) -> list[list[Step]]:
    """Batches, grouped by truth. A group holds several truths, in turn, if they fit one job."""
    settings, summary, width = study.settings, _summary(study), _width(study)
    prior = stream(study.model, seed=settings.seed, purpose="prior", engine=settings.engine)
    shard_size = min(prior.draws_in(60), max(_TABLE_SHARD_BYTES // (4 * width), 1))
    shards = [
        Step(
            simulate_table,
            cpu_seconds=(stop - start) * prior.seconds_per_draw * 1.2,
            source=prior.source,
            summary=summary,
            start=start,
            stop=stop,
        )
        for start, stop in cut(prior_draws(study), every(shard_size), sizes_asked)
    ]
    seconds = prior_draws(study) * width * 1.5e-11 + settings.accept * (width + 20) * 1.5e-8
    seconds += truths[0].seconds_per_draw
    per_job = max(min(_CANDIDATES_PER_JOB // settings.accept, 10_000, int(120 / seconds)), 1)
    together = max(per_job // replicates, 1)
    scales = _plan_scales(study, prior)
    return [
        [
            Step(
                reject_replicates,
                cpu_seconds=(stop - start) * len(truths[first : first + together]) * seconds,
                truths=[truth.source for truth in truths[first : first + together]],
                shards=shards,
                scales=scales,
                summary=summary,
                accept=settings.accept,
                glm_grid=settings.glm_grid,
                dispersion_scale=study.dispersion_scale,
                start=start,
                stop=stop,
            )
            for start, stop in cut(replicates, every(per_job))
        ]
        for first in range(0, len(truths), together)
    ]


def _plan_scales(study: Study, prior: Stream) -> list[Step]:
    draws = min(study.settings.standardize, prior_draws(study))
    return [
        Step(
            measure_scales,
            cpu_seconds=(stop - start) * prior.seconds_per_draw,
            source=prior.source,
            summary=_summary(study),
            start=start,
            stop=stop,
        )
        for start, stop in cut(draws, every(prior.draws_in(30)))
    ]


def _summary(study: Study) -> dict[str, Any]:
    settings = study.settings
    if settings.accept > prior_draws(study):
        raise InputError(
            f"accept is {settings.accept:,}, but there are only {prior_draws(study):,} draws. "
            "Accept fewer, or draw more."
        )
    if settings.accept * _width(study) > _MOST_ACCEPTED_VALUES:
        raise InputError(
            f"{settings.accept:,} accepted draws of {_width(study):,} statistics each are past the "
            f"limit of {_MOST_ACCEPTED_VALUES:,} values. Accept fewer, or set `moments` above 0."
        )
    return {
        "statistics": list(settings.statistics),
        "moments": settings.moments,
        "sorted": settings.sorted,
    }


def _width(study: Study) -> int:
    settings, layout = study.settings, study.layout
    units = len(layout.pairs) * settings.moments or len(layout.alignments)
    return units * len(settings.statistics)

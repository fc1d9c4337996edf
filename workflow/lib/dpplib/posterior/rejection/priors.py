"""The priors that rejection simulates, and the sizes of their shards."""

from dataclasses import dataclass

from dpplib.errors import InputError
from dpplib.simulate.engines import SeededModel, cut, draws_in
from dpplib.study.study import Study
from dpplib.summaries.definitions import StatisticsChoice

# The kernel's number of draws is the default of PyMsBayes. msprime gets fewer, as it simulates far
# more slowly.
_DEFAULT_DRAWS = {"kernel": 1_000_000, "msprime": 50_000}
# Shards are sized by their expected time. Short shards spread better over cores and lose less to an
# interruption, but each costs the start of a job.
_FIRST_SHARD_SECONDS = {"kernel": 10.0, "msprime": 60.0}
# Shards are screened in waves, and each wave starts with the distance to beat from the waves before
# it. The first wave ends after 2 first shards, and each later one 4 times as far on.
_FIRST_WAVE, _WAVE_GROWTH = 2, 4
_LARGEST_SHARD = 8  # The largest shard has this many times the draws of the first.
_SCALE_SHARD_SECONDS = 30
_TABLE_SHARD_SECONDS = 60
_TABLE_SHARD_BYTES = 40_000_000
# This limit on accepted draws times statistics bounds the memory.
_MOST_ACCEPTED_VALUES = 25_000_000


@dataclass(frozen=True)
class RejectionPrior:
    """One prior of a study, as rejection uses it."""

    name: str
    source: SeededModel
    choice: StatisticsChoice
    draws: int
    scale_draws: int  # This many of the first draws give each statistic its scale.
    accept: int

    @property
    def width(self) -> int:
        return self.choice.width(self.source.model.layout)

    def scale_shards(self) -> list[range]:
        return cut(self.scale_draws, draws_in(self.source, _SCALE_SHARD_SECONDS))

    def table_shards(self) -> list[range]:
        that_fit = max(_TABLE_SHARD_BYTES // (4 * self.width), 1)
        return cut(self.draws, min(draws_in(self.source, _TABLE_SHARD_SECONDS), that_fit))

    def screening_shards(self) -> list[range]:
        """Cut the draws into shards that grow, since later ones give up on most draws early."""
        first, shards, start = self._first_screening_shard, [], 0
        while start < self.draws:
            times = 1 if start < 2 * first else 3 if start < 8 * first else _LARGEST_SHARD
            shards.append(range(start, min(start + times * first, self.draws)))
            start += times * first
        return shards

    def screened_before(self, start: int) -> int:
        """Count the earlier draws from which the shard at `start` takes its distance to beat."""
        screened, wave_end = 0, _FIRST_WAVE * self._first_screening_shard
        while self.source.can_give_up_early and start >= wave_end:
            screened, wave_end = wave_end, _WAVE_GROWTH * wave_end
        return screened

    @property
    def _first_screening_shard(self) -> int:
        return draws_in(self.source, _FIRST_SHARD_SECONDS[self.source.engine])


def rejection_priors(study: Study) -> list[RejectionPrior]:
    settings, draws = study.settings, prior_draws(study)
    return [
        RejectionPrior(
            name=name,
            source=SeededModel(
                model,
                seed=settings.seed,
                purpose=f"prior {number}" if number else "prior",
                engine=settings.engine,
            ),
            choice=StatisticsChoice(tuple(settings.statistics), settings.moments, settings.sorted),
            draws=draws,
            scale_draws=min(settings.standardize, draws),
            accept=settings.accept,
        )
        for number, (name, model) in enumerate(study.models.items())
    ]


def prior_draws(study: Study) -> int:
    return study.settings.draws or _DEFAULT_DRAWS[study.settings.engine]


def check_sizes(study: Study) -> None:
    prior, *_ = rejection_priors(study)
    if prior.accept > prior.draws:
        raise InputError(
            f"accept is {prior.accept:,}, but there are only {prior.draws:,} draws. "
            "Accept fewer, or draw more."
        )
    if prior.accept * prior.width > _MOST_ACCEPTED_VALUES:
        raise InputError(
            f"{prior.accept:,} accepted draws of {prior.width:,} statistics each are past the "
            f"limit of {_MOST_ACCEPTED_VALUES:,} values. Accept fewer, or set `moments` above 0."
        )

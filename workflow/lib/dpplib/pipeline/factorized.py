"""The steps of a factorized analysis, for one data set or for many simulated ones."""

import hashlib
import math
from dataclasses import replace
from typing import Any

from dpplib.data.study import Settings, Study
from dpplib.infer.factorized import exact
from dpplib.infer.factorized.axis import TimeAxis
from dpplib.infer.factorized.batch import factorize_replicates
from dpplib.infer.factorized.combine import combine_curves
from dpplib.infer.factorized.coupling import shares_rates
from dpplib.infer.factorized.learning import learn_curves
from dpplib.model.distributions import fixed
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.model.partitions import PartitionPrior
from dpplib.pipeline.shards import Stream, cut, every, stream
from dpplib.runtime.steps import Given, Step

_SHARD_DRAWS = 20_000, 400_000  # the fewest and the most
_LOCI_PER_SHARD = 20_000_000
_MSPRIME_SHARD_DRAWS = 10_000
_TRAINING_STEPS = 1200
_SECONDS_PER_STEP = 7e-4
_SHARDS_WORTH_HAVING = 4  # a study with fewer layouts than this gives each more draws


def plan_posterior(study: Study, model: Model) -> Step:
    seconds = 1 + model.n_pairs / 4 * (4 if shares_rates(model) else 1)
    observed = Given(statistics=study.observed)
    return Step(
        combine_curves,
        cpu_seconds=seconds,
        observed=observed,
        **_plan_curves(study.settings, model),
    )


def plan_replicates(study: Study, truth: Stream, replicates: int) -> list[Step]:
    model = study.model
    is_exact = model.n_pairs <= exact.MOST_PAIRS and not shares_rates(model)
    seconds = model.n_pairs * (0.003 if is_exact else 0.02 if shares_rates(model) else 0.006)
    seconds += truth.seconds_per_draw
    curves = _plan_curves(study.settings, model)
    return [
        Step(
            factorize_replicates,
            cpu_seconds=(stop - start) * seconds,
            truth=truth.source,
            dispersion_scale=study.dispersion_scale,
            start=start,
            stop=stop,
            **curves,
        )
        for start, stop in cut(replicates, every(max(min(int(40 / seconds), 500), 1)))
    ]


def fewest_pair_draws(study: Study) -> int:
    plan = _plan_curves(study.settings, study.model)
    return min(
        plan["networks"][shards[-1]].recipe["settings"]["stop"]
        for shards in plan["shards_of_pairs"]
    )


def _plan_curves(settings: Settings, model: Model) -> dict[str, Any]:
    axis, rates_shared = TimeAxis.covering(model.time), shares_rates(model)
    pairs = [_on_its_own(model, rows) for rows in model.layout.rows_of_pairs]
    layouts = dict.fromkeys(pairs)  # pairs with the same layout share their simulations
    default_shards = max(_SHARDS_WORTH_HAVING // len(layouts), 1)
    networks: list[Step] = []
    shards_of = {}
    for pair in layouts:
        steps = _plan_learning(settings, pair, axis, rates_shared, default_shards)
        shards_of[pair] = list(range(len(networks), len(networks) + len(steps)))
        networks += steps
    return {
        "source": stream(
            model, seed=settings.seed, purpose="chains", engine=settings.engine
        ).source,
        "networks": networks,
        "shards_of_pairs": [shards_of[pair] for pair in pairs],
        "axis": list(axis),
    }


def _on_its_own(model: Model, positions: tuple[int, ...]) -> Model:
    """The pair without its names, and without the priors that its curve doesn't depend on."""
    rows = (model.layout.alignments[position] for position in positions)
    return Model(
        Layout(tuple(row._replace(pair="", locus=str(i)) for i, row in enumerate(rows))),
        PartitionPrior("fixed", n_events=1),
        fixed(TimeAxis.covering(model.time).offset),  # only for estimating the cost
        replace(model.demography, locus_rates=model.has_locus_rates),
        model.substitutions_per_time,
    )


def _plan_learning(
    settings: Settings, pair: Model, axis: TimeAxis, rates_shared: bool, default_shards: int
) -> list[Step]:
    """Whole shards, each fitted on its own: more draws add shards, and keep those there are."""
    purpose = f"curve {hashlib.sha256(repr(pair.to_dict()).encode()).hexdigest()}"
    draws = stream(pair, seed=settings.seed, purpose=purpose, engine=settings.engine)
    fewest, most = _SHARD_DRAWS
    size = min(max(_LOCI_PER_SHARD // len(pair.layout.alignments), fewest), most)
    if draws.engine == "msprime":
        size, default_shards = _MSPRIME_SHARD_DRAWS, 1
    wanted = settings.pair_draws or size * default_shards
    size = min(size, wanted)
    training = 2 * _TRAINING_STEPS * _SECONDS_PER_STEP * (1.5 if rates_shared else 1)
    return [
        Step(
            learn_curves,
            cpu_seconds=size * draws.seconds_per_draw * 1.5 + training,
            source=draws.source,
            axis=list(axis),
            rates_shared=rates_shared,
            steps=_TRAINING_STEPS,
            start=shard * size,
            stop=(shard + 1) * size,
        )
        for shard in range(math.ceil(wanted / size))
    ]

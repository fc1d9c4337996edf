"""The plan of a whole `run` or `validate`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from dpplib.data.study import Study
from dpplib.errors import InputError
from dpplib.evaluate.predictive import simulate_predictive
from dpplib.infer.factorized.coupling import shares_rates
from dpplib.model.model import Model
from dpplib.pipeline import factorized, rejection
from dpplib.pipeline.record import describe_study, digest, give_study, priors_of, provenance
from dpplib.pipeline.results import write_results, write_validation
from dpplib.pipeline.shards import stream
from dpplib.report.pages import read_templates
from dpplib.runtime.steps import Given, Step
from dpplib.simulate.simulator import choose_engine

_PREDICTIVE_DRAWS = 100, 10_000  # the fewest and the most
_PREDICTIVE_SECONDS = {"kernel": 2.0, "msprime": 30.0}
_PREDICTIVE_VALUES = 500_000
_SIZES = ("draws", "pair_draws", "replicates")


@dataclass(frozen=True)
class Plan:
    goal: Step  # its bundle holds the files
    identity: str  # the same for analyses that differ at most in their sizes
    sizes: dict[str, int]


def settle_method(study: Study) -> Study:
    """Fall back to rejection where pairs don't factorize, and note what a user should know."""
    settings, notes, models = study.settings, list(study.notes), study.models.values()
    if any(choose_engine(model, settings.engine) == "msprime" for model in models):
        why = "Recombination needs" if any(m.recombines for m in models) else "This study uses"
        notes.append(
            f"{why} the msprime engine, which is about a thousand times slower than the kernel."
        )
    coupled = any(m.demography.recombination.family != "fixed" and m.n_pairs > 1 for m in models)
    if settings.method == "factorized" and coupled:
        settings = replace(
            settings, method="rejection", draws=settings.draws or settings.pair_draws
        )
        notes.append(
            "All pairs share one random recombination rate, so the posterior does not factorize: "
            "using rejection. A fixed rate would allow the factorized method."
        )
    if settings.method == "factorized" and shares_rates(study.model):
        notes.append(
            "Pairs share loci, and so their random rates: the curves are conditioned on each "
            "pair's mean rate."
        )
    if settings.method == "factorized" and len(models) > 1:
        notes.append(
            "The results are for the main prior, with the others beside it; "
            "--method rejection averages over them."
        )
    return replace(study, settings=settings, notes=tuple(dict.fromkeys(notes)))


def plan_posteriors(study: Study, sizes_asked: Sequence[int] = ()) -> list[Step]:
    if study.settings.method == "rejection":
        return [rejection.plan_posterior(study, sizes_asked)]
    return [factorized.plan_posterior(study, model) for model in study.models.values()]


def plan_replicates(
    study: Study, truth: Model, replicates: int, sizes_asked: Sequence[int] = ()
) -> list[Step]:
    """Either method sees the same data sets under one seed."""
    data = stream(truth, seed=study.settings.seed, purpose="data", engine=study.settings.engine)
    if study.settings.method == "rejection":
        return rejection.plan_replicates(study, [data], replicates, sizes_asked)[0]
    return factorized.plan_replicates(study, data, replicates)


def settings_used(study: Study) -> dict[str, Any]:
    settings = asdict(study.settings) | {
        "engine": choose_engine(study.model, study.settings.engine)
    }
    if study.settings.method == "rejection":
        del settings["pair_draws"]
        return settings | {"draws": rejection.prior_draws(study)}
    common = {key: settings[key] for key in ("method", "engine", "seed")}
    return common | {"pair_draws": factorized.fewest_pair_draws(study)}


def plan_run(study: Study, sizes_asked: Sequence[int] = ()) -> Plan:
    assert study.observed is not None
    prior = stream(
        study.model, seed=study.settings.seed, purpose="check", engine=study.settings.engine
    )
    fewest, most = _PREDICTIVE_DRAWS
    most = min(most, _PREDICTIVE_VALUES // study.model.n_pairs)
    draws = min(max(prior.draws_in(_PREDICTIVE_SECONDS[prior.engine]), fewest), most)
    seconds = draws * prior.seconds_per_draw
    return _plan(
        "run",
        study,
        settings_used(study),
        study.observed.tolist(),
        write_results,
        posteriors=plan_posteriors(study, sizes_asked),
        prior_draws=Step(
            simulate_predictive, cpu_seconds=seconds, source=prior.source, draws=draws
        ),
    )


def plan_validation(
    study: Study, truth: Study | None, replicates: int, sizes_asked: Sequence[int] = ()
) -> Plan:
    """Under the main prior. `truth` lends its priors; the layout stays the study's."""
    true_model = study.model if truth is None else _in_terms_of(study, truth)
    return _plan(
        "validate",
        study,
        settings_used(study) | {"replicates": replicates, "truth": priors_of(true_model)},
        None,
        write_validation,
        truth=Given(model=true_model.to_dict()),
        batches=plan_replicates(study, true_model, replicates, sizes_asked),
    )


def _in_terms_of(study: Study, truth: Study) -> Model:
    unit = study.model.substitutions_per_time
    try:
        time = truth.model.time.scaled(truth.model.substitutions_per_time / unit)
    except ValueError as error:
        raise InputError(
            f"The time prior of --truth: {error}. Give both studies one unit."
        ) from None
    return replace(truth.model, layout=study.layout, time=time, substitutions_per_time=unit)


def _plan(
    command: str, study: Study, settings: dict[str, Any], data: Any, write: Any, **inputs: Any
) -> Plan:
    sizes = {key: settings[key] for key in _SIZES if key in settings}
    models = [(name, model.to_dict()) for name, model in study.models.items()]
    identity = digest(command, models, data, {k: v for k, v in settings.items() if k not in sizes})
    record = provenance(command, identity=identity, **describe_study(study, settings))
    given = Given(provenance=record, templates=read_templates())
    seconds = 4 + study.model.n_pairs / 8
    goal = Step(write, cpu_seconds=seconds, study=give_study(study), record=given, **inputs)
    return Plan(goal, identity, sizes)

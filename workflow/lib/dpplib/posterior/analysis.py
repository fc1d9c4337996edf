"""One method applied to a study's data, or to data sets simulated with its layout."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

from dpplib.curves.choice import curve_settings, pairs_with_open_history, under_stated_history
from dpplib.model.model import Model
from dpplib.posterior.rejection.priors import prior_draws
from dpplib.simulate.engines import SeededModel
from dpplib.study.study import Study

# Stored results are recognised by their settings. These names are listed here, and not taken from
# the class of settings, so that a new field there does not change that identity.
_REJECTION_SETTINGS = ("accept", "sorted", "statistics", "moments", "standardize", "glm_grid")


@dataclass(frozen=True, eq=False)
class Truths:
    """The models that data sets are simulated under, and how many under each."""

    name: str
    models: Mapping[str, SeededModel]
    replicates: int


@dataclass(frozen=True, eq=False)
class Analysis:
    """A study, with its method of inference among its settings.

    Rejection averages over all the study's priors. The factorized method uses the first.
    """

    name: str
    study: Study
    truths: Truths | None = None  # None if the observed data are analysed

    @classmethod
    def of(cls, study: Study, truth: Model | None = None, replicates: int = 0) -> Self:
        """Make the analysis for `run` or, given a `truth` to simulate, for `validate`."""
        name, settings = next(iter(study.models)), study.settings
        if truth is None:
            return cls(name, study)
        # Under one seed, rejection and the factorized method see the same data sets.
        source = SeededModel(truth, seed=settings.seed, purpose="data", engine=settings.engine)
        return cls(name, study, Truths("truth", {"truth": source}, replicates))

    @property
    def method(self) -> str:
        return self.study.settings.method

    @property
    def command_name(self) -> str:
        return "validate" if self.truths else "run"

    @property
    def truth(self) -> Model | None:
        """The one true model of a user's validation."""
        return self.truths.models["truth"].model if self.truths else None

    @cached_property
    def with_alternatives(self) -> list["Analysis"]:
        """The analyses that a user's results rest on, with the main one first.

        Under the factorized method, each of the study's priors has an analysis. If any curves are
        averaged over histories, a last analysis uses the stated history instead.
        """
        if self.truths or self.method == "rejection":
            return [self]
        analyses = [
            Analysis(name, replace(self.study, models={name: model}))
            for name, model in self.study.models.items()
        ]
        if pairs_with_open_history(self.study):
            analyses.append(Analysis("stated_history", under_stated_history(analyses[0].study)))
        return analyses

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings that the method uses, with the defaults filled in."""
        study, given = self.study, self.study.settings
        used: dict[str, Any] = {"method": given.method, "engine": given.engine, "seed": given.seed}
        if self.method == "rejection":
            used["draws"] = prior_draws(study)
            used |= {key: getattr(given, key) for key in _REJECTION_SETTINGS}
        else:
            filters = {pair: one._asdict() for pair, one in study.allele_filters.items()}
            of_data = {"allele_filters": filters, "assumed_linkage": study.assumed_linkage}
            used |= curve_settings(study) | {key: value for key, value in of_data.items() if value}
        if study.clock.is_uncertain(study.time_unit):
            used["clock"] = asdict(study.clock)
        if study.calibration:
            used["calibration"] = study.calibration.to_dict()
        return used

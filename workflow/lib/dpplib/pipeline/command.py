"""From what the user typed to a Request: the study as read, with the options applied."""

from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dpplib.errors import InputError
from dpplib.model.model import Model
from dpplib.options import READING
from dpplib.pipeline.averaging import drawing_from_family, with_averaged_pairs
from dpplib.pipeline.curve_kinds import with_curve_kinds
from dpplib.pipeline.factorized import study_shares_rates
from dpplib.pipeline.gene_tree_pairs import with_gene_tree_pairs
from dpplib.pipeline.rejection import check_sizes
from dpplib.pipeline.request import Request
from dpplib.sites.regions import Region, RegionCounts
from dpplib.study.load import LargeFiles, files_named_by, load_study
from dpplib.study.study import Study
from dpplib.study_files.schema import Analysis, validate


@dataclass(frozen=True)
class Command:
    """What `dpplib run`, `dpplib validate` or the target `study` is asked to do."""

    study: str
    options: Mapping[str, Any] = field(default_factory=dict)
    replicates: int = 0  # of simulated data sets; 0: analyse the study's data
    truth: str | None = None  # another study, to simulate them under
    directory: str = "."  # that the paths were typed in

    def files(self) -> list[Path]:
        """List all that the command reads, without opening any alignment."""
        with chdir(self.directory):
            studies = map(Path, filter(None, [self.study, self.truth]))
            return [path.absolute() for study in studies for path in files_named_by(study)]

    def regions(self) -> list[Region]:
        """List the regions of the study's large VCFs, each of which is counted by a job."""
        with chdir(self.directory):
            return LargeFiles(Path(self.study), **self._reading).regions

    def count(self, region: Region) -> RegionCounts:
        with chdir(self.directory):
            return LargeFiles(Path(self.study), **self._reading).count(region)

    def read(self, counted: Sequence[RegionCounts] = ()) -> Request:
        """Read and check the study. Raises one InputError that lists every problem."""
        with chdir(self.directory):
            study, truth = load_study(Path(self.study), counted=counted, **self._reading), None
            if self.replicates:
                study, truth = self._with_truth(study)
        options = {name: value for name, value in self.options.items() if name not in READING}
        return Request(with_options(study, **options), truth, self.replicates)

    @property
    def _reading(self) -> dict[str, Any]:
        options = {name: self.options.get(name) for name in (*READING, "curves")}
        return options | {"need_data": not self.replicates}

    def _with_truth(self, study: Study) -> tuple[Study, Model]:
        if len(study.models) > 1:
            notes = (*study.notes, "Only the main prior is validated.")
            study = replace(study, models={next(iter(study.models)): study.model}, notes=notes)
        if study.clock.is_uncertain(study.time_unit):
            study = replace(
                study, notes=(*study.notes, "The mutation rate is taken as known, at its median.")
            )
        if self.truth is None:
            history = str(self.options.get("history", study.settings.history)).lower()
            return study, drawing_from_family(study) if history == "averaged" else study.model
        other = load_study(Path(self.truth), **self._reading)
        if other.model.n_pairs != study.model.n_pairs:
            raise InputError(
                f"{self.truth} has {other.model.n_pairs} pairs, but {self.study} has "
                f"{study.model.n_pairs}. Give both the same pairs, as a prior on events depends on "
                "their number."
            )
        if other.settings.history == "averaged":
            other = replace(other, models={"truth": drawing_from_family(other)})
        checksums = {**study.checksums, **other.checksums}
        return replace(study, checksums=checksums), _in_terms_of(study, other)


def _in_terms_of(study: Study, truth: Study) -> Model:
    """The priors of `truth`, with the layout and time unit of `study`."""
    unit = study.model.substitutions_per_time
    try:
        time = truth.model.time.scaled(truth.model.substitutions_per_time / unit)
    except ValueError as error:
        raise InputError(
            f"The time prior of --truth: {error}. Give both studies one unit."
        ) from None
    return replace(truth.model, layout=study.layout, time=time, substitutions_per_time=unit)


def with_options(study: Study, **options: Any) -> Study:
    """Override the study's settings by options. `draws` is that of the method in use."""
    given = {name: value for name, value in options.items() if value is not None}
    checked = validate(Analysis, given, lambda keys: "In the options")
    given = {name: getattr(checked, name) for name in given}
    settings = replace(study.settings, **given)
    if settings.method == "factorized" and "draws" in given:
        settings = replace(settings, pair_draws=given["draws"])
    if settings.method == "rejection" and given.keys() & {"curves", "states", "linkage"}:
        raise InputError("--curves, --states and --linkage are for --method factorized.")
    study = with_curve_kinds(
        replace(study, settings=settings), needs_sites=study.observed is not None
    )
    study = _settle_method(with_gene_tree_pairs(with_averaged_pairs(study)))
    if study.settings.method == "rejection":
        check_sizes(study)
        return study
    if given.get("sorted") or "accept" in given:
        raise InputError("--sorted and --accept are for rejection. Add --method rejection.")
    if "draws" in given:
        validate(Analysis, {"pair_draws": given["draws"]}, lambda keys: "In the options, draws")
    return study


def _settle_method(study: Study) -> Study:
    """Fall back to rejection where pairs don't factorize, and note what a user should know."""
    settings, notes, models = study.settings, list(study.notes), study.models.values()
    simulated = study.simulated_pairs
    if settings.engine == "msprime" and simulated:
        notes.append("This study uses the msprime engine, which is far slower than the kernel.")
    share_recombination = len(simulated) > 1 and any(
        m.recombines and not m.demography.recombination.is_fixed for m in models
    )
    if share_recombination and len(simulated) < study.model.n_pairs:
        raise InputError(
            "A random recombination rate ties the pairs with simulated curves together, so they "
            "can't be combined with exact curves. Fix the rate."
        )
    if settings.method == "factorized" and share_recombination:
        settings = replace(
            settings, method="rejection", draws=settings.draws or settings.pair_draws
        )
        notes.append(
            "All pairs share one random recombination rate, so the posterior does not factorize: "
            "using rejection. A fixed rate would allow the factorized method."
        )
    if settings.method == "factorized" and study_shares_rates(study):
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

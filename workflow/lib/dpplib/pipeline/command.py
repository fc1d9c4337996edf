"""From what the user typed to an Analysis: the study as read, with the options applied."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dpplib.curves.choice import choose_curve_methods, families_of, shares_rates
from dpplib.errors import InputError
from dpplib.model.history_family import HistoryFamily
from dpplib.model.model import Model
from dpplib.options import READING
from dpplib.pipeline.validation_notes import curves_tested
from dpplib.posterior.analysis import Analysis
from dpplib.posterior.rejection.priors import check_sizes
from dpplib.sites.regions import Region, RegionCounts
from dpplib.study.load import LargeFiles, files_named_by, load_study
from dpplib.study.study import Study
from dpplib.study_files import schema

COMMAND_FOLDER = "study"  # the rules' wildcard `folder` under `dpplib run` and `dpplib validate`


@dataclass(frozen=True)
class Command:
    """What `dpplib run`, `dpplib validate` or the target `study` is asked to do."""

    study: str
    options: Mapping[str, Any] = field(default_factory=dict)
    # The number of data sets to simulate, or 0 to analyse the study's own data.
    replicates: int = 0
    truth: str | None = None  # Another study, whose priors the data sets are simulated under.
    directory: str = "."  # The working directory, which relative paths start from.

    def files(self) -> list[Path]:
        """List all that the command reads, without opening any alignment."""
        with chdir(self.directory):
            studies = map(Path, filter(None, [self.study, self.truth]))
            return [path.absolute() for study in studies for path in files_named_by(study)]

    def files_if_readable(self) -> list[Path]:
        """List the command's files, or none if the study is invalid.

        The job that reads the study will then report all its problems at once.
        """
        try:
            return self.files()
        except InputError:
            return []

    def regions(self) -> list[Region]:
        """List the regions of the study's large VCFs, each of which is counted by a job."""
        with chdir(self.directory):
            return LargeFiles(Path(self.study), **self._reading).regions

    def count(self, region: Region) -> RegionCounts:
        with chdir(self.directory):
            return LargeFiles(Path(self.study), **self._reading).count(region)

    def read(self, counted: Sequence[RegionCounts] = ()) -> Analysis:
        """Read and check the study. Raises one InputError that lists every problem."""
        with chdir(self.directory):
            as_read, truth = load_study(Path(self.study), counted=counted, **self._reading), None
            if self.replicates:
                as_read, truth = self._with_truth(as_read)
        options = {name: value for name, value in self.options.items() if name not in READING}
        study = with_options(as_read, **options)
        if not self.replicates:
            return Analysis.of(study)
        if study.settings.method == "factorized":
            tested = curves_tested(as_read, study, self.replicates)
            study = replace(study, curves_tested=tested, notes=(tested, *study.notes))
        return Analysis.of(study, truth or _own_truth(study), self.replicates)

    @property
    def _reading(self) -> dict[str, Any]:
        options = {name: self.options.get(name) for name in (*READING, "curves")}
        return options | {"need_data": not self.replicates}

    def _with_truth(self, study: Study) -> tuple[Study, Model | None]:
        """Prepare the study for a validation, and read the model of any other `truth`."""
        if len(study.models) > 1:
            notes = (*study.notes, "Only the main prior is validated.")
            study = replace(study, models={next(iter(study.models)): study.model}, notes=notes)
        if study.clock.is_uncertain(study.time_unit):
            study = replace(
                study, notes=(*study.notes, "The mutation rate is taken as known, at its median.")
            )
        if self.truth is None:
            return study, None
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


def _own_truth(study: Study) -> Model:
    """Simulate from the family that the curves are averaged over, if there is just one."""
    if study.settings.history != "averaged" or all(study.layout.is_size_change):
        return study.model
    families = list(families_of(study))
    return drawing_from_family(study, families[0] if len(families) == 1 else None)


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
    """Override the study's settings by options. `draws` applies to whichever method is in use."""
    given = {name: value for name, value in options.items() if value is not None}
    checked = schema.validate(schema.Analysis, given, lambda keys: "In the options")
    given = {name: getattr(checked, name) for name in given}
    settings = replace(study.settings, **given)
    if settings.method == "factorized" and "draws" in given:
        settings = replace(settings, pair_draws=given["draws"])
    if settings.method == "rejection" and given.keys() & {"curves", "states", "linkage"}:
        raise InputError("--curves, --states and --linkage are for --method factorized.")
    study = replace(study, settings=settings)
    _refuse_rejection(study)
    study = choose_curve_methods(study)
    if study.settings.method == "rejection":
        _refuse_rejection(study)  # A random recombination rate may just have switched to rejection.
        check_sizes(study)
        return study
    if given.get("sorted") or "accept" in given:
        raise InputError("--sorted and --accept are for rejection. Add --method rejection.")
    if "draws" in given:
        pair_draws = {"pair_draws": given["draws"]}
        schema.validate(schema.Analysis, pair_draws, lambda keys: "In the options, draws")
    return replace(study, notes=(*study.notes, *_notes_on_factorizing(study)))


def _refuse_rejection(study: Study) -> None:
    if study.settings.method == "rejection" and study.calibration:
        raise InputError(
            "Rejection can't use a `calibration`. Use --method factorized, or give a mutation rate."
        )
    if study.settings.method == "rejection" and study.model.forest.trees:
        raise InputError(
            "Rejection can't analyse `trees`: it simulates each pair on its own, but the pairs of "
            "one tree share their genealogies. Use --method factorized, with any rate of "
            "recombination fixed."
        )


def _notes_on_factorizing(study: Study) -> Iterator[str]:
    if shares_rates(study):
        yield (
            "Pairs share loci, and so their random rates: the curves are conditioned on each "
            "pair's mean rate."
        )
    if len(study.models) > 1:
        yield (
            "The results are for the main prior, with the others beside it; "
            "--method rejection averages over them."
        )


def drawing_from_family(study: Study, family: HistoryFamily | None = None) -> Model:
    """The study's main model, in which each pair draws a history from the family.

    By default, that is the family of the likelihood of sites.
    """
    model, family = study.model, family or study.family
    if model.demography.states_a_history:
        raise InputError(
            "`history: averaged` brings its own sizes and gene flow, but the priors set "
            "`migration`, `bottleneck` or `demography`. Remove those, and set any priors on sizes "
            "and gene flow under `histories:`."
        )
    if model.layout.has_size_changes_or_constraints:
        raise InputError(
            "Size changes and fixed values can't be drawn from the family of `history: averaged`. "
            "Put those rows in a study of their own."
        )
    return replace(
        model,
        demography=replace(model.demography, family=family),
        pair_demographies=tuple(replace(one, family=family) for one in model.pair_demographies),
    )

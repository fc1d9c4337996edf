"""Write an example study, and read or convert a user's."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dpplib._api.arguments import StudyLike, as_path, study_path
from dpplib.errors import InputError
from dpplib.messages import tell_notes_and_warnings
from dpplib.options import CHECKING, READING, File, Grouping, takes, whole_number
from dpplib.pipeline.command import Command
from dpplib.pipeline.folder import write_files
from dpplib.pipeline.forecast import forecast
from dpplib.pipeline.plan import Plan
from dpplib.pipeline.stages import plan_study
from dpplib.report.descriptions import study_in_words
from dpplib.runtime.machine import available_cores
from dpplib.study.convert import convert as convert_files
from dpplib.study.load import load_study
from dpplib.study.new_study import study_from
from dpplib.text.reading import Reading
from dpplib.text.tsv import statistics_table


def init(
    folder: File,
    *,
    seed: int = 1,
    force: bool = False,
    genomic: bool = False,
    from_files: File | Sequence[File] | None = None,
    trees: bool = False,
) -> Path:
    """Write a commented study: of your own files, or an example whose truth is known.

    Args:
        folder: The folder to write it in.
        seed: The seed of the simulation.
        force: Replace files that exist.
        genomic: Write VCFs of RADseq loci, in place of alignments of a few genes.
        from_files: Your own data, and any map of their populations: files, folders or globs. The
            study gets the pairs found there, and broad priors of their scale.
        trees: Write VCFs of three taxa, each with four populations.

    Returns:
        The path of the study file. An example's true times, in years, are in truth.tsv beside it.

    Example:
        >>> study = dpplib.init("strait")
    """
    folder, seed = as_path("folder", folder), whole_number("seed", seed, least=0)
    if bool(from_files) + genomic + trees > 1:
        raise InputError(
            "--genomic and --trees are each for an example, and --from for your own data. Give one."
        )
    if from_files:
        is_several = isinstance(from_files, Iterable) and not isinstance(from_files, str)
        names: Iterable[Any] = from_files if is_several else [from_files]  # type: ignore[assignment]
        reading, paths = Reading(), [as_path("from_files", name) for name in names]
        write_files(study_from(reading, paths, folder), folder, force=force)
        tell_notes_and_warnings(reading.notes, reading.warnings)
        return Path(folder, "study.yaml")
    if from_files is not None:
        tell_notes_and_warnings([], ["from_files is empty, so this writes an example."])
    # These are imported late, as the other functions need no msprime.
    from dpplib.examples.genes import example_files
    from dpplib.examples.genomes import genomic_example_files
    from dpplib.examples.trees import tree_example_files

    make = tree_example_files if trees else genomic_example_files if genomic else example_files
    files = make(seed)
    write_files(files, folder, force=force)
    return Path(folder, "study.yaml")


def convert(
    source: File, out: File, *, grouping: Grouping | None = None, force: bool = False
) -> Path:
    """Write a study file from a config of msBayes, ecoevolity, phycoeval or BPP, or IM files.

    Args:
        source: The config, or a list of IM files.
        out: The folder for the study file and its sheet.
        grouping: Group pairs as the paper states, or as its program did.
        force: Replace files that exist. An input is never replaced.

    Returns:
        The path of the study file.

    Example:
        >>> study = dpplib.convert("dpp-simple.cfg", "lizards")
    """
    reading, out = Reading(), as_path("out", out)
    files = convert_files(reading, as_path("source", source), out, grouping)
    write_files(files, out, force=force, inputs=reading.checksums)
    tell_notes_and_warnings(reading.notes, reading.warnings)
    return Path(out, "study.yaml")


@takes(*CHECKING)
def check(study: StudyLike, **options: Any) -> str:
    """Read everything, list all problems, and state the priors and the expected time.

    Args:
        study: A study file, a dict of its keys, or another program's config.
        {options}

    Returns:
        The data, the priors and the expected time, in words.

    Raises:
        InputError: With every problem that was found.

    Example:
        >>> print(dpplib.check("strait/study.yaml"))
    """
    cores = whole_number("cores", options.pop("cores") or available_cores())
    analysis = Command(str(Path(study_path("study", study))), options).read()
    tell_notes_and_warnings(analysis.study.notes, analysis.study.warnings)
    plan = plan_study(Plan("", work=Path(os.devnull)), analysis)
    lines = [*study_in_words(analysis.study), forecast(plan.jobs_left().values(), cores)]
    return "\n".join([*lines, ""])


@takes(*READING)
def stats(study: StudyLike, **options: Any) -> pd.DataFrame:
    """Compute the observed statistics.

    Args:
        study: A study file, a dict of its keys, or another program's config.
        {options}

    Returns:
        A row for each alignment, in the study's order. `n1` and `n2` count gene copies, `length`
        counts sites, and each pi and theta is per site.

    Example:
        >>> dpplib.stats("strait/study.yaml")[["pair", "locus", "pi_between"]]
    """
    loaded = load_study(Path(study_path("study", study)), **options)
    assert loaded.observed is not None
    tell_notes_and_warnings(loaded.notes, loaded.warnings)
    return statistics_table(loaded.layout, loaded.observed)

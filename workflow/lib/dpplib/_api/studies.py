"""Write an example study, and read or convert a user's."""

from pathlib import Path

import pandas as pd

from dpplib._api.arguments import Curves, File, Genotypes, Linkage, Method, Missing, States
from dpplib.data.convert import convert as convert_files
from dpplib.data.load import load_study
from dpplib.data.tables import pairs_table
from dpplib.data.text.reading import Reading
from dpplib.data.text.tsv import statistics_table
from dpplib.examples.genes import example_files
from dpplib.examples.genomes import genomic_example_files
from dpplib.messages import tell_notes_and_warnings
from dpplib.model.partitions import Grouping
from dpplib.pipeline.folder import write_files
from dpplib.pipeline.forecast import forecast_from_nothing
from dpplib.pipeline.options import with_options
from dpplib.pipeline.request import Request
from dpplib.report.words import describe_layout, describe_pair, describe_priors


def convert(
    source: File, out: File, *, grouping: Grouping | None = None, force: bool = False
) -> Path:
    """Write a study file from another program's config or a list of IM files, and return it."""
    reading = Reading()
    files = convert_files(reading, Path(source), Path(out), grouping)
    write_files(files, Path(out), force=force, inputs=reading.checksums)
    tell_notes_and_warnings(reading.notes, reading.warnings)
    return Path(out, "study.yaml")


def check(
    study: File,
    *,
    method: Method | None = None,
    draws: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    grouping: Grouping | None = None,
    genotypes: Genotypes | None = None,
    missing: Missing | None = None,
    curves: Curves | None = None,
    states: States | None = None,
    linkage: Linkage | None = None,
) -> str:
    """The data, priors and expected time in words; or an InputError with all problems."""
    loaded = load_study(
        Path(study), grouping=grouping, genotypes=genotypes, missing=missing, curves=curves
    )
    loaded = with_options(
        loaded, method=method, draws=draws, seed=seed, curves=curves, states=states, linkage=linkage
    )
    tell_notes_and_warnings(loaded.notes, loaded.warnings)
    lines = [f"{loaded.name}: {describe_layout(loaded)}."]
    lines += [f"  {describe_pair(row)}" for row in pairs_table(loaded).itertuples()]
    for name, model in loaded.models.items():
        lines.append("Priors:" if len(loaded.models) == 1 else f"Prior {name}:")
        lines += [f"  {line}" for line in describe_priors(model, loaded.time_unit)]
    lines += [f"Method: {loaded.settings.method}.", forecast_from_nothing(Request(loaded), cores)]
    return "\n".join([*lines, ""])


def stats(
    study: File,
    *,
    grouping: Grouping | None = None,
    genotypes: Genotypes | None = None,
    missing: Missing | None = None,
) -> pd.DataFrame:
    """The observed statistics, a row for each alignment."""
    loaded = load_study(Path(study), grouping=grouping, genotypes=genotypes, missing=missing)
    assert loaded.observed is not None
    tell_notes_and_warnings(loaded.notes, loaded.warnings)
    return statistics_table(loaded.layout, loaded.observed)


def init(folder: File, *, seed: int = 1, force: bool = False, genomic: bool = False) -> Path:
    """Write the example study into `folder`, and return its study file."""
    files = genomic_example_files(seed) if genomic else example_files(seed)
    write_files(files, Path(folder), force=force)
    return Path(folder, "study.yaml")

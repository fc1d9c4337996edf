"""Prior-predictive draws, as a table or into a file."""

import json
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import replace
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dpplib._api.arguments import StudyLike, study_path
from dpplib.errors import InputError
from dpplib.messages import tell, tell_notes_and_warnings, tell_progress
from dpplib.options import SIMULATING, Engine, File, History, takes, whole_number
from dpplib.pipeline.command import drawing_from_family
from dpplib.report.provenance import describe_study, provenance
from dpplib.runtime.files import atomic_write
from dpplib.runtime.machine import available_cores
from dpplib.simulate.engines import SeededModel, seconds_per_draw
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.tables import DRAWS_FORMAT, draw_tables
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.study_files.priors import MAIN
from dpplib.study_files.schema import Analysis, validate
from dpplib.text.tsv import to_tsv
from dpplib.text.words import duration

_ROWS_PER_PART = {"kernel": 200_000, "msprime": 1000}
_SECONDS_WORTH_SHARING = 6


@takes(*SIMULATING)
def simulate_draws(study: StudyLike, *, draws: int, **options: Any) -> pd.DataFrame:
    """Draw parameters from the study's main prior, and simulate their statistics.

    Args:
        study: A study file or a dict. It needs no sequences if it gives their numbers and lengths.
        draws: How many data sets to simulate.
        {options}

    Returns:
        A row for each draw and alignment. `tau` is in the study's time unit, and the thetas and
        statistics are per site.

    Example:
        >>> dpplib.simulate_draws("strait/study.yaml", draws=1000).groupby("pair")["pi"].mean()
    """
    draws = whole_number("draws", draws)
    _, prior = _load_prior(study_path("study", study), **options)
    return _part(Simulator.of(prior), range(draws))


def write_draws(study: File, out: Path, *, draws: int, cores: int | None, **options: Any) -> None:
    """Write the table of `simulate_draws` to a file, part by part."""
    if out.suffix.lower() not in (".parquet", ".tsv") or out.is_dir():
        raise InputError(f"--out is {out}. Name a file that ends in .parquet or .tsv.")
    loaded, prior = _load_prior(study, **options)
    _refuse_to_replace_input(out, loaded.checksums)
    seconds = draws * seconds_per_draw(prior.model, prior.engine)
    cores = (cores or available_cores()) if seconds > _SECONDS_WORTH_SHARING else 1
    if prior.engine == "msprime":
        tell(f"Simulating with msprime, which is slow: about {duration(seconds / cores)}.")
    settings = {"seed": prior.seed, "draws": draws, "engine": prior.engine}
    record = provenance("simulate", **describe_study(loaded, settings)) | {"format": DRAWS_FORMAT}
    parts = _parts(Simulator.of(prior), draws, cores)
    with atomic_write(out) as file:
        if out.suffix.lower() == ".parquet":
            _write_parquet(file, parts, record)
        else:
            for number, part in enumerate(parts):
                file.write(to_tsv(part.assign(format=DRAWS_FORMAT), digits=10, header=number == 0))


def _load_prior(
    path: File, seed: int | None, engine: Engine | None, history: History | None, **reading: Any
) -> tuple[Study, SeededModel]:
    study = load_study(Path(path), need_data=False, **reading)
    tell_notes_and_warnings(study.notes, study.warnings)
    if uncertain := list(filter(study.layout.has_own_rates, study.layout.pairs)):
        raise InputError(
            f"{path}: a row of {study.named(uncertain)} has an uncertain `rate` of its own, which "
            "`simulate` can't draw. Give that row a number."
        )
    seed = study.settings.seed if seed is None else seed
    options: dict[str, Any] = {"seed": seed, "engine": engine or study.settings.engine}
    options["history"] = history or study.settings.history
    checked = validate(Analysis, options, lambda keys: "In the options")
    if checked.history == "averaged":
        study = replace(study, models={**study.models, MAIN: drawing_from_family(study)})
    return study, SeededModel(
        study.model, seed=checked.seed, purpose="prior", engine=checked.engine
    )


def _refuse_to_replace_input(out: Path, inputs: Iterable[str]) -> None:
    """Only earlier draws may be replaced: a sheet or a table of statistics is a TSV too."""
    is_input = out.resolve() in {Path(name).resolve() for name in inputs}
    if is_input or (out.is_file() and not _holds_draws(out)):
        raise InputError(
            f"{out} exists and holds something other than draws. Choose another --out."
        )


def _holds_draws(path: Path) -> bool:
    """Whether `simulate` wrote the file, or it is empty."""
    with path.open("rb") as file:
        start = file.read(5)
    if not start.startswith(b"PAR1"):
        return b"draw\t".startswith(start)
    try:
        return b"dpplib" in (pq.read_schema(path).metadata or {})
    except pa.ArrowInvalid:
        return False


def _part(simulator: Simulator, draws: range) -> pd.DataFrame:
    return pd.concat(draw_tables(simulator, draws), ignore_index=True)


def _parts(simulator: Simulator, draws: int, cores: int) -> Iterator[pd.DataFrame]:
    """In order, with only a few waiting at a time."""
    size = max(_ROWS_PER_PART[simulator.engine] // len(simulator.design.rows), 1)
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        waiting: deque[Future] = deque()
        for start in range(0, draws, size):
            tell_progress(max(start - len(waiting) * size, 0) / draws)
            part = range(start, min(start + size, draws))
            if cores == 1:
                yield _part(simulator, part)
                continue
            waiting.append(pool.submit(_part, simulator, part))
            if len(waiting) > cores:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _write_parquet(file: IO[bytes], parts: Iterator[pd.DataFrame], record: dict[str, Any]) -> None:
    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    with pq.ParquetWriter(
        file, first.schema.with_metadata({"dpplib": json.dumps(record)})
    ) as writer:
        for table in chain([first], tables):
            writer.write_table(table)

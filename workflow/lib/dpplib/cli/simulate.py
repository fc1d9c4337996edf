"""`dpplib simulate`."""

import json
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import IO, Annotated, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import typer

from dpplib.cli import common
from dpplib.cli.common import plain, say, say_doubts
from dpplib.cli.progress import progress
from dpplib.data.load import load_study
from dpplib.data.sheets import to_tsv
from dpplib.errors import InputError
from dpplib.pipeline.forecast import available_cores
from dpplib.pipeline.record import describe_study, provenance
from dpplib.report.words import duration
from dpplib.runtime.bundles import atomic_write
from dpplib.simulate.cost import seconds_per_draw
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.tables import DRAWS_FORMAT, draw_tables

_ROWS_PER_PART = {"kernel": 200_000, "msprime": 1000}
_SECONDS_WORTH_SHARING = 6


def command(
    study: common.StudyPath,
    draws: Annotated[int, common.count_option("Draws from the main prior.")],
    out: Annotated[Path, typer.Option(help="A .parquet or .tsv file.")],
    engine: common.EngineOption = None,
    seed: common.Seed = None,
    cores: common.Cores = None,
    grouping: common.GroupingOption = None,
) -> None:
    """Write prior-predictive draws, one row for each draw and alignment."""
    if out.suffix.lower() not in (".parquet", ".tsv") or out.is_dir():
        raise InputError(f"--out is {out}. Name a file that ends in .parquet or .tsv.")
    loaded = load_study(study, need_data=False, grouping=plain(grouping))
    _refuse_to_replace_input(out, loaded.checksums)
    say_doubts(loaded.notes, loaded.warnings)
    seed = loaded.settings.seed if seed is None else seed
    simulator = Simulator(loaded.model, seed=seed, engine=plain(engine) or loaded.settings.engine)
    seconds = draws * seconds_per_draw(loaded.model, simulator.engine)
    cores = (cores or available_cores()) if seconds > _SECONDS_WORTH_SHARING else 1
    if simulator.engine == "msprime":
        say(f"Simulating with msprime, which is slow: about {duration(seconds / cores)}.")
    settings = {"seed": seed, "draws": draws, "engine": simulator.engine}
    record = provenance("simulate", **describe_study(loaded, settings)) | {"format": DRAWS_FORMAT}
    parts = _parts(simulator, draws, cores)
    with atomic_write(out) as file:
        if out.suffix.lower() == ".parquet":
            _write_parquet(file, parts, record)
        else:
            for number, part in enumerate(parts):
                file.write(to_tsv(part.assign(format=DRAWS_FORMAT), digits=10, header=number == 0))


def _refuse_to_replace_input(out: Path, inputs: Any) -> None:
    """Only earlier draws may be replaced: a sheet or a table of statistics is a TSV too."""
    is_input = out.resolve() in {Path(name).resolve() for name in inputs}
    if out.is_file() and not is_input:
        with out.open("rb") as file:
            is_input = not b"draw\t".startswith(start := file.read(5)) and start[:4] != b"PAR1"
    if is_input:
        raise InputError(
            f"{out} exists and holds something other than draws. Choose another --out."
        )


def _part(simulator: Simulator, draws: range) -> pd.DataFrame:
    return pd.concat(draw_tables(simulator, draws), ignore_index=True)


def _parts(simulator: Simulator, draws: int, cores: int) -> Iterator[pd.DataFrame]:
    """In order, with only a few waiting at a time."""
    size = max(_ROWS_PER_PART[simulator.engine] // len(simulator.design.rows), 1)
    with progress() as report, ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        waiting: deque[Future] = deque()
        for start in range(0, draws, size):
            report(max(start - len(waiting) * size, 0) / draws)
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

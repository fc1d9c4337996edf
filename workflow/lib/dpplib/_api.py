"""The commands as functions. They print nothing, and warn with DataWarning."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from dpplib.cli.analyse import analyse, load_for_validation, with_options
from dpplib.cli.check import describe
from dpplib.cli.prior import build_prior, prior_table
from dpplib.data.convert import convert as convert_files
from dpplib.data.load import load_study
from dpplib.data.reading import Reading
from dpplib.data.study import statistics_table
from dpplib.errors import DataWarning, InputError
from dpplib.model.partitions import Grouping
from dpplib.pipeline.analysis import plan_run
from dpplib.pipeline.example import example_files
from dpplib.pipeline.folder import write_files
from dpplib.pipeline.stored import read_tables, statement_probability
from dpplib.simulate.simulator import Engine, Simulator
from dpplib.simulate.tables import draw_tables

File = str | PathLike[str]
Method = Literal["factorized", "rejection"]


def init(folder: File, *, seed: int = 1, force: bool = False) -> Path:
    """Write the example study into `folder`, and return its study file."""
    write_files(example_files(seed), Path(folder), force=force)
    return Path(folder, "study.yaml")


def convert(
    source: File, out: File, *, grouping: Grouping | None = None, force: bool = False
) -> Path:
    """Write a study file from a legacy config or a list of IM files, and return it."""
    reading = Reading()
    files = convert_files(reading, Path(source), Path(out), grouping)
    write_files(files, Path(out), force=force, inputs=reading.checksums)
    _warn(reading.warnings)
    return Path(out, "study.yaml")


def check(study: File, *, grouping: Grouping | None = None) -> str:
    """The data, priors and expected time in words; or an InputError with all problems."""
    loaded = with_options(load_study(Path(study), grouping=grouping))
    _warn(loaded.warnings)
    return describe(loaded, None)


def stats(study: File) -> pd.DataFrame:
    """The observed statistics, a row for each alignment."""
    loaded = load_study(Path(study))
    assert loaded.observed is not None
    _warn(loaded.warnings)
    return statistics_table(loaded.layout, loaded.observed)


def simulate_draws(
    study: File,
    *,
    draws: int,
    seed: int | None = None,
    engine: Engine | None = None,
    grouping: Grouping | None = None,
) -> pd.DataFrame:
    """Draws from the main prior with their statistics, a row for each draw and alignment."""
    _check_count("draws", draws)
    loaded = load_study(Path(study), need_data=False, grouping=grouping)
    settings = with_options(loaded, seed=seed, engine=engine).settings
    _warn(loaded.warnings)
    simulator = Simulator(loaded.model, seed=settings.seed, engine=settings.engine)
    return pd.concat(draw_tables(simulator, range(int(draws))), ignore_index=True)


def run(
    study: File,
    out: File,
    *,
    method: Method | None = None,
    draws: int | None = None,
    accept: int | None = None,
    sorted: bool | None = None,
    seed: int | None = None,
    grouping: Grouping | None = None,
    engine: Engine | None = None,
    cores: int | None = None,
    profile: File | None = None,
    force: bool = False,
) -> dict[str, pd.DataFrame]:
    """Analyse a study into the folder `out`, and return its tables as `read_results` does."""
    loaded = load_study(Path(study), grouping=grouping)
    options = {"method": method, "draws": draws, "accept": accept, "sorted": sorted}
    loaded = with_options(loaded, seed=seed, engine=engine, **options)
    record = analyse(
        loaded, plan_run, Path(out), cores=cores, profile=profile, force=force, tell=None
    )
    _warn(record["warnings"])
    return read_results(out)


def validate(
    study: File,
    out: File,
    *,
    replicates: int = 1000,
    truth: File | None = None,
    method: Method | None = None,
    draws: int | None = None,
    accept: int | None = None,
    sorted: bool | None = None,
    seed: int | None = None,
    grouping: Grouping | None = None,
    engine: Engine | None = None,
    cores: int | None = None,
    profile: File | None = None,
    force: bool = False,
) -> dict[str, pd.DataFrame]:
    """Analyse data sets simulated with the study's layout, under its priors or `truth`'s."""
    _check_count("replicates", replicates)
    other = None if truth is None else Path(truth)
    loaded, planner = load_for_validation(Path(study), other, int(replicates), grouping)
    options = {"method": method, "draws": draws, "accept": accept, "sorted": sorted}
    loaded = with_options(loaded, seed=seed, engine=engine, **options)
    record = analyse(
        loaded, planner, Path(out), cores=cores, profile=profile, force=force, tell=None
    )
    _warn(record["warnings"])
    return read_results(out)


def read_results(folder: File) -> dict[str, pd.DataFrame]:
    """The tables that `run` or `validate` left in a folder, by name: "n_events", "times", ..."""
    return read_tables(Path(folder))


def prob(folder: File, statement: str, *, seed: int = 1) -> pd.DataFrame:
    """One row: prior, posterior and Bayes factor of a statement such as "A == B and B < C"."""
    return statement_probability(Path(folder), statement, seed)


def prior(
    pairs: int,
    *,
    concentration: float | None = None,
    expected_events: float | None = None,
    shape: float | None = None,
    scale: float | None = None,
    events: Literal["dirichlet", "uniform", "ushaped"] = "dirichlet",
) -> pd.DataFrame:
    """The exact prior on the number of events, with the (mean) concentration if there is one."""
    return prior_table(
        build_prior(pairs, events, concentration, expected_events, shape, scale), pairs
    )


def _check_count(name: str, value: int) -> None:
    if not (value >= 1 and value == int(value)):
        raise InputError(f"{name} is {value}. Give a whole number above 0.")


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)

"""The speed and memory of rejection, up to the whole of the paper."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from scripts.benchmarks.measuring import Row, cpu_seconds, usage_of
from scripts.benchmarks.simulation import PHILIPPINES, VALIDATION, bare_msprime_loci_per_second
from scripts.verification.studies import ROOT

from dpplib.model.layout import Layout
from dpplib.pipeline.command import Command
from dpplib.pipeline.launching import run_snakemake
from dpplib.pipeline.running import prepare, snakemake_arguments
from dpplib.posterior.rejection.sampling import Sampler
from dpplib.posterior.rejection.search import nearest_rows
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.simulator import Simulator
from dpplib.study.study import Study
from dpplib.study.tables import data_table
from dpplib.study_files.settings import Settings
from dpplib.summaries.definitions import PAPER_STATISTICS, StatisticsChoice
from dpplib.text.tsv import statistics_table, to_tsv

REJECTION_KEYS = "method", "draws", "accept", "sorted", "standardize", "glm_grid"
SHEET_COLUMNS = "pair locus n1 n2 length kappa freq_a freq_c freq_g ploidy rate"


def written(study: Study, folder: Path) -> Path:
    """Write a study file for it, with the priors of the shipped study that it was made from."""
    source = next(name for name in study.checksums if name.endswith(".yaml"))
    keys = yaml.safe_load(Path(source).read_text())
    settings = {key: getattr(study.settings, key) for key in REJECTION_KEYS}
    keys |= {"alignments": "sheet.tsv", "observed": "observed.tsv", "analysis": settings}
    keys["grouping"] = study.model.partition.grouping
    sheet = data_table(replace(study, as_read={}))
    (folder / "sheet.tsv").write_bytes(to_tsv(sheet[SHEET_COLUMNS.split()], digits=None))
    observed = statistics_table(study.layout, study.observed)
    (folder / "observed.tsv").write_bytes(to_tsv(observed, digits=None))
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))
    return folder / "study.yaml"


class Usage(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    megabytes: float  # of the largest job


def posterior_usage(study: Study, cores: int) -> Usage:
    """Run rejection with the study's layout, statistics and settings, up to the posterior."""
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        prepare(Command(str(written(study, work))), work)
        arguments = [*snakemake_arguments(cores, None), "--until", "adjust_glm"]
        before, start = children_seconds(), time.monotonic()
        assert run_snakemake(arguments, work, work / "log", cancel=False).status == 0
        wall, cpu = time.monotonic() - start, children_seconds() - before
        jobs = [pd.read_csv(path, sep="\t") for path in work.glob("**/benchmarks/**/*.tsv")]
    return Usage(wall, cpu, pd.concat(jobs)["max_rss"].max())


def rejection_run(draws: int, cores: int) -> Usage:
    """It keeps the paper's share of accepted draws."""
    settings = replace(PHILIPPINES.settings, draws=draws, accept=draws // 2000, standardize=10_000)
    return posterior_usage(replace(PHILIPPINES, settings=settings), cores)


def children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def whole_job() -> Iterator[Row]:
    draws = 8_000_000
    rejection_run(400_000, 2)  # compiles
    one_core, seconds, _ = rejection_run(draws, 1)
    ours, msprime = draws * 22 / seconds, bare_msprime_loci_per_second(PHILIPPINES.model)
    detail = f"{ours:,.0f} (with those skipped) and {msprime:,.0f} loci per CPU second"
    yield Row("sorted rejection / msprime's trees and mutations", ours / msprime, detail, 1500)
    two_cores, *_ = rejection_run(draws, 2)
    yield Row("two cores / one", one_core / two_cores, f"{two_cores:.0f} and {one_core:.0f} s", 1.8)


def many_queries() -> Iterator[Row]:
    def vectors(purpose: str, draws: int) -> np.ndarray:
        choice = StatisticsChoice(PAPER_STATISTICS, moments=1, sorted=True)
        sampler = Sampler(SeededModel(VALIDATION.model, seed=1, purpose=purpose), choice)
        return np.concatenate([part for _, part in sampler.simulate(range(draws))])

    table, queries = vectors("prior", 1_000_000).astype(np.float32), vectors("data", 10_000)
    weights = 1 / table.std(axis=0, dtype=float)

    def search(some: np.ndarray) -> np.ndarray:
        return nearest_rows(lambda: iter([table]), len(table), some, weights, 1000)

    scaled, targets = (
        (table * weights).astype(np.float32),
        (queries[:30] * weights).astype(np.float32),
    )
    search(queries[:2])  # compiles
    ours = cpu_seconds(lambda: search(queries)) / len(queries)
    plain = cpu_seconds(
        lambda: [((scaled - t) ** 2).sum(axis=1).argpartition(1000)[0] for t in targets]
    )
    plain /= len(targets)
    detail = f"{ours * 1e3:.2f} and {plain * 1e3:.0f} ms a query"
    yield Row("many queries on 10^6 x 32 / plain NumPy", plain / ours, detail, 80)


def screening_cost(
    draws: int = 100_000, pairs: int = 8, loci: int = 1, n: int = 10
) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the jobs of one ordered rejection."""
    row = VALIDATION.layout.alignments[0]._replace(n1=n, n2=n)
    rows = (row._replace(pair=str(p), locus=str(i)) for p in range(pairs) for i in range(loci))
    model = replace(VALIDATION.model, layout=Layout(tuple(rows)))
    *_, observed = next(Simulator(model, seed=1, purpose="data").simulate(range(1)))
    settings = Settings(method="rejection", draws=draws)
    study = replace(VALIDATION, models={"main": model}, settings=settings, observed=observed[0])
    usage = posterior_usage(study, cores=1)
    return usage.cpu_seconds, usage.megabytes


def growth() -> Iterator[Row]:
    screening_cost(draws=2000)  # compiles
    base_seconds, base_megabytes = screening_cost()
    sizes = {"draws": {"draws": 1_000_000}, "pairs": {"pairs": 80}, "loci": {"loci": 10}}
    for name, size in (sizes | {"sequences": {"n": 100}}).items():
        seconds, megabytes = screening_cost(**size)
        detail = f"{seconds:.0f} and {base_seconds:.0f} s"
        yield Row(f"ten times the {name}: time", seconds / base_seconds, detail, at_most=11)
        limit = 1.1 if name == "draws" else 1000 / base_megabytes
        detail = f"{megabytes:.0f} and {base_megabytes:.0f} MB"
        yield Row(
            f"ten times the {name}: memory", megabytes / base_megabytes, detail, at_most=limit
        )


def paper() -> Iterator[Row]:
    """From nothing. Its results are kept in results/benchmark."""
    folder = ROOT / "results/benchmark"
    shutil.rmtree(folder, ignore_errors=True)
    options = "--cores", "2", "--config", f"results={folder}"
    used = usage_of("snakemake", "paper", *options)
    detail = f"{used.cpu / 60:.0f} CPU minutes"
    yield Row("the paper on two cores, minutes", used.wall / 60, detail, at_most=100)
    yield Row("its largest job, MB", used.megabytes, "", at_most=1000)

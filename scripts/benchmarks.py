"""Speed and memory against their targets. Exits with 1 if one is missed."""

import argparse
import gzip
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from averaging_speed import averaging
from beside_release import examples, first_run, from_sequences, paper_tenth, starting, whole_run
from gene_tree_speed import gene_trees
from measuring import ROOT, Row, cpu_seconds, gecko_study, seconds_and_megabytes
from reading_speed import large_vcf, vcf

from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.launch.running import run_snakemake
from dpplib.launch.study_workflow import prepare, snakemake_arguments
from dpplib.model.distributions import fixed
from dpplib.model.layout import Layout
from dpplib.model.model import Model
from dpplib.options import Engine
from dpplib.pipeline.command import Command, with_options
from dpplib.pipeline.factorized import likelihood_designs
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.rejection.sampling import Sampler
from dpplib.posterior.rejection.search import nearest_rows
from dpplib.simulate.engines import SeededModel
from dpplib.simulate.msprime_engine import simulate_tree_sequence
from dpplib.simulate.simulator import Simulator
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.study.tables import data_table
from dpplib.study_files.settings import Settings
from dpplib.summaries.choice import StatisticsChoice
from dpplib.summaries.definitions import PAPER_STATISTICS
from dpplib.text.tsv import statistics_table, to_tsv

ECOEVOLITY_SECONDS = 599
TURNS = 20
REJECTION_KEYS = "method", "draws", "accept", "sorted", "standardize", "glm_grid"
SHEET_COLUMNS = "pair locus n1 n2 length kappa freq_a freq_c freq_g ploidy rate"
PHILIPPINES = load_study(ROOT / "config/philippines/dpp.yaml", grouping="legacy")
VALIDATION = load_study(ROOT / "config/validation/dpp.yaml", need_data=False)


def simulating_seconds(simulator: Simulator, draws: range) -> float:
    """Prior draws, simulation and statistics."""
    return cpu_seconds(lambda: sum(1 for _ in simulator.simulate(draws)))


def kernel_against_msprime(work: str, model: Model, loci: dict[Engine, int], target: int) -> Row:
    """They take turns at so many loci, as a machine's speed drifts within seconds."""
    rows, seconds = len(model.layout.alignments), dict.fromkeys(loci, 0.0)
    draws = {engine: count // rows for engine, count in loci.items()}
    simulators = {engine: Simulator(model, seed=1, engine=engine) for engine in loci}
    for simulator in simulators.values():
        simulating_seconds(simulator, range(1))  # compiles
    for turn in range(TURNS):
        for engine, count in draws.items():
            part = range(turn * count, (turn + 1) * count)
            seconds[engine] += simulating_seconds(simulators[engine], part)
    speed = {engine: TURNS * draws[engine] * rows / seconds[engine] for engine in loci}
    detail = f"{speed['kernel']:,.0f} and {speed['msprime']:,.0f} loci per CPU second"
    return Row(f"{work}, kernel / msprime", speed["kernel"] / speed["msprime"], detail, target)


def bare_msprime_loci_per_second(model: Model) -> float:
    """Trees and mutations alone."""
    simulator, rng = Simulator(model, seed=1), np.random.default_rng(1)
    histories, _ = simulator.histories(simulator.parameters(range(100)))
    rows = list(enumerate(model.layout.alignments))
    loci = [(row, histories.one(draw, i)) for draw in range(100) for i, row in rows]
    return len(loci) / cpu_seconds(
        lambda: [simulate_tree_sequence(*x, rng).num_sites for x in loci]
    )


def simulation() -> Iterator[Row]:
    for name, study, target in (("Philippine", PHILIPPINES, 800), ("validation", VALIDATION, 1800)):
        loci: dict[Engine, int] = {"kernel": 250_000, "msprime": 200}
        yield kernel_against_msprime(f"{name} layout", study.model, loci, target)


def recombination() -> Iterator[Row]:
    """The validation's layout and times, with theta and 4 N c both at its prior's mean."""
    theta = fixed(VALIDATION.model.demography.theta.mean)
    demography = replace(VALIDATION.model.demography, theta=theta, recombination=theta)
    model = replace(VALIDATION.model, demography=demography)
    yield kernel_against_msprime("with recombination", model, {"kernel": 5000, "msprime": 120}, 50)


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


def radseq() -> Iterator[Row]:
    """Needs the reference data."""
    if "DPPLIB_REFERENCE" not in os.environ:
        print("radseq is skipped: set DPPLIB_REFERENCE to the folder of reference data.")
        return
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(Path(os.environ["DPPLIB_REFERENCE"]).glob("genomic/geckos/loci/*")):
            study = gecko_study(Path(folder), path.name)
            plain = min(cpu_seconds(partial(gunzip_and_split, path)) for _ in range(3))
            ratios.append(min(cpu_seconds(partial(load_study, study)) for _ in range(3)) / plain)
        detail = f"the worst of {len(ratios)}; the median is {np.median(ratios):.1f}"
        yield Row("reading a gecko pair / gunzip and split", max(ratios), detail, at_most=10)
        _, megabytes = seconds_and_megabytes("dpplib", "stats", gecko_study(Path(folder), "*.gz"))
        yield Row("reading all 18, MB", megabytes, "", at_most=1000)


def gunzip_and_split(path: Path) -> None:
    with gzip.open(path, "rt") as file:
        file.read().splitlines()


def likelihood() -> Iterator[Row]:
    """Needs the reference data."""
    if "DPPLIB_REFERENCE" not in os.environ:
        print("likelihood is skipped: set DPPLIB_REFERENCE to the folder of reference data.")
        return
    config = "genomic/geckos-300-loci/configs/ecoevolity-config.yml"
    study = with_options(load_study(Path(os.environ["DPPLIB_REFERENCE"], config)))
    designs = likelihood_designs(study)

    def analyse() -> None:
        curves = {
            pair: likelihood_curve(designs[pair], study.pair_data[pair].sites) for pair in designs
        }
        combine_curves(study.model, curves, seed=1)

    analyse()  # compiles
    seconds = min(cpu_seconds(analyse) for _ in range(3))
    detail = f"1/{ECOEVOLITY_SECONDS / seconds:,.0f} of an ecoevolity chain on a 2 GHz Xeon"
    yield Row("three gecko curves and their posterior, CPU s", seconds, detail, at_most=0.6)
    with tempfile.TemporaryDirectory() as folder:
        for glob in ("C-*BabuyanClaro*", "C-*"):  # the first compiles
            start, options = time.monotonic(), ("--out", f"{folder}/out", "--cores", "2", "--force")
            options += ("--history", "stated")
            _, megabytes = seconds_and_megabytes(
                "dpplib", "run", gecko_study(Path(folder), glob), *options
            )
        seconds, detail = time.monotonic() - start, f"on two cores; at most {megabytes:.0f} MB"
        yield Row("eight Cyrtodactylus pairs to the report, s", seconds, detail, at_most=90)
        study, start = gecko_study(Path(folder), "C-*"), time.monotonic()
        study.write_text(study.read_text().replace("priors: {", "priors: {migration: exp(0.1), "))
        seconds_and_megabytes("dpplib", "run", study, *options)
        yield Row("the same with migration, s", time.monotonic() - start, "", at_most=600)


def paper() -> Iterator[Row]:
    """From nothing. Its results are kept in results/benchmark."""
    folder, start = ROOT / "results/benchmark", time.monotonic()
    shutil.rmtree(folder, ignore_errors=True)
    options = "--cores", "2", "--config", f"results={folder}"
    seconds, megabytes = seconds_and_megabytes("snakemake", "paper", *options)
    minutes, detail = (time.monotonic() - start) / 60, f"{seconds / 60:.0f} CPU minutes"
    yield Row("the paper on two cores, minutes", minutes, detail, at_most=100)
    yield Row("its largest job, MB", megabytes, "", at_most=1000)


def main() -> None:
    usual = simulation, recombination, whole_job, many_queries, growth, radseq, vcf, likelihood
    usual += averaging, gene_trees
    usual += starting, first_run, examples, whole_run, from_sequences
    slow = large_vcf, paper_tenth, paper
    parts = {part.__name__: part for part in (*usual, *slow)}
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(parts)}; by default not the last three"
    )
    chosen = parser.parse_args().parts or [part.__name__ for part in usual]
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    missed = False
    for row in (row for name in chosen for row in parts[name]()):
        met = row.at_least <= row.value <= row.at_most
        target = f">= {row.at_least:g}" if row.at_least > 0 else f"<= {row.at_most:.4g}"
        verdict = "met" if met else "MISSED"
        print(f"{row.work:50}{row.value:9,.2f}  {target:10}{verdict:7}{row.detail}", flush=True)
        missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()

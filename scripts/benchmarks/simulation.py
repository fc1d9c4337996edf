"""The speed of our simulator beside that of msprime."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scripts.benchmarks.measuring import Row, cpu_seconds
from scripts.verification.studies import ROOT

from dpplib.model.distributions import fixed
from dpplib.model.model import Model
from dpplib.options import Engine
from dpplib.simulate.msprime_engine import simulate_tree_sequence
from dpplib.simulate.simulator import Simulator
from dpplib.study.load import load_study

TURNS = 20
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

"""How often curves that are averaged over histories hold the truth, and how narrow they are."""

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import msprime
import numpy as np
import pandas as pd
from scripts.verification.cache import table
from scripts.verification.messy_pairs import (
    COMPLICATIONS,
    Faults,
    Pair,
    Scenario,
    between,
    plain,
    simulate_sites,
)
from scripts.verification.studies import gecko_study

from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.curve import Curve
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.formats.detect import HowToCut, read_data_file
from dpplib.model.demography import THETAS, Demography
from dpplib.model.distributions import exponential, gamma
from dpplib.model.history import History
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Alignment, Comparison, Layout
from dpplib.model.model import Model
from dpplib.model.parameters import ParameterSpace
from dpplib.model.partitions import PartitionPrior, concentration_for
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.sites.counting import count_sites
from dpplib.study.load import load_study
from dpplib.summaries.sites import SiteCounts
from dpplib.text.reading import Reading

FAMILY = HistoryFamily()
TIME, DEMOGRAPHY = exponential(0.005), Demography(gamma(3, 0.001), locus_rates=False)
QUANTILES = np.array([0.025, 0.5, 0.975])
# The loci of plain pairs: how many, their sites, and how many of them are far longer.
LENGTHS = {"short": (5000, 90, 0), "long": (60, 1500, 0), "one long among short": (61, 90, 1)}


def design_for(loci: int) -> LikelihoodDesign:
    ones = np.ones(loci)
    return LikelihoodDesign(ones, ones, 4.0, True, DEMOGRAPHY, TIME, 1.0, Comparison.SPLIT)


def analysed(design: LikelihoodDesign, sites: SiteCounts) -> dict[str, Any]:
    start = time.process_time()
    curve, average = fit_averaged(design, FAMILY, sites)
    seconds = time.process_time() - start
    stated = likelihood_curve(design, sites)
    found = {"seconds": seconds, "averaged": curve, "stated": stated, "histories": average}
    for name in ("averaged", "stated"):
        found[name] = found[name]._replace(alone=None, given_time=None)
        quantiles = found[name].time_quantiles(design.time, QUANTILES)
        found |= dict(
            zip((f"{name} lower", name + " median", f"{name} upper"), quantiles, strict=True)
        )
    return found


def simulated(pair: Pair, scenario: Scenario, rng: np.random.Generator) -> dict[str, Any]:
    sites = simulate_sites(pair, scenario, rng)
    return pair._asdict() | analysed(design_for(pair.loci), sites)


def random_pair(time: float, thetas: Iterable[float], rng: np.random.Generator) -> Pair:
    loci = int(np.exp(rng.uniform(np.log(2000), np.log(20_000))))
    return Pair(time, tuple(thetas), loci, tuple(rng.integers(2, 11, 2).tolist()))


def for_msprime(history: History) -> msprime.Demography:
    today, split = history.descendants[0], history.descendants[-1].end
    demography = plain(
        Pair(split, (today.theta_1, today.theta_2, history.ancestor[0].theta), 0, ())
    )
    for start, epoch in zip(
        [0, *(e.end for e in history.descendants)], history.descendants, strict=False
    ):
        for name, other, side in (("one", "two", "1"), ("two", "one", "2")):
            size, rate = getattr(epoch, f"theta_{side}") / 2, getattr(epoch, f"migration_{side}")
            demography.add_population_parameters_change(start, initial_size=size, population=name)
            demography.add_migration_rate_change(start, rate=rate, source=name, dest=other)
    near, far = history.ancestor
    demography.add_population_parameters_change(
        near.end, initial_size=far.theta / 2, population="ancestor"
    )
    if third := history.unsampled:
        demography.add_population(name="unsampled", initial_size=near.theta / 2)
        demography.add_population_parameters_change(
            near.end, initial_size=far.theta / 2, population="unsampled"
        )
        name, share = ("one", third.share_1) if third.share_1 else ("two", third.share_2)
        demography.add_mass_migration(
            split * 0.9999, source=name, dest="unsampled", proportion=share
        )
        demography.add_mass_migration(
            third.parted, source="unsampled", dest="ancestor", proportion=1
        )
    return demography


def of_the_family(number: int) -> dict[str, Any]:
    rng, demography = np.random.default_rng([1, number]), replace(DEMOGRAPHY, family=FAMILY)
    space = ParameterSpace(demography, TIME, FAMILY.artefact_priors)
    values = space.values(space.draw_from_prior(rng, 1))
    drawn = {name: float(value[0]) for name, value in values.items()}
    pair = random_pair(drawn["time"], (drawn[name] for name in THETAS), rng)
    faults = Faults(
        miscalls=drawn["miscalls"],
        heterozygous_sites=drawn["paralogs"],
        paralog_reads=drawn["paralog_reads"],
        noisy_sites=drawn["noisy_sites"],
    )
    scenario = Scenario(for_msprime(demography.histories(values, 1).one(0)), faults)
    member = FAMILY.members[FAMILY.picked(values["member"])[0]]
    return {"kind": f"gene flow: {member.gene_flow}"} | simulated(pair, scenario, rng)


def outside_the_family(number: int) -> dict[str, Any]:
    rng = np.random.default_rng([2, number])
    kind, complicate = list(COMPLICATIONS.items())[number % len(COMPLICATIONS)]
    pair = random_pair(
        float(TIME.quantile(rng.random())), DEMOGRAPHY.theta.quantile(rng.random(3)), rng
    )
    return {"kind": kind} | simulated(pair, complicate(pair, rng), rng)


def at_one_time(time: float, number: int) -> dict[str, Any]:
    """The first has no complication."""
    rng = np.random.default_rng([3, number, round(time * 1e6)])
    pair = Pair(time, tuple(DEMOGRAPHY.theta.quantile(rng.random(3))), 12_000, (4, 4))
    kinds = [("none", lambda pair, _: Scenario(plain(pair))), *COMPLICATIONS.items()]
    kind, complicate = kinds[number]
    return {"kind": kind} | simulated(pair, complicate(pair, rng), rng)


def coverage(found: pd.DataFrame) -> str:
    columns = {}
    for name in ("averaged", "stated"):
        lower, upper = found[f"{name} lower"], found[f"{name} upper"]
        columns[f"{name} covers"] = (lower <= found["time"]) & (found["time"] <= upper)
        columns[f"{name} fold"] = upper / lower
    scores = pd.concat([pd.DataFrame(columns).assign(kind=kind) for kind in (found["kind"], "all")])
    summaries = {name: "mean" if "covers" in name else "median" for name in columns}
    by_kind = scores.groupby("kind", sort=False)
    return by_kind.agg(summaries).assign(pairs=by_kind.size()).round(3).to_string()


def in_family(pool: Executor) -> Iterator[str]:
    yield coverage(table(pool, of_the_family, ((number,) for number in range(300))))


def out_of_family(pool: Executor) -> Iterator[str]:
    numbers = range(20 * len(COMPLICATIONS))
    yield coverage(table(pool, outside_the_family, ((number,) for number in numbers)))


def plain_pair(lengths: str, number: int) -> dict[str, Any]:
    """A pair with constant sizes and no gene flow, whose loci have one of the LENGTHS."""
    rng, (loci, sites, long_loci) = np.random.default_rng([4, number]), LENGTHS[lengths]
    thetas = tuple(DEMOGRAPHY.theta.quantile(rng.random(3)))
    pair = Pair(between(rng, 0.0005, 0.01), thetas, loci, (4, 4), sites)
    found = simulated(pair, Scenario(plain(pair), long_loci=long_loci), rng)
    return found | {"kind": lengths, "p_gene_flow": found["histories"].histories.p_gene_flow}


def plain_pairs(pool: Executor) -> Iterator[str]:
    found = table(pool, plain_pair, ((kind, number) for kind in LENGTHS for number in range(20)))
    yield coverage(found)
    flowing = (found["p_gene_flow"] > 0.95).groupby(found["kind"], sort=False).sum()
    yield f"Given gene flow with probability over 0.95\n{flowing.to_string()}"


def combined(curves: Iterable[Curve], expected: float | None = None) -> tuple[Any, np.ndarray]:
    """The posterior, and the prior on the number of events: by default, that of a study."""
    by_pair = {str(place): curve for place, curve in enumerate(curves)}
    layout = Layout(tuple(Alignment(pair, "", 8, 8, 90) for pair in by_pair))
    count = len(by_pair)
    concentration = concentration_for(expected or (count + 1) / 2, count, None if expected else 1.5)
    events = PartitionPrior("dirichlet", concentration)
    posterior = combine_curves(Model(layout, events, TIME, DEMOGRAPHY, 1.0), by_pair, seed=1)
    return posterior, events.n_events_probabilities(count)


def sharing(pool: Executor) -> Iterator[str]:
    dozen = table(pool, at_one_time, ((0.002, number) for number in range(12)))
    older = table(pool, at_one_time, ((0.008, number) for number in range(0, 12, 2)))
    yield coverage(pd.concat([dozen, older], ignore_index=True))
    for name in ("averaged", "stated"):
        posterior, prior = combined(dozen[name])
        one = posterior.n_events[0]
        odds = one / (1 - one) / (prior[0] / (1 - prior[0]))
        mode = posterior.n_events.argmax() + 1
        yield f"{name}, one time: P(one event) {one:.3g}, Bayes factor {odds:.3g}, mode {mode}"
        events = combined([*dozen[name][1::2], *older[name]])[0].events
        between = (events[:, :6, None] == events[:, None, 6:]).mean(axis=0)
        yield f"{name}, fourfold apart: sharing mean {between.mean():.3g}, max {between.max():.3g}"


def gecko(name: str, part: str) -> dict[str, Any]:
    """Analyse a pair whole with a seed, or a half of its loci or of its animals."""
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(gecko_study(Path(folder), name))
    (data,), (kind, which) = study.pair_data.values(), part.split("_")
    design, sites = LikelihoodDesign.of(study.model, 0), data.sites
    if kind == "seed":
        design = replace(design, seed=int(which))
    elif kind == "loci":
        sites = sites.of_loci(np.arange(len(design.rates)) % 2 == int(which))
    elif min(data.animals) < 4:
        return {"pair": name, "part": part}
    else:
        sites = half_of_the_animals(gecko_folder() / name, data.populations, int(which))
    ones = np.ones(sites.locus.max() + 1)
    found = analysed(replace(design, ploidies=ones, rates=ones), sites)
    return {"pair": name, "part": part} | found


def half_of_the_animals(path: Path, populations: tuple[str, str], which: int) -> SiteCounts:
    (matrix,) = read_data_file(Reading(), path, HowToCut()).matrices
    first, second = (
        matrix.calls[[i for i, name in enumerate(matrix.names) if name.endswith(f"_{population}")]]
        for population in populations
    )
    halves = first[which::2], second[which::2]
    return count_sites(*halves, matrix.starts, diploid=True, missing="by_site").sites


def gecko_folder() -> Path:
    return Path(os.environ["DPPLIB_REFERENCE"], "genomic/geckos/loci")


def gecko_names() -> list[str]:
    return sorted(path.name for path in gecko_folder().glob("*.gz"))


def genus_answer(found: pd.DataFrame) -> Iterator[str]:
    for name in ("averaged", "stated"):
        posterior, prior = combined(found[name], expected=5)
        yield f"{name}: P(events) {posterior.n_events.round(3)}; prior of one {prior[0]:.4f}"
    for row in found.to_dict("records"):
        average = row["histories"]
        shares = average.histories
        learned = np.round([shares.p_gene_flow, shares.p_size_change, shares.p_unsampled], 2)
        averaged, stated = (
            [round(1000 * float(row[f"{name} {end}"]), 2) for end in ("median", "lower", "upper")]
            for name in ("averaged", "stated")
        )
        widened = average.misfit.divisor**0.5
        yield f"{row['pair']}: {averaged}, {stated}, flow, size, third {learned}, x {widened:.1f}"


def geckos(pool: Executor) -> Iterator[str]:
    """Needs the reference data. Times are per 1,000 sites."""
    names = gecko_names()
    for genus in "CG":
        yield from genus_answer(table(pool, gecko, ((n, "seed_1") for n in names if n[0] == genus)))


def gecko_seeds(pool: Executor) -> Iterator[str]:
    """Needs the reference data. Times are per 1,000 sites."""
    cases = ((name, f"seed_{seed}") for seed in range(1, 6) for name in gecko_names())
    found = table(pool, gecko, cases)
    found["interval"] = found["averaged upper"] - found["averaged lower"]
    by_pair = found.groupby("pair")
    medians = 1000 * found.pivot_table("averaged median", "pair", "part")
    moved = by_pair["averaged median"].agg(np.ptp) / by_pair["interval"].mean()
    yield medians.assign(moved=moved, seconds=by_pair["seconds"].mean()).round(3).to_string()


def gecko_halves(pool: Executor) -> Iterator[str]:
    """Needs the reference data. Times are per 1,000 sites."""
    names = gecko_names()
    for kind, halves in (("loci", "01"), ("animals", "01")):
        one, other = (
            table(pool, gecko, ((name, f"{kind}_{half}") for name in names))
            .set_index("pair")
            .filter(regex="averaged |seconds")
            .rename(columns=lambda column: column.removeprefix("averaged "))
            .dropna()
            for half in halves
        )
        gaps = (one["median"] - other["median"]).abs() / (one["upper"] - one["lower"])
        overlap = (one["lower"] < other["upper"]) & (other["lower"] < one["upper"])
        both = pd.concat(
            [half[["median", "lower", "upper"]] * 1000 for half in (one, other)], axis=1
        )
        shown = both.assign(gap_over_interval=gaps, overlap=overlap, seconds=one["seconds"])
        yield f"By {kind}\n{shown.round(2).to_string()}"

"""The speed of curves that are averaged over histories."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import moments
import numpy as np
from scripts.benchmarks.measuring import Row, cpu_seconds
from scripts.verification.histories import FAMILY, design_for
from scripts.verification.messy_pairs import Pair, Scenario, counted, plain, simulate_calls
from scripts.verification.studies import gecko_study

from dpplib.curves.averaged.artefacts import called_sites
from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import MOST_COPIES_COMPARED
from dpplib.curves.likelihood.moments import QUICK
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import by_moments, complete_patterns
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.model.history import Histories
from dpplib.model.named_histories import paper
from dpplib.pipeline.command import with_options
from dpplib.study.load import load_study
from dpplib.summaries.sites import SiteCounts, constant_sites

_AT_ONCE = 384  # histories, as the sampler asks for them


def _against_moments() -> Row:
    """A split 2 N generations ago, and 4 N m = 0.4 each way since."""
    sample = constant_sites(np.zeros(1), np.array([[10, 10]]), np.ones(1))
    (patterns,) = patterns_of(design_for(1), sample, constant_sites=True)
    histories = Histories.of(paper(np.full(_AT_ONCE, 0.002), 0.004, 0.004, 0.004, 0.4))
    spectra = partial(by_moments, complete_patterns(patterns), histories, contour=QUICK)
    spectrum = partial(moments.Demographics2D.split_mig, (1, 1, 1, 0.2), (10, 10))
    ours, theirs = np.min(
        [[cpu_seconds(spectra), cpu_seconds(spectrum)] for _ in range(20)], axis=0
    )
    detail = f"{ours / _AT_ONCE * 1e6:.1f} us and {theirs * 1e3:.1f} ms"
    return Row("a spectrum of 10 + 10, moments / ours", theirs * _AT_ONCE / ours, detail, 500)


def _sites(animals: int) -> SiteCounts:
    pair, rng = Pair(0.002, (0.003,) * 3, 4000, (animals, animals)), np.random.default_rng(1)
    return counted(pair, simulate_calls(pair, Scenario(plain(pair)), rng))


def _by_patterns() -> Iterator[Row]:
    design, costs = design_for(4000), {}
    for animals in (3, 5, 50):
        sites = _sites(animals)
        (patterns,) = called_sites(design, sites, True).classes
        costs[animals] = (
            cpu_seconds(partial(fit_averaged, design, FAMILY, sites)),
            len(patterns.weights),
        )
    time_grows, patterns_grow = np.divide(costs[5], costs[3])
    detail = f"{time_grows:.1f} and {patterns_grow:.1f} times, from 3 to 5 animals a side"
    yield Row("growth of time / growth of patterns", time_grows / patterns_grow, detail, at_most=1)
    yield Row("an averaged curve of 50 + 50 animals, CPU s", costs[50][0], "", at_most=20)


def _by_animals() -> Row:
    """All that `run` fits for a pair: its averaged curve, and the stated one that is shown too."""
    design, seconds = replace(design_for(4000), most_copies=MOST_COPIES_COMPARED), {}
    for animals in (10, 100):
        sites = _sites(animals)
        fits = (
            partial(fit_averaged, design, FAMILY, sites),
            partial(likelihood_curve, design, sites),
        )
        seconds[animals] = sum(map(cpu_seconds, fits))
    detail = f"{seconds[100]:.1f} and {seconds[10]:.1f} CPU s"
    return Row(
        "a pair's curves, 100 / 10 animals a side", seconds[100] / seconds[10], detail, at_most=2
    )


def _geckos() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        study = with_options(load_study(gecko_study(Path(folder), "C-*")))
    seconds = [
        cpu_seconds(partial(fit_averaged, likelihood_design(study, pair), study.family, data.sites))
        for pair, data in study.pair_data.items()
    ]
    detail = f"the median is {np.median(seconds):.1f}"
    return Row("the slowest gecko's averaged curve, CPU s", max(seconds), detail, at_most=20)


def averaging() -> Iterator[Row]:
    """The geckos need the reference data."""
    yield _against_moments()
    yield from _by_patterns()
    yield _by_animals()
    if "DPPLIB_REFERENCE" in os.environ:
        yield _geckos()

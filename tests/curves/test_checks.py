"""Each check of fit fires on its own fault, and few fire on data from the model."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from builders import layout, model, simulate
from dpplib.curves.learned.checks import StatisticsFit, check_statistics, median_time
from dpplib.curves.learned.design import CurveDesign
from dpplib.curves.learned.regression_abc import SimulatedPair, posterior_draws
from dpplib.curves.likelihood.checks.of_sites import check_sites, stated_fit
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.methods.likelihood import spectrum_figure
from dpplib.model.distributions import exponential, fixed, gamma
from dpplib.model.layout import Comparison, Layout
from dpplib.plots.figures import draw_figure
from dpplib.plots.rows import figure_rows
from dpplib.report.fit import fit_table, fit_warnings, spectrum_table
from dpplib.report.methods import _checks_of_fit
from dpplib.runtime.arrays import take
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.sites.pair_data import PairData
from dpplib.study.load import load_study
from dpplib.study.study import Study
from studies import write

PRIORS = {"time": exponential(0.005), "theta": gamma(3, 0.0015), "locus_rates": False}
TRUTH = {"time": fixed(0.003), "theta": fixed(0.004), "locus_rates": False}
MANY, FEW = layout(loci=1500, n1=6, n2=6, length=150), layout(loci=30, n1=8, n2=8, length=1000)
SPECTRUM = spectrum_figure(["p"])


def sites_of(truth, draw=0):
    return simulate_sites(
        Simulator(truth, seed=1), draw, 0, complete_calls(truth.layout.alignments)
    )


def fit_of_sites(assumed, sites, linkage="loci"):
    design, data = (
        LikelihoodDesign.of(assumed, 0, linkage=linkage),
        PairData(sites, ("", ""), (3, 3), 0, True),
    )
    fit = stated_fit(design, data, likelihood_curve(design, sites))
    found = check_sites("p", assumed.layout.loci, design, data, fit)
    return SimpleNamespace(checks=fit_table([found]), spectrum=spectrum_table([found]))


def fit_of_statistics(assumed, statistics):
    pair = SimulatedPair(CurveDesign.of(Study("", {"main": assumed}), 0), assumed.time, statistics)
    fit = StatisticsFit(*posterior_draws(pair), {}, lambda changed, kept: median_time(changed))
    return fit_table([check_statistics("p", assumed.layout.loci, pair, fit)])


def flagged(kind, truth=None, assumed=None, paralogs=0):
    sample = MANY if kind == "sites" else FEW
    rows = [
        row._replace(rate=20) if i < paralogs else row for i, row in enumerate(sample.alignments)
    ]
    true = model(Layout(tuple(rows)), **TRUTH | (truth or {}))
    base = model(sample, **PRIORS | (assumed or {}))
    if kind == "sites":
        table = fit_of_sites(base, sites_of(true)).checks
    else:
        table = fit_of_statistics(base, simulate(true, 1)[0])
    return table[table["flagged"]].set_index("check", drop=False)


both_kinds = pytest.mark.parametrize("kind", ["sites", "statistics"])


@both_kinds
def test_gene_flow(kind):
    truth = {"time": fixed(0.015), "migration": fixed(0.1)}
    found = flagged(kind, truth)
    row = found.loc["gene_flow"]
    assert abs(row.time_otherwise - 0.015) < abs(row.time_alone - 0.015)
    assert (
        "gene flow in p," in (warning := fit_warnings(found, {"p": ""})[0])
        and "`migration: " in warning
    )
    assert flagged(kind, truth, {"migration": exponential(0.1)}).empty


@both_kinds
@pytest.mark.parametrize(
    ("check", "truth", "assumed"),
    [
        ("prior_theta", {}, {"theta": gamma(20, 0.001)}),
        (
            "prior_ancestor",
            {"ancestral_theta": fixed(0.016)},
            {"ancestral_ratio": gamma(30, 1 / 30)},
        ),
        ("prior_time", {}, {"time": gamma(30, 0.0004)}),
    ],
)
def test_a_prior_in_conflict(kind, check, truth, assumed):
    row = flagged(kind, truth, assumed).loc[check]
    assert row.time_otherwise == pytest.approx(0.003, rel=0.15 if kind == "sites" else 0.5)


@pytest.mark.parametrize(("kind", "paralogs"), [("sites", 15), ("statistics", 1)])
def test_paralogs(kind, paralogs):
    row = flagged(kind, paralogs=paralogs).loc["odd_loci"]
    assert set(row.note.split(", ")) == {f"locus{i}" for i in range(paralogs)}
    assert abs(row.time_otherwise - 0.003) < abs(row.time_alone - 0.003)


def test_lost_singletons():
    sites = sites_of(model(MANY, **TRUTH))
    is_lost = (sites.copies.sum(axis=1).max(axis=1) == 11) & (np.arange(len(sites.sites)) % 3 == 0)
    checks = fit_of_sites(model(MANY, **PRIORS), take(sites, np.flatnonzero(~is_lost))).checks
    row = checks.set_index("check").loc["singletons"]
    assert row.flagged and row.observed < row.expected_lower


def test_the_methods_name_the_failed_checks_and_their_pairs():
    fit = pd.DataFrame(
        [
            ("a", "singletons", True),
            ("a", "prior_time", True),
            ("b", "singletons", False),
            ("b", "prior_time", True),
        ],
        columns=["pair", "check", "flagged"],
    )
    study = Study("", {"main": model(layout(2))})
    *_, failed = _checks_of_fit(study, fit)
    assert failed == 'These checks failed: "Singletons" for a; "Prior on time" for each pair.'
    *_, passed = _checks_of_fit(study, fit.assign(flagged=False))
    assert passed == "No check failed."


def test_growth_shows_in_tajimas_d():
    growth = {"time": fixed(0.004), "theta": fixed(0.5), "bottleneck": fixed(1e-4)}
    assert (
        "tajima_d"
        in flagged("statistics", growth, {"theta": exponential(0.01), "tying": "all"}).index
    )


def test_fixed_and_shared_variants_are_counted_and_pictured():
    sites = sites_of(model(MANY, **TRUTH | {"time": fixed(0.001)}))
    found = fit_of_sites(model(MANY, **PRIORS), sites)
    checks, spectrum = found.checks, found.spectrum
    in_1, in_2 = ((sites.copies > 0).sum(axis=2) > 1).T
    observed = checks.set_index("check")["observed"]
    assert observed["shared_variants"] == pytest.approx((in_1 & in_2).sum(), rel=0.03)
    assert observed["fixed_differences"] == pytest.approx(
        (sites.is_variable & ~in_1 & ~in_2).sum(), rel=0.03
    )
    assert spectrum[["observed", "fitted"]].sum().tolist() == pytest.approx(
        [sites.is_variable.sum()] * 2, rel=0.01
    )
    assert np.corrcoef(spectrum["observed"], spectrum["fitted"])[0, 1] > 0.99


def test_few_pairs_from_the_model_get_a_warning():
    """scripts/calibrate has more. At a rate of 5%, over 6 in 50 has a chance of 1%."""
    many = model(layout(loci=100, n1=4, n2=4, length=500), **PRIORS | {"locus_rates": True})
    tables = [fit_of_sites(many, sites_of(many, draw)).checks for draw in range(30)]
    one = replace(many, layout=layout())
    tables += [fit_of_statistics(one, own) for own in simulate(one, 20)]
    assert sum(table["flagged"].any() for table in tables) <= 6


def test_the_published_prior_on_the_ancestor_of_maestre_de_campo(reference, tmp_path):
    (file,) = (reference / "genomic/geckos/loci").glob("G-*MaestreDeCampo*")
    text = f"""alignments: '{file}'\npopulations: {{pattern: '_([^_]+)$'}}
time_unit: substitutions
priors:
  time: exponential(mean=0.005)
  theta: gamma(4, 0.004)
  ancestral_theta_ratio: gamma(100, 0.01)
"""
    study = load_study(write(tmp_path, {"study.yaml": text}))
    (data,) = study.pair_data.values()
    checks = fit_of_sites(study.model, data.sites, "none").checks.set_index("check")
    ancestor, flow = checks.loc["prior_ancestor"], checks.loc["gene_flow"]
    assert ancestor.flagged and flow.flagged
    # As an independent implementation found them, with sites taken as unlinked.
    found = ancestor.observed, ancestor.time_alone, ancestor.time_otherwise, flow.time_otherwise
    assert found == pytest.approx((4.7, 0.00097, 0.00054, 0.0024), rel=0.1)


@pytest.mark.parametrize(
    ("row", "priors", "only_snps"),
    [
        ({}, {}, True),
        ({"n2": 0, "comparison": Comparison.SIZE_CHANGE}, {}, False),
        ({"n1": 1, "n2": 1}, {}, False),
        ({"length": 1}, {"time": fixed(1e-6), "theta": fixed(1e-6)}, False),
        ({"n1": 30}, {"tying": "msbayes", "rate": gamma(20, 0.05)}, False),
    ],
    ids=["SNPs", "size change", "single copies", "nothing free or variable", "many copies"],
)
def test_unusual_pairs_are_checked_too(row, priors, only_snps):
    base = model(layout(loci=25, **row), **PRIORS | priors)
    sites, design = sites_of(base), LikelihoodDesign.of(base, 0)
    sites = take(sites, np.flatnonzero(sites.is_variable)) if only_snps else sites
    data = PairData(sites, ("", ""), (3, 3), 0, not only_snps)
    curve = likelihood_curve(design, sites, constant_sites=not only_snps)
    fit = check_sites("p", base.layout.loci, design, data, stated_fit(design, data, curve))
    assert fit_table([fit])["p_value"].between(0.001, 1).all()
    named = {"pair": ["p"], "population_1": "e", "population_2": "w", "missing_calls": 0.0}
    tables = {"spectrum": spectrum_table([fit]), "pairs": pd.DataFrame(named)}
    assert draw_figure(figure_rows(SPECTRUM, tables), SPECTRUM).png


def test_a_pair_with_nothing_free_is_checked():
    base = model(layout(), **TRUTH)
    assert fit_of_statistics(base, simulate(base, 1)[0])["p_value"].between(0.001, 1).all()

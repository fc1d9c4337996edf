"""The sampler against known integrals, and the averaged curve against known times."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from builders import layout, model
from dpplib.curves.averaged.artefacts import called_sites
from dpplib.curves.averaged.checks import averaged_fit
from dpplib.curves.averaged.curve import fit_averaged
from dpplib.curves.curve import Fitted
from dpplib.curves.likelihood.checks.of_sites import check_sites, stated_fit
from dpplib.curves.likelihood.curve import likelihood_curve, sampled_curve
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.integration import find_modes, integrate
from dpplib.curves.likelihood.marginal import is_sound, marginal_likelihood
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.sampling.tempering import Fit, Sampler
from dpplib.curves.likelihood.spectrum import log_likelihoods
from dpplib.model.distributions import exponential, fixed, gamma, lognormal, uniform
from dpplib.model.history_family import HistoryFamily, usual_priors
from dpplib.model.layout import Layout
from dpplib.model.parameters import ParameterSpace
from dpplib.report.fit import fit_table
from dpplib.runtime.arrays import take
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.sites.pair_data import PairData
from dpplib.study.load import load_study
from studies import write

PRIORS = {"time": exponential(0.005), "theta": gamma(3, 0.001), "locus_rates": False}
SHARES = np.array([0.025, 0.5, 0.975])


def family(sizes, gene_flow, **priors):
    weighed = (tuple((name, 1) for name in names.split()) for names in (sizes, gene_flow))
    usual = usual_priors(sizes.split(), gene_flow.split())
    return HistoryFamily(*weighed, tuple((usual | priors).items()))


def sites_of(truth):
    return simulate_sites(Simulator(truth, seed=1), 0, 0, complete_calls(truth.layout.alignments))


def design_of(sample, **options):
    return LikelihoodDesign.of(model(sample, **PRIORS), 0, **options)


class UnderNormalPrior:
    """The prior is standard normal in each of `size` coordinates."""

    def draw_from_prior(self, rng, count):
        return rng.standard_normal((self.size, count))

    def log_prior(self, points):
        return stats.norm.logpdf(points).sum(axis=0)


class TwoRidges(UnderNormalPrior):
    """x2 - x0 x1 / 2 lies within 0.01 of 0, or of 1.5."""

    size = 3

    def fit(self, points):
        gap = points[2] - points[0] * points[1] / 2
        near, far = stats.norm.logpdf(gap, 0, 0.01), stats.norm.logpdf(gap, 1.5, 0.01)
        return Fit(np.logaddexp(near, far), residuals=(np.abs(gap[None] - 0.75) - 0.75) / 0.01)


def sampled(target, *powers, seed=1):
    sampler = Sampler(target, np.random.default_rng(seed))
    for power in powers:
        sampler.temper_to(power, 512, 0.9)
    sampler.refine(512, 3)
    return sampler


def test_the_sampler_weighs_two_curved_ridges():
    sampler = sampled(TwoRidges(), 1)
    products = np.prod(np.random.default_rng(1).standard_normal((2, 10**6)), axis=0) / 2
    near, far = (stats.norm.pdf(products + shift).mean() for shift in (0, 1.5))
    x0, x1, x2 = sampler.draws.points
    assert sampler.log_evidence.mean() == pytest.approx(np.log(near + far), abs=0.15)
    assert (x2 - x0 * x1 / 2 > 0.75).mean() == pytest.approx(far / (near + far), abs=0.05)


class KinkedRidge(UnderNormalPrior):
    """Each of the last three coordinates lies within 0.02 of its `crest`."""

    size = 14

    def crest(self, points):
        return np.logaddexp(2 * points[0], 2 * points[1:4] + points[4:7]) / 2 - 1

    def fit(self, points):
        residuals = (points[-3:] - self.crest(points)) / 0.02
        return Fit((stats.norm.logpdf(residuals) - np.log(0.02)).sum(axis=0), residuals)


@pytest.mark.parametrize("powers", [[1], [4, 1]], ids=["up", "up and down"])
def test_the_sampler_finds_the_evidence_and_the_wings_of_a_kinked_ridge(powers):
    """Moves that are fitted to the particles lose the wings, and some of the evidence."""
    ridge, free = KinkedRidge(), np.random.default_rng(1).standard_normal((7, 400_000))
    weights = stats.norm.pdf(ridge.crest(free)).prod(axis=0)
    sampler = sampled(ridge, *powers)
    assert sampler.log_evidence.mean() == pytest.approx(np.log(weights.mean()), abs=0.25)
    expected = np.quantile(free[0], SHARES, weights=weights, method="inverted_cdf")
    in_the_wing, below_median, below_top = (np.mean(sampler.draws.points[0] < x) for x in expected)
    assert 0.0125 < in_the_wing < 0.05  # Particles enter and leave it slowly.
    assert [below_median, below_top] == pytest.approx([0.5, 0.975], abs=0.03)


def test_sampling_gives_the_curve_that_quadrature_gives():
    sample = layout(loci=2000, n1=4, n2=4, length=100)
    sites, design = sites_of(model(sample, **PRIORS)), design_of(sample)
    exact = marginal_likelihood(design, sites, finer=True)
    sampled = sampled_curve(design, sites, True, exact.divisor)
    times, found = (curve.time_quantiles(design.time, SHARES) for curve in (exact.curve, sampled))
    assert exact.is_sound and found == pytest.approx(times, abs=np.ptp(times) / 20)
    expected, found = (
        curve.at(times)[0, 1] + curve.log_constant for curve in (exact.curve, sampled)
    )
    assert found == pytest.approx(expected, abs=0.1)


def test_histories_are_weighed_by_their_mean_likelihood_over_the_prior():
    histories = family("constant founder", "none recent", miscalls=fixed(0), paralogs=fixed(0))
    sample = layout(loci=40, n1=3, n2=3, length=100)
    sites, design = sites_of(model(sample, **PRIORS)), design_of(sample, linkage="none")
    classes, rng, logs = (
        patterns_of(design, sites, constant_sites=True),
        np.random.default_rng(1),
        [],
    )
    for member in histories.members:
        demography = replace(design.demography, family=histories.only(member))
        space = ParameterSpace(demography, design.time)
        drawn = demography.histories(space.values(space.draw_from_prior(rng, 40_000)), 1)
        logs.append(logsumexp(log_likelihoods(classes, drawn)) - np.log(4 * 40_000))
    curve, average = fit_averaged(design, histories, sites)
    assert average.misfit.divisor == 1 and np.ptp(softmax(logs)) > 0.15
    found = [share.posterior for share in average.histories.shares]
    assert found == pytest.approx(softmax(logs), abs=0.03)
    times = design.time.quantile((np.arange(2000) + 0.5) / 2000)
    evidence = logsumexp(curve.at(times)) - np.log(2000) + curve.log_constant
    assert evidence == pytest.approx(logsumexp(logs), abs=0.1)


@pytest.fixture(scope="module")
def contact():
    """Secondary contact of two populations that grew tenfold since they split at 0.002."""
    values = {"growth": fixed(10), "migration": fixed(0.3), "flow_share": fixed(0.2)}
    truth = model(
        layout(loci=8000, n1=6, n2=6, length=100),
        time=fixed(0.002),
        theta=fixed(0.002),
        locus_rates=False,
        family=family("exponential", "recent", **values),
    )
    return truth.layout, sites_of(truth)


def fit(sample, sites, histories, constant_sites=True, **changes):
    """Under that family of histories or, without one, under the stated history."""
    design = replace(design_of(sample), **changes)
    data = PairData(sites, ("", ""), (3, 3), 0, constant_sites)
    if histories:
        fitted = fit_averaged(design, histories, sites, constant_sites=constant_sites)
        to_check = averaged_fit(design, histories, data, fitted)
    else:
        fitted = Fitted(likelihood_curve(design, sites, constant_sites=constant_sites), None)
        to_check = stated_fit(design, data, fitted.curve)
    checks = fit_table([check_sites("p", sample.loci, design, data, to_check)]).set_index("check")
    return fitted, fitted.curve.time_quantiles(design.time, SHARES), checks


def test_averaging_finds_a_time_that_the_stated_history_misses(contact):
    _, (low, _, high), _ = fit(*contact, None)
    assert not low < 0.002 < high
    fitted, (low, _, high), checks = fit(*contact, family("constant exponential", "none recent"))
    assert low < 0.002 < high < 2 * low
    assert fitted.details.histories.shares[-1].posterior > 0.99 and not checks["flagged"].any()
    fewest, most = np.quantile(fitted.details.histories.migration, [0.005, 0.995], axis=0)
    assert (fewest > 0.1).all() and (fewest < 0.3).all() and (most > 0.3).all() and (most < 1).all()


def test_a_family_that_does_not_fit_gives_a_wider_curve_and_says_so(contact):
    _, (low, _, high), _ = fit(*contact, None)
    fitted, (lower, _, higher), checks = fit(*contact, family("constant", "none"))
    assert higher / lower - 1 > 3 * (high / low - 1) and checks["flagged"]["spectrum"]
    assert any("No history fits" in remark.text for remark in fitted.curve.remarks)


@pytest.mark.parametrize(
    ("row", "only_snps"),
    [
        ({}, True),
        ({"length": 1}, True),
        ({"n1": 1, "n2": 1}, False),
        ({"length": 1}, False),
        ({"n1": 100}, False),
    ],
    ids=["SNPs", "no SNP", "single copies", "nothing variable", "many copies"],
)
def test_unusual_pairs_are_averaged_too(row, only_snps):
    sample = layout(loci=25, **row)
    sites = sites_of(model(sample, **PRIORS | {"time": fixed(0.002)}))
    sites = take(sites, np.flatnonzero(sites.is_variable)) if only_snps else sites
    _, (low, _, high), checks = fit(sample, sites, family("constant", "none"), not only_snps)
    _, (_, stated, _), _ = fit(sample, sites, None, not only_snps)
    assert low < stated < high and not checks["flagged"].any()


@pytest.mark.parametrize(("other_height", "sound"), [(-20, True), (0, False)])
def test_quadrature_is_not_trusted_beside_a_second_mode(other_height, sound):
    def density(_, points):
        bump = partial(stats.norm.logpdf, points[..., 0], scale=0.1)
        return np.logaddexp(bump(loc=-1), bump(loc=1) + other_height)

    space = ParameterSpace(model(theta=lognormal(1, 1), tying="all").demography)
    places = np.arange(9.0)
    modes = find_modes(density, places, np.full((9, 1), -0.8), -np.inf)
    integrals = integrate(density, places, modes, (5,))
    assert is_sound(density, space, places, integrals, np.zeros(9)) == sound
    assert not is_sound(density, space, places, integrals, np.eye(9)[3])


@pytest.mark.parametrize("name", ["Negros-Panay", "BabuyanClaro-Luzon"])
def test_a_bounded_rate_gives_geckos_no_spike(reference, tmp_path, name):
    """Only rate times time is known, so the interval must span most of the rate's twofold range."""
    (file,) = (reference / "genomic/geckos/loci").glob(f"C-*{name}*")
    text = f"alignments: '{file}'\npopulations: {{pattern: '_([^_]+)$'}}\n"
    text += (
        "time_unit: substitutions\npriors: {time: exponential(0.001), theta: exponential(0.002)}"
    )
    study = load_study(write(tmp_path, {"study.yaml": text}))
    changes = {"migration": exponential(0.1), "ancestral_ratio": gamma(2, 0.5)}
    demography = replace(study.model.demography, rate=uniform(0.67, 1.33), **changes)
    design = replace(LikelihoodDesign.of(study.model, 0), demography=demography)
    (data,) = study.pair_data.values()
    curve = likelihood_curve(design, data.sites)
    low, _, high = curve.time_quantiles(design.time, SHARES)
    assert high / low > 1.8 and np.abs(curve.error[curve.log_likelihood > -2]).max() < 0.5


def test_loci_with_rates_of_their_own_are_pooled():
    rates = np.random.default_rng(1).lognormal(0, 0.6, 2000)
    rows = layout(loci=2000, n1=4, n2=4, length=200).alignments
    sample = Layout(tuple(row._replace(rate=rate) for row, rate in zip(rows, rates, strict=True)))
    sites = sites_of(model(sample, time=fixed(0.002), theta=fixed(0.002), locus_rates=False))
    assert len(called_sites(design_of(sample), sites, True).classes) <= 4
    _, (low, _, high), _ = fit(sample, sites, family("constant", "none"))
    assert low < 0.002 < high < 1.5 * low


@pytest.mark.parametrize("time", [fixed(0.001), uniform(0.0005, 0.001)], ids=str)
def test_a_prior_on_time_that_rules_out_the_data_does_not_choose_the_history(contact, time):
    fitted, _, checks = fit(*contact, family("constant exponential", "recent"), time=time)
    assert fitted.details.histories.shares[-1].posterior > 0.99
    assert time.is_fixed or checks["flagged"]["prior_time"]

"""One history, as the likelihood, `moments`, the two kernels and msprime each read it."""

import demes
import moments
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import Z_LIMIT, layout, model, simulate, z_of_mean
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import joint_spectra
from dpplib.model.distributions import fixed
from dpplib.model.history import AncestralEpoch, Epoch, Histories, History, Unsampled
from dpplib.model.named_histories import HISTORIES, NamedHistory, paper
from dpplib.simulate.simulator import Simulator
from dpplib.simulate.sites import complete_calls, simulate_sites
from dpplib.summaries.sites import constant_sites

N1, N2, THETA = 5, 4, 0.004


def three_epochs(
    split, theta_1, theta_2, ancestor, one_way=1.0, other_way=0.15, growth=1.0, unsampled=0.0
):
    """Recent gene flow, then isolation, then early gene flow the other way round."""
    there, back = one_way / theta_1, other_way / theta_1
    return History(
        (
            Epoch(0.2 * split, theta_1, theta_2 / 2, there, back, size_ratio_1=1 / growth),
            Epoch(0.6 * split, theta_1 / 3, 2 * theta_2, size_ratio_2=growth**0.5),
            Epoch(split, 1.5 * theta_1, theta_2, 0.0, there / 2),
        ),
        (AncestralEpoch(ancestor / 2, end=1.3 * split), AncestralEpoch(2 * ancestor)),
        Unsampled(0.0, unsampled, 2.5 * split) if np.any(unsampled) else None,
    )


CASES = {
    "unequal migration": {},
    "with growth": {"growth": 6.0},
    "isolation": {"one_way": 0.0, "other_way": 0.0, "growth": 6.0},
    "a third population": {"one_way": 0.0, "other_way": 0.0, "unsampled": 0.3},
}
WRONG = {
    "unequal migration": {"one_way": 0.15, "other_way": 1.0},
    "with growth": {},
    "isolation": {"one_way": 0.0, "other_way": 0.0},
    "a third population": {"one_way": 0.0, "other_way": 0.0, "unsampled": 0.09},
}


def by_likelihood(history, states=4):
    sites = constant_sites(np.zeros(1), np.array([[N1, N2]]), np.ones(1))
    (patterns,) = patterns_of(LikelihoodDesign.of(model(), 0, states), sites, constant_sites=True)
    return joint_spectra(patterns, Histories.of(history)).tables[0]


@pytest.mark.parametrize("case", CASES)
def test_the_spectrum_is_that_of_moments(case):
    """`moments` has infinite sites, so theta is tiny. Its closure needs a larger sample."""
    theta, mutation_rate = 4e-6, 1e-10

    def ours(changes):
        return by_likelihood(three_epochs(*[theta] * 4, **changes), states=2).ravel()[1:-1]

    graph = three_epochs(*[theta] * 4, **CASES[case]).to_demes(mutation_rate)
    sampled = {"population_1": 30, "population_2": 30}
    derived = moments.Demes.SFS(demes.loads(demes.dumps(graph)), samples=sampled, u=mutation_rate)
    derived = derived.project([N1, N2]).data
    expected = ((derived + derived[::-1, ::-1]) / 2).ravel()[1:-1]
    assert ours(CASES[case]) == pytest.approx(expected, rel=0.005)
    assert ours(WRONG[case]) != pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("engine", "recombination", "loci"),
    [("kernel", 0, 4000), ("kernel", 0.004, 1000), ("msprime", 0, 50)],
)
def test_the_spectrum_is_that_of_the_simulators(monkeypatch, case, engine, recombination, loci):
    """At ploidy 1/2 and rate 2, so that scaling a history to a locus is tested too."""
    monkeypatch.setitem(HISTORIES, "three_epochs", NamedHistory(three_epochs, {}))
    base = model(
        layout(loci=loci, n1=N1, n2=N2, length=2000, ploidy=0.5, rate=2.0),
        time=fixed(THETA / 2),
        theta=fixed(THETA),
        locus_rates=False,
        recombination=fixed(recombination),
        named_history="three_epochs",
        named_priors=tuple((name, fixed(value)) for name, value in CASES[case].items()),
    )
    simulator, calls = (
        Simulator(base, seed=1, engine=engine),
        complete_calls(base.layout.alignments),
    )
    found = np.zeros((30, N1 + 1, N2 + 1))
    for draw, spectrum in enumerate(found):
        sites = simulate_sites(simulator, draw, 0, calls)
        copies = sites.copies[sites.is_variable][..., :4]
        np.add.at(spectrum, (copies[:, 0], copies[:, 1]), 1 / (4 * loci * 2000))

    def largest_z(changes):
        expected = by_likelihood(three_epochs(*[THETA] * 4, **changes)).ravel()[1:-1]
        counted = expected * 30 * loci * 2000 > 50  # a mean of fewer sites is far from normal
        return np.abs(z_of_mean(found.reshape(30, -1)[:, 1:-1], expected)[counted]).max()

    assert largest_z(CASES[case]) < Z_LIMIT < largest_z(WRONG[case])


def test_the_papers_history_by_name_gives_the_draws_of_its_fast_path(monkeypatch):
    monkeypatch.setitem(HISTORIES, "by_name", NamedHistory(paper, {}))
    sample, migration = layout(2, loci=2, ploidy=0.25, rate=3.0), fixed(0.7)
    by_name = model(sample, named_history="by_name", named_priors=(("migration", migration),))
    expected = simulate(model(sample, migration=migration), 300)
    np.testing.assert_array_equal(simulate(by_name, 300), expected)


@given(share=st.floats(0, 1), migration=st.sampled_from([0.0, 300.0]))
def test_cutting_an_epoch_in_two_changes_no_spectrum(share, migration):
    epoch, ancestor = Epoch(0.003, 0.002, 0.005, migration, migration / 3), AncestralEpoch(0.004)
    cut = History(
        (epoch._replace(end=share * epoch.end), epoch),
        (ancestor._replace(end=0.003 + share), ancestor),
    )
    assert by_likelihood(cut) == pytest.approx(by_likelihood(History((epoch,), (ancestor,))), 1e-6)


def test_epochs_out_of_order_are_refused():
    with pytest.raises(ValueError, match="from the present back"):
        Histories.of(History((Epoch(2, 1, 1), Epoch(1, 1, 1)), (AncestralEpoch(1),)))

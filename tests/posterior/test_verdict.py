"""The answer's words follow its numbers."""

import pandas as pd
import pytest

import dpplib
from dpplib.curves.averaged.write_up import history_sentences
from dpplib.posterior.evidence import evidence
from dpplib.report.answer import answer, lineage_rates_sentences


def said(prior, posterior, informed=True, **more):
    """The answer for three pairs, whose other numbers of events share the rest evenly."""
    before, after = ([one, (1 - one) / 2, (1 - one) / 2] for one in (prior, posterior))
    times = {"pair": list("abc"), "median": 1.0, "hpd_lower": 0.5, "hpd_upper": 2.0, "q025": 0.5}
    tables = {
        "n_events": evidence(before, after, 20_000).assign(n_events=[1, 2, 3]),
        "times": pd.DataFrame(times).assign(informed=informed),
        "groups": pd.DataFrame(),
    }
    return answer(tables | more, "years")


@pytest.mark.parametrize(
    ("prior", "posterior", "headline"),
    [
        (0.12, 0.97, "The 3 pairs very probably split all at once."),
        (0.12, 1.0, "The 3 pairs very probably split all at once."),
        (0.12, 0.8, "The 3 pairs probably split all at once."),
        (0.12, 0.5, "The data suggest that the 3 pairs split all at once, but do not settle it."),
        (0.002, 0.1, "The data raise the odds that the 3 pairs split all at once, but that is"),
        (0.95, 0.7, "The data lower the odds that the 3 pairs split all at once, but that is"),
        (0.8, 0.4, "The data suggest that the 3 pairs did not split all at once, but do not"),
        (0.5, 0.1, "The 3 pairs probably did not split all at once."),
        (0.12, 0.01, "The 3 pairs very probably did not split all at once."),
        (0.002, 0.0, "The 3 pairs very probably did not split all at once."),
        (0.12, 0.13, "The data can't tell whether the 3 pairs split all at once."),
        (0.02, 0.015, "The data can't tell whether the 3 pairs split all at once."),
        (0.97, 0.98, "The data can't tell whether the 3 pairs split all at once."),
        (1e-6, 0.0, "The 3 pairs very probably did not split all at once, but the prior alone"),
    ],
)
def test_each_verdict(prior, posterior, headline):
    assert said(prior, posterior)[0].startswith(headline)


def test_a_clear_verdict_is_not_said_to_be_the_priors():
    assert "close to the prior's" in " ".join(said(0.12, 0.13))
    assert "close to the prior's" not in " ".join(said(0.05, 0.001))


@pytest.mark.parametrize(("stated", "is_same"), [(0.9, True), (0.1, False)])
def test_the_plain_history_is_not_the_same_if_a_median_moves_tenfold(stated, is_same):
    pair = {"pair": "a", "p_gene_flow": 0.2, "p_size_change": 0.5, "p_unsampled": 0}
    pair |= {"median": 1, "hpd_lower": 0.05, "hpd_upper": 2}
    pair |= {"stated_median": stated, "stated_hpd_lower": 0.01, "stated_hpd_upper": 1.5}
    n_events = pd.DataFrame({"n_events": [1], "posterior": [1.0]})
    tables = {"pair_histories": pd.DataFrame([pair]), "n_events": n_events}
    tables |= {"stated_n_events": n_events}
    tables["fit"] = pd.DataFrame({"pair": ["a"], "check": ["spectrum"], "flagged": [False]})
    assert ("much the same" in history_sentences(tables)[-1]) == is_same


def test_a_pair_without_a_curve_hides_no_misfit_of_another():
    fit = pd.DataFrame({"pair": list("abc"), "flagged": [True, True, False]})
    doubt, headline, *_ = said(0.12, 0.01, informed=[False, True, True], fit=fit)
    assert "data of a:" in doubt and headline.endswith("fit poorly for b.")


def test_no_draw_of_a_rare_event_is_no_evidence_against_it():
    table = evidence([1e-6] * 2, [0.0] * 2, 20_000).assign(rate_sigma=[0, 1])
    assert lineage_rates_sentences(table) == []


def test_misspelt_options_of_the_prior_are_named():
    for option in ({"events": "unifrom"}, {"events": "uniform", "grouping": "unifrom"}):
        with pytest.raises(dpplib.InputError, match="unifrom"):
            dpplib.prior(3, **option)

"""Which pairs are averaged over which histories, and whole runs with them."""

import json

import demes
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dpplib
import genotypes as g
from builders import assert_says, layout, model
from dpplib.curves.averaged.write_up import history_sentences
from dpplib.curves.choice import under_stated_history
from dpplib.curves.curve import Curve
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.errors import InputError
from dpplib.model.distributions import lognormal
from dpplib.pipeline.command import with_options
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.report.answer import lineage_rates_sentences
from dpplib.runtime.files import file_names
from dpplib.study.load import load_study
from studies import BY_NAME, write

STUDY = f"""alignments:
- {{pair: a/b, file: a.loci}}
- {{pair: c, file: c.loci}}
{BY_NAME}time_unit: substitutions
priors:
  time: exponential(0.03)
  theta: gamma(2, 0.02)
"""
FEW = "histories: {sizes: [constant], gene_flow: [none, constant]}\n"


@pytest.fixture(scope="module")
def loci():
    return {f"{name}.loci": g.ipyrad(g.simulate_loci(50, 0, i)) for i, name in enumerate("ac")}


def planned(folder, loci, more="", **options):
    return with_options(load_study(write(folder, {"study.yaml": STUDY + more} | loci)), **options)


@pytest.mark.parametrize(
    ("more", "options", "method", "said"),
    [
        ("", {}, "averaged", ["averaged over 4 histories"]),
        (FEW, {}, "averaged", ["averaged over 2 histories"]),
        ("histories: {priors: {growth: 2, migration: 0.1}}", {}, "averaged", ["over 18 histories"]),
        ("", {"history": "stated"}, "likelihood", []),
        ("analysis: {history: Stated}", {}, "likelihood", []),
        ("  migration: 0", {}, "likelihood", ["set `migration`"]),
        ("  by_pair: {c: {theta_tying: all}}", {}, "likelihood", ["set `theta_tying`"]),
        ("  theta_tying: all", {"history": "averaged"}, "averaged", ["averaged over 4"]),
        ("", {"states": 2, "linkage": "none"}, "likelihood", ["ecoevolity's"]),
        ("", {"curves": "simulated"}, "learned", []),
    ],
)
def test_the_choice_of_history(tmp_path, loci, more, options, method, said):
    study = planned(tmp_path, loci, more, **options)
    assert study.curve_methods == {"a/b": method, "c": method}
    assert_says([note for note in study.notes if "histor" in note], *said)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("  migration: 0.1", "brings its own"),
        ("  bottleneck: 0.5", "bottlenecks need simulation"),
        ("analysis: {method: rejection}", "the method is rejection"),
        ("histories: {sizes: [constnat]}", "line 10.*no 'constnat'.*constant"),
        ("histories: {gene_flow: {none: 0}}", "allows nothing"),
        ("histories: {gene_flow: {none: -1}}", "greater than or equal to 0"),
        ("histories: {size: [constant]}", "no key 'size'.*sizes"),
        ("histories: {priors: {grwoth: 2}}", "growth"),
        ("histories: {priors: {growth: 0}}", "must be greater"),
        ("histories: {priors: {flow_share: 'gamma(2, 1)'}}", "a share of the time"),
        ("histories: {priors: {miscalls: 0.3}}", "at most 0.02"),
        ("histories: {priors: {paralog_reads: 'gamma(2, 1)'}}", "is a chance"),
        ("histories: {changes: [none]}", "allows no change"),
    ],
)
def test_what_is_refused(tmp_path, loci, more, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, loci, more, history="averaged")


def test_a_study_narrows_and_weighs_the_histories(tmp_path, loci):
    more = """histories:
  sizes: Founder, constant
  gene_flow: {None: 3, early: 1}
  priors: {Founder drift: 'lognormal(median=0.5, sigma=1)'}
"""
    family = planned(tmp_path, loci, more).family
    assert [member.prior for member in family.members] == pytest.approx(np.array([6, 2, 3, 1]) / 12)
    assert family.parameter_priors["founder_drift_2"] == lognormal(0.5, 1)


def test_naming_the_courses_of_release_0_3_gives_its_priors(tmp_path, loci):
    more = """histories:
  sizes: [constant, change, exponential, founder]
  gene_flow: [none, constant, recent, early, unsampled_1, unsampled_2]
"""
    priors = planned(tmp_path, loci, more).family.priors_in_use
    assert len(priors) == 13 and priors["founder_drift"] == lognormal(0.1, 1.3)
    assert priors["ancestor_change"] == lognormal(1, 0.7)


def test_the_plain_history_is_shown_for_fewer_animals_than_it_would_use_alone(tmp_path, loci):
    def five_times(locus):
        return {f"{i}{name}": row for i in range(5) for name, row in g.unphased(locus).items()}

    large = loci | {"c.loci": g.ipyrad(g.simulate_loci(50, 0), five_times)}
    averaged, stated = (planned(tmp_path, large, history=one) for one in ("auto", "stated"))
    assert likelihood_design(under_stated_history(averaged), "c").most_copies == 20
    assert likelihood_design(stated, "c").most_copies == 200


@pytest.mark.slow
def test_a_folder_from_before_the_default_changed(tmp_path, loci, cli):
    study, out = write(tmp_path, {"study.yaml": STUDY + FEW} | loci), tmp_path / "out"
    stated = dpplib.run(study, out, history="stated")
    assert "different analysis" in cli("run", study, "--out", out, status=2).err
    record = json.loads((out / "provenance.json").read_text())
    del record["history"]  # as the releases wrote it
    (out / "provenance.json").write_text(json.dumps(record))

    said, tables = cli("run", study, "--out", out).err, dpplib.read_results(out)
    assert "The default has changed" in said and "The plain history" in said
    assert all(list(tables[name]) == list(table) for name, table in stated.items())
    assert tables["stated_times"].equals(stated["times"])
    assert ((tables["times"].hpd_lower < 0.03) & (tables["times"].hpd_upper > 0.03)).all()
    histories = tables["histories"]
    assert list(histories)[:6] == ["pair", "sizes", "gene_flow", "prior", "posterior", "median"]
    assert histories["prior"].tolist() == [0.75, 0.25] * 2
    flowing = histories["posterior"][1::2].tolist()
    assert tables["pair_histories"]["p_gene_flow"].tolist() == flowing and max(flowing) < 0.5
    split = demes.load(out / "demes/a_b.yaml")["population_1"].start_time
    assert split * 1e-8 == pytest.approx(histories["median"][0], rel=0.05)
    migration = tables["parameters"].query("parameter.str.startswith('migration')")
    assert len(migration) == 4 and (migration["hpd_upper"] <= 3).all()
    page = (out / "report.html").read_text()
    assert "What was each pair's history?" in page and "How much gene flow" in page


def test_simulate_and_validate_draw_from_the_family(tmp_path):
    text = "alignments: [{pair: p, n_loci: 300, n1: 4, n2: 4, length: 200}]\n"
    text += STUDY[STUDY.index("time_unit") :] + "histories: {sizes: founder, gene_flow: none}"
    study = write(tmp_path, {"study.yaml": text})
    assert "sizes" not in dpplib.simulate_draws(study, draws=1)
    assert set(dpplib.simulate_draws(study, draws=1, history="averaged")["sizes"]) == {"founder"}
    times = dpplib.validate(study, tmp_path / "v", replicates=4, history="averaged")[
        "replicate_times"
    ]
    assert ((times["mean"] - times["true"]).abs() < times.hpd_upper - times.hpd_lower).all()
    settings = json.loads((tmp_path / "v/provenance.json").read_text())["settings"]
    assert list(settings["averaged_pairs"]) == ["p"] and settings["truth"]["demography"]["family"]


@given(st.lists(st.text(min_size=1), unique=True))
def test_each_pair_has_a_plain_file_of_its_own(pairs):
    names = list(file_names([*pairs, "a b", "A/B"], "{}.yaml").values())
    assert len({name.casefold() for name in names}) == len({*pairs, "a b", "A/B"})
    assert not any("/" in name or name[0] in ".-" or len(name.encode()) > 255 for name in names)


def test_unequal_rates_blur_the_curves_in_log_time():
    """With lognormal curves and prior, the Bayes factor is a ratio of two normal densities."""
    times, centres = np.geomspace(1e-5, 1, 400), np.log([0.002, 0.003])
    logs = stats.norm.logpdf(np.log(times), centres[:, None, None], 0.05)
    curves = [Curve(times, 1e-9, row - row.max(), 0 * row, is_sparse=True) for row in logs]
    base = model(layout(2), time=lognormal(0.003, 1))
    by_pair = dict(zip(base.layout.pairs, curves, strict=True))
    table = combine_curves(base, by_pair, seed=1, lineage_rates=True).lineage_rates
    overturning = []
    for row in table[2:].itertuples():
        own, mean = (0.05**2 + row.rate_sigma**2) * np.eye(2), [np.log(0.003)] * 2
        one, two = (stats.multivariate_normal(mean, own + of).pdf(centres) for of in (1, np.eye(2)))
        assert row.bayes_factor == pytest.approx(one / two, rel=0.03)
        overturning += [row.rate_sigma] * int(3 * one > two)
    (sentence,) = lineage_rates_sentences(table)
    assert "against a single event would be weak" in sentence
    assert sentence.endswith(f"factor of {np.exp(overturning[0]):.3g}.")


@pytest.mark.parametrize(("misfit", "doubted"), [("a", True), ("c", False)])
def test_gene_flow_is_doubted_where_no_history_fits(misfit, doubted):
    pairs = pd.DataFrame({"pair": list("abc"), "p_gene_flow": [0.99, 0.95, 0.2]})
    ends = {"hpd_lower": 1, "hpd_upper": 3, "stated_hpd_lower": 1, "stated_hpd_upper": 3}
    n_events = pd.DataFrame({"n_events": [1, 2, 3], "posterior": [0.1, 0.2, 0.7]})
    fit = pd.DataFrame({"pair": list("abc"), "check": "spectrum"})
    tables = {
        "pair_histories": pairs.assign(
            p_size_change=0, p_unsampled=0, median=2, stated_median=2, **ends
        ),
        "fit": fit.assign(flagged=fit["pair"] == misfit),
        "n_events": n_events,
        "stated_n_events": n_events,
    }
    said = " ".join(history_sentences(tables))
    assert "in a and b." in said and ("1 of those 2 pairs no history fits" in said) == doubted

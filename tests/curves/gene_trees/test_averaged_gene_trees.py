"""Studies whose gene trees are averaged over histories: their keys, results and fallbacks."""

import json

import demes
import numpy as np
import pytest
from matplotlib.figure import Figure

import dpplib
import genotypes as g
from dpplib.curves.choice import METHODS, sites_to_store
from dpplib.curves.curve import sentences
from dpplib.curves.gene_trees import findings
from dpplib.curves.gene_trees.data_sets import simulate_pair
from dpplib.curves.interface import PairInput
from dpplib.errors import InputError
from dpplib.model.distributions import fixed, lognormal
from dpplib.model.history_family import HistoryFamily
from dpplib.pipeline.command import Command, with_options
from dpplib.pipeline.identity import changed_defaults, identity, recorded_settings
from dpplib.plots.tree_panel import draw_tree
from dpplib.report.prior_sentences import prior_sentences
from dpplib.simulate.simulator import Simulator
from dpplib.sites.pair_data import data_by_pair
from dpplib.study.load import load_study
from studies import BY_NAME, PRIORS, diverged, fasta, small_study, write

pytestmark = pytest.mark.filterwarnings("ignore::dpplib.DataWarning")

UNCERTAIN = "rate: 'lognormal(median=8, sigma=0.7)'"
STATED_GENE_TREES = "histories: {gene_trees: stated}"


def fit_and_check(study):
    (name,) = study.curve_methods.values()
    method, (data,) = METHODS[name], data_by_pair([sites_to_store(study)]).values()
    ((pairs, design, *_),) = method.tasks(study)
    pair = PairInput(pairs[0], study.layout.loci, study.observed, data)
    (fit,) = method.fit(design, [pair], (), 1)
    return fit, method.check(design, pair, fit)


def test_a_run_names_a_wrong_label_and_keeps_the_split_old(tmp_path):
    letters = np.tile(np.random.default_rng(1).integers(4, size=500), (12, 1))
    letters[6:, :40] ^= 2
    names = [f"{'NA' if i == 6 else f'0{i}'}_{'east' if i < 7 else 'west'}" for i in range(12)]
    rows = ["".join("ACGT"[base] for base in row) for row in letters]
    study = f"""alignments:
- {{pair: mixed, file: mixed.fasta}}
- {{pair: alike, file: alike.fasta}}
- {{pair: genome, file: genome.loci}}
histories: {{sizes: [constant], gene_flow: [none, two_phases]}}
{BY_NAME}{PRIORS}  locus_rates: false
"""
    files = {"mixed.fasta": fasta(names, rows), "alike.fasta": diverged(0, 1)}
    files["genome.loci"] = g.ipyrad(g.simulate_loci(50))
    tables = dpplib.run(write(tmp_path, {"study.yaml": study} | files), tmp_path / "out")

    pairs = tables["pair_histories"].set_index("pair")
    assert pairs.index.tolist() == ["mixed", "alike", "genome"]
    assert pairs["widened_for_misfit"].isna().tolist() == [True, True, False]
    # The two sides differ at 8% of the sites, and the unit is a theta of 0.01.
    assert pairs["stated_hpd_upper"]["mixed"] < 0.5
    assert pairs["median"]["mixed"] == pytest.approx(4, rel=0.35)
    assert tables["histories"].groupby("pair")["posterior"].sum().tolist() == pytest.approx([1] * 3)
    assert len(tables["stated_times"]) == 3 and tables["chains"]["used"].all()
    assert len(demes.load(tmp_path / "out/demes/mixed.yaml").demes) == 3

    samples = tables["samples"].set_index("sample").query("pair == 'mixed'")
    assert samples.index[samples["flagged"]].tolist() == ["NA_east"]
    assert samples["p_migrant"]["NA_east"] > 0.9 > 0.1 > samples["p_migrant"].drop("NA_east").max()
    assert tables["samples"].query("pair == 'genome'")["p_migrant"].isna().all()
    axes, tree = Figure().subplots(), tables["gene_trees"].query("pair == 'mixed'")
    draw_tree(axes, tree.assign(population_1="east", population_2="west"))
    assert [text.get_text()[:9] for text in axes.texts] == ["NA_east ("]

    report = (tmp_path / "out/report.html").read_text()
    assert "probably mislabelled or a migrant: NA_east (mixed)" in report
    assert "may be young, or old and connected" in report
    assert report.count("<h2>What was each pair") == 1 and "nan" not in report.split()
    methods = (tmp_path / "out/methods.md").read_text()
    assert "Müller" in methods and "doubtful, but not left out: NA_east in mixed" in methods


def test_chains_that_do_not_mix_give_way_to_the_likelihood_of_sites(tmp_path, monkeypatch):
    monkeypatch.setattr(findings, "_MOST_ERROR_IF_FEW", 0)
    more = "histories: {sizes: [constant], gene_flow: [none]}"
    path = small_study(tmp_path, ("a",), more)
    write(tmp_path, {"0.fasta": diverged(48, 1)})
    study = with_options(load_study(path))
    fit, checks = fit_and_check(study)
    assert "likelihood of sites" in next(sentences({"a": fit.curve}, warnings=True))
    assert fit.curve.median_time(study.model.time) == pytest.approx(4, rel=0.35)
    young, old = fit.curve.time_quantiles(study.model.time, np.array([0.025, 0.975]))
    assert old > 2.5 * young  # Taken as unlinked, its 48 differences would give far less.
    assert fit.details.histories is fit.details.of_sites.histories and checks.checks
    assert np.isnan(fit.details.mean_trees[0].p_migrant).all()


def test_a_stated_migration_is_estimated_and_checked(tmp_path):
    more = "  migration: exponential(mean=0.1)\n  bottleneck: beta(5, 1)"
    path = small_study(tmp_path, ("a",), more)
    write(tmp_path, {"0.fasta": diverged(24, 1)})
    study = with_options(load_study(path))
    fit, checks = fit_and_check(study)
    assert study.curve_methods == {"a": "gene_trees"} and fit.details.histories is None
    assert fit.curve.median_time(study.model.time) == pytest.approx(2, rel=0.35)
    assert "prior_migration" in [one.check for one in checks.checks]
    assert not any(one.flagged for one in checks.checks)


def with_a_gene(folder, nuclear, row="", rest=""):
    """The gene's two sides differ at a third of its sites."""
    study = f"""alignments:
- {{pair: p, file: nuclear, {row}}}
- {{pair: p, file: gene.fasta, locus: mt, ploidy: 0.25, {UNCERTAIN}}}
{BY_NAME}{PRIORS}  locus_rates: false
{rest}"""
    files = {"study.yaml": study, "nuclear": nuclear, "gene.fasta": diverged(150, 2)}
    return write(folder, files)


@pytest.mark.parametrize("history", ["auto", "stated"])
def test_a_gene_with_a_rate_of_its_own_takes_its_time_from_the_others(tmp_path, history):
    more = "histories: {sizes: [constant], gene_flow: [none]}"
    path = with_a_gene(tmp_path, diverged(60, 1, 6000), rest=more)
    study = with_options(load_study(path), history=history)
    assert [row.rate_prior for row in study.layout.alignments] == [None, lognormal(8, 0.7)]
    assert study.model.demography_of(0).rate is None
    fit, _ = fit_and_check(study)
    # The nuclear sequences differ at 1%, which is a time of at most 0.5 thetas of 0.01.
    assert 0.2 < fit.curve.median_time(study.model.time) < 0.7
    assert np.median(fit.details.locus_rates[:, 1]) * study.layout.alignments[1].rate > 20


def test_methods_that_cannot_draw_a_rate_of_its_own_say_so(tmp_path):
    path = with_a_gene(tmp_path, diverged(9, 1))
    for options in ({"curves": "simulated"}, {"method": "rejection"}):
        with pytest.raises(InputError, match="uncertain `rate` of its own"):
            with_options(load_study(path), **options)
    with pytest.raises(InputError, match="uncertain `rate` of its own"):
        dpplib.simulate_draws(path, draws=10)


def snp_matrix(loci):
    letters = np.concatenate(loci, axis=-1)
    varies = (letters != letters[0, 0]).any(axis=(0, 1))
    return fasta(g.ANIMALS, g.unphased(letters[..., varies]).values())


@pytest.mark.parametrize("as_snps", [snp_matrix, lambda loci: g.vcf(loci, snps_only=True)])
def test_snps_beside_a_gene_are_not_put_on_one_genealogy(tmp_path, as_snps):
    snps, row = as_snps(g.simulate_loci(20, missing=0)), f"callable_sites: {20 * g.LENGTH}"
    more = "histories: {sizes: [constant], gene_flow: [none]}"
    study = with_options(load_study(with_a_gene(tmp_path, snps, row, more)))
    assert study.curve_methods == {"p": "averaged"} and len(study.layout.loci) > 20
    assert any("leave out the rows with an uncertain `rate`" in note for note in study.notes)

    alone = f"alignments: [{{pair: p, file: nuclear, {row}}}]\n{BY_NAME}{PRIORS}{more}"
    alone += "\nwindow: 4" * (as_snps is snp_matrix)  # the blocks that it gets beside the gene
    without = with_options(load_study(write(tmp_path, {"alone.yaml": alone})), curves="likelihood")
    (stored,) = sites_to_store(study).data
    assert stored.sites.sites.sum() == pytest.approx(20 * g.LENGTH)
    ours, expected = (fit_and_check(one)[0].curve for one in (study, without))
    time = study.model.time
    assert ours.median_time(time) == pytest.approx(expected.median_time(time), rel=0.05)


def test_the_prior_on_late_moves_reaches_the_family_of_gene_trees(tmp_path):
    study = load_study(small_study(tmp_path, ("a",), "histories: {priors: {late_moves: 0}}"))
    assert dict(study.gene_tree_family.priors)["late_moves"] == fixed(0)


def test_mislabels_leave_the_family_of_sites_as_it_was(tmp_path):
    study = load_study(small_study(tmp_path, ("a",), "histories: {priors: {Mislabels: 0.01}}"))
    assert dict(study.gene_tree_family.priors)["mislabels"] == fixed(0.01)
    assert study.family == HistoryFamily()
    with pytest.raises(InputError, match=r"line 7.*mislabels can be at most 0\.02"):
        load_study(small_study(tmp_path, ("a",), "histories: {priors: {mislabels: 0.2}}"))


@pytest.mark.parametrize(
    ("more", "history", "classes"),
    [
        ("", "auto", True),
        ("", "stated", False),
        ("  site_rates: Gamma", "stated", True),
        ("  site_rates: equal", "auto", False),
    ],
)
def test_site_rates(tmp_path, more, history, classes):
    study = with_options(load_study(small_study(tmp_path, ("a",), more)), history=history)
    (task,) = METHODS[study.curve_methods["a"]].tasks(study)
    assert task.design.chains.has_site_rates == classes


def test_site_rates_that_a_method_lacks_are_not_dropped_in_silence(tmp_path):
    study = load_study(small_study(tmp_path, ("a",), "  site_rates: gamma"))
    assert "is for gene trees" in with_options(study, curves="simulated").warnings[-1]


@pytest.mark.parametrize(
    ("histories", "said"),
    [
        ("priors: {migration: 0.1, late_moves: 0.1}", "`late_moves` have no effect"),
        ("priors: {paralogs: 0}", "`paralogs` have no effect"),
        ("gene_flow: [unsampled_1]", "not used for a, as `histories:` allows only genes"),
    ],
)
def test_what_gene_trees_cannot_use_of_the_histories_is_told(tmp_path, histories, said):
    study = with_options(load_study(small_study(tmp_path, ("a",), f"histories: {{{histories}}}")))
    assert any(said in text for text in (*study.notes, *study.warnings))


def gene_beside_loci(folder, more=""):
    rows = "[{pair: gene, file: gene.fasta}, {pair: loci, file: rad.loci}]"
    files = {"gene.fasta": diverged(9, 1), "rad.loci": g.ipyrad(g.simulate_loci(60, 0))}
    return write(folder, {"study.yaml": f"alignments: {rows}\n{BY_NAME}{PRIORS}{more}"} | files)


@pytest.mark.parametrize(
    ("value", "history", "of_gene"),
    [
        ("averaged", "auto", "averaged_gene_trees"),
        ("Stated", "auto", "gene_trees"),
        ("stated", "averaged", "averaged"),
    ],
)
def test_gene_trees_can_be_stated_while_many_loci_are_averaged(tmp_path, value, history, of_gene):
    path = gene_beside_loci(tmp_path, f"histories: {{gene_trees: {value}}}")
    study = with_options(load_study(path), history=history)
    assert study.curve_methods == {"gene": of_gene, "loci": "averaged"}
    isolated = [said for said in prior_sentences(study.model, study) if "no gene flow" in said]
    expected = ["There was no gene flow after the split of gene."]
    assert isolated == (expected if of_gene == "gene_trees" else [])


@pytest.mark.parametrize(
    ("of_release", "more", "option"),
    [
        ({"history": "averaged"}, STATED_GENE_TREES, f"`{STATED_GENE_TREES}`"),
        ({}, "analysis: {history: stated}", "--history stated"),
    ],
)
def test_an_old_folder_is_told_what_gives_its_answer(tmp_path, of_release, more, option):
    """Release 0.3 averaged the many loci and recorded `history`; those before did neither."""
    earlier = Command(str(gene_beside_loci(tmp_path, more))).read()
    settings = json.loads(json.dumps(recorded_settings(earlier)))
    record = {"identity": identity(earlier), "settings": settings} | of_release
    (said,) = changed_defaults(Command(str(gene_beside_loci(tmp_path))).read(), record)
    assert f"{option} gives the earlier answer" in said


def validation(folder, rows, more="", **options):
    path = write(folder, {"study.yaml": f"alignments: [{rows}]\n{PRIORS}{more}"})
    return Command(str(path), options, replicates=100).read()


FEW = "{pair: few, n1: 4, n2: 4, length: 3000}"
MANY = "{pair: many, n1: 4, n2: 4, length: 90, n_loci: 60}"


@pytest.mark.parametrize(
    ("rows", "more", "option", "value"),
    [
        (FEW, "", "history", "averaged"),
        (MANY, "", "history", "averaged"),
        (f"{FEW}, {MANY}", "", "history", "averaged"),
        (FEW, "  migration: 0", "curves", "gene_trees"),
    ],
)
def test_a_validation_first_says_how_to_test_the_curves_of_run(tmp_path, rows, more, option, value):
    first = validation(tmp_path, rows, more).study.notes[0]
    assert "not the analysis of `run`" in first
    assert f"add --{option} {value}; 100 data sets would then take about" in first
    assert (
        "as `run` would use" in validation(tmp_path, rows, more, **{option: value}).study.notes[0]
    )


def test_a_validation_of_averaged_gene_trees_simulates_wrong_labels_and_fast_sites(tmp_path):
    more = "histories: {gene_flow: [none], priors: {mislabels: 0.02}}"
    truth = validation(tmp_path, FEW, more, history="averaged").truth
    truth = type(truth)(truth.layout, truth.partition, fixed(10), truth.demography, 0.01)
    simulator, wrong, distances = Simulator(truth, seed=1), 0, []
    for number in range(150):
        ((calls, _, _),) = simulate_pair(simulator, number, "few")
        differences = (calls[:, None] != calls).mean(axis=2)
        wrong += (np.median(differences[0, 1:4]) > np.median(differences[0, 4:])).sum()
        wrong += (np.median(differences[7, 4:7]) > np.median(differences[7, :4])).sum()
        distances.append(np.median(differences[:4, 4:]))
    assert 1 <= wrong <= 14  # of 300 copies, 6 are expected
    # 0.21 substitutions leave 18% of the sites different under one rate, and 13% if most uneven.
    assert np.quantile(distances, 0.1) < 0.145 and np.quantile(distances, 0.9) > 0.175


@pytest.mark.slow
def test_a_validation_of_averaged_gene_trees_covers_the_truth(tmp_path):
    path = write(tmp_path, {"study.yaml": f"alignments: [{FEW}]\n{PRIORS}"})
    times = dpplib.validate(path, tmp_path / "v", replicates=6, history="averaged")[
        "replicate_times"
    ]
    assert times["true"].between(times["hpd_lower"], times["hpd_upper"]).sum() >= 4
    assert "tests gene trees averaged over histories" in (tmp_path / "v/report.html").read_text()

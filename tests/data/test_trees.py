"""Reading a study with trees, and pools of populations."""

import warnings
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scripts.verification.simulated_taxa import random_tree
from scripts.verification.trees import gecko_tree_study, published_gecko_clades

import dpplib
from dpplib.errors import InputError
from dpplib.formats.calls import to_calls
from dpplib.formats.matrix import Matrix
from dpplib.model.clade import Clade
from dpplib.model.distributions import exponential, gamma
from dpplib.model.forest import Split, as_newick
from dpplib.pipeline.command import Command
from dpplib.pipeline.plan import Plan
from dpplib.pipeline.stages import plan_study
from dpplib.sites.taxa import differences as module
from dpplib.sites.taxa.differences import Differences
from dpplib.study.load import files_named_by, load_study
from dpplib.study_files.newick_trees import read_tree
from dpplib.text.reading import Reading
from studies import write
from taxa import BY_END, PRIORS, as_fasta, loci_of, radseq

NAMES = ("frog.a.b", "frog.c.d", "frog.a.c")


def study_file(folder, trees="auto", rest="", files=None, alignments="frog.loci"):
    text = f"alignments: {alignments}\n{BY_END}trees: {trees}\n{PRIORS}{rest}"
    return write(folder, {"study.yaml": text} | (files or {"frog.loci": radseq()}))


def splits_of(*arguments, **options):
    return load_study(study_file(*arguments, **options)).model.forest.splits


def test_the_estimated_tree_is_the_true_one(tmp_path):
    study = load_study(study_file(tmp_path))
    young, _, root = splits = study.model.forest.splits
    assert study.model.forest.names == NAMES
    assert [split.parent for split in splits] == [root.name, root.name, ""]
    assert [split.support for split in splits] == [1, 1, 1]
    assert young.pairs == ("frog.a.b",) and root.children == (("a", "b"), ("c", "d"))
    across = [name for pair in root.pairs for name in study.pair_data[pair].populations]
    assert sorted(across) == list("abcd")
    assert not study.warnings


def test_a_pair_across_a_split_has_the_data_of_that_pair_alone(tmp_path):
    in_tree = load_study(study_file(tmp_path))
    rows = "[{pair: p, file: frog.loci, population_1: c, population_2: d}]"
    alone = load_study(write(tmp_path, {"alone.yaml": f"alignments: {rows}\n{BY_END}{PRIORS}"}))
    ours = in_tree.observed[in_tree.layout.rows_of("frog.c.d")]
    assert np.array_equal(ours, alone.observed, equal_nan=True)


@pytest.mark.parametrize(
    "tree",
    [
        "'((a,b),(c,d));'",
        "'((D:1,C:1)100:2,((B,A)0.97):0.1)'",
        "'[&R] ((a[&x=1],b), (''c'',d));'",
        "((a,b)*,(c,d)*)80/100",
        "frog.nwk",
        "AUTO",
    ],
)
def test_any_writing_of_a_tree_gives_the_same_splits(tmp_path, tree):
    write(tmp_path, {"frog.nwk": "((a,b),\r\n(c,d));\r\n".encode("utf-16")})
    splits = splits_of(tmp_path, f"\n  FROG: {tree}")
    assert tuple(split.name for split in splits) == NAMES
    assert (tmp_path / "frog.nwk" in files_named_by(tmp_path)) == (tree == "frog.nwk")


def test_labels_name_splits_and_three_children_are_one_split(tmp_path):
    three, root = splits_of(tmp_path, "{frog: '((a,c,b)strait,d)'}")
    assert (three.name, three.parent, root.name) == ("strait", "frog.a.d", "frog.a.d")
    assert {name for pair in three.pairs for name in pair.split(".")[1:]} == set("abc")
    assert three.support == 0


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ("((a,b),(c,d)", "line 4: .* is not Newick"),
        ("((a,b),(c,d)); (a,b);", "found 2 trees"),
        ("((a,b),(c,,d))", "each with a name"),
        ("((a,b),(c,(d,e)))", "the tip 'e' has no data"),
        ("((a,b),c)", "1 population that the tree lacks: 'd'"),
        ("((a,b),(c,(d,A)))", "the tip 'a' stands twice"),
        ("(a,b,(c,d))", "unrooted"),
        ("(a:0.1,b:0.3,(c:0.2,d:0.1)100:0.4)", "unrooted"),
        ("(a:0.1,b:0.3,(c:0.2,d:0.1)Node2:0.4)Node1", "unrooted"),
        ("[&U] ((a,b),(c,d))", "unrooted"),
        ("((a,b)x,(c,d)X)", "'x' is the name of 2 splits"),
        ("lost.nwk", "there is no file 'lost.nwk'"),
    ],
)
def test_a_bad_tree_is_refused(tmp_path, tree, message):
    with pytest.raises(InputError, match=message):
        splits_of(tmp_path, f"\n  frog: '{tree}'")


@pytest.mark.parametrize("tree", ["[&R](a,b,(c,d))", "(a:2,b:2,(c:1,d:1):1)", "(a,b,c,d)"])
def test_a_root_may_have_more_than_two_children(tmp_path, tree):
    assert len(splits_of(tmp_path, f"\n  frog: '{tree}'")[-1].children) > 2


def test_keys_that_contradict_a_tree_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"'frogs' is the `pair` of no alignment.*mean frog"):
        splits_of(tmp_path, "{frogs: auto}")
    rows = "[{pair: frog, file: frog.loci, population_1: a, population_2: b}]"
    with pytest.raises(InputError, match="`population_1` is for a single pair"):
        splits_of(tmp_path, "{frog: auto}", alignments=rows)


def test_excluded_samples_and_loci_are_not_in_the_tree(tmp_path):
    swapped = radseq(600).replace("_b ", "_x ").replace("_c ", "_b ").replace("_x ", "_c ")
    files = {"frog.loci": radseq(40, seed=2) + swapped.replace(" |", " |9999")}
    assert splits_of(tmp_path, files=files)[0].name == "frog.a.c"
    loci = [f"9999{locus}" for locus in range(600)]
    rest = f"exclude_loci: {loci}\nexclude_samples: [animal0_d, animal1_d]\n"
    assert [one.name for one in splits_of(tmp_path, rest=rest, files=files)] == list(NAMES[::2])


def test_a_file_for_each_locus_or_population_gives_the_same_tree(tmp_path):
    loci = loci_of(radseq(3, 2000))
    by_locus = {f"frog_gene{n}.fasta": as_fasta(locus) for n, locus in enumerate(loci)}
    apart = {
        f"frog_gene{n}_{tip}.fa": as_fasta({k: v for k, v in locus.items() if k[-1] == tip})
        for n, locus in enumerate(loci)
        for tip in "abcd"
    }
    studies = [
        load_study(study_file(tmp_path, files=files, alignments=f"'{{pair}}_{{locus}}{end}'"))
        for files, end in ((by_locus, ".fasta"), (apart, "_{population}.fa"))
    ]
    assert studies[0].model.forest.names == studies[1].model.forest.names == NAMES
    assert np.array_equal(studies[0].observed, studies[1].observed, equal_nan=True)
    assert "may be the tree of those genes" in studies[0].warnings[0]


def test_a_locus_that_lacks_a_population_serves_the_other_pairs(tmp_path):
    whole, other = loci_of(radseq(2, 2000))
    partial = {name: letters for name, letters in other.items() if name[-1] in "ab"}
    files = {"frog_x.fasta": as_fasta(whole), "frog_y.fasta": as_fasta(partial)}
    layout = load_study(
        study_file(tmp_path, files=files, alignments="'{pair}_{locus}.fasta'")
    ).layout
    assert (layout.loci_of("frog.a.b"), layout.loci_of("frog.c.d")) == (["x", "y"], ["x"])


def test_a_taxons_file_is_read_once(tmp_path, monkeypatch):
    opened, content = [], Reading.content
    monkeypatch.setattr(
        Reading,
        "content",
        lambda self, path, most: opened.append(path) or content(self, path, most),
    )
    splits_of(tmp_path)
    assert opened.count(tmp_path / "frog.loci") == 1


def test_pattersons_d_finds_gene_flow_between_branches_that_are_not_sisters(tmp_path):
    plain = load_study(study_file(tmp_path, files={"frog.loci": radseq(1500)}))
    assert not any(test.flagged for test in plain.quartets)
    files = {"frog.loci": radseq(1500, from_c_into_b=0.2)}
    mixed = load_study(study_file(tmp_path, files=files))
    test = mixed.quartets[0]
    assert test[1:5] == ("a", "b", "c", "d") and test.d > 0.3 and test.flagged
    assert "c shares more alleles with b than with a" in " ".join(mixed.warnings)


@given(st.integers(0, 999), st.integers(1, 400))
def test_mean_differences_are_those_of_a_plain_count(seed, loci):
    rng, found = np.random.default_rng(seed), Differences()
    letters = rng.choice(list("AACGTN"), (6, 2 * loci))
    letters[[0, 1, 3]] = np.char.replace(letters[[0, 1, 3]], "N", "A")
    rows = {"x": np.arange(1), "y": np.arange(1, 3), "z": np.arange(3, 6)}
    for half in np.split(letters, 2, axis=1):
        calls = np.array([to_calls("".join(row)) for row in half])
        found.add(Matrix(list("uvwxyz"), calls, [""] * loci, np.arange(loci)), rows)
    for (i, one), (j, other) in combinations(enumerate(rows.values()), 2):
        by_site = [
            np.mean(differ)
            for site in letters.T
            if (differ := [a != b for a in site[one] for b in site[other] if "N" not in (a, b)])
        ]
        assert found.mean()[i, j] == pytest.approx(np.mean(by_site), abs=1e-5)


def test_too_many_snps_are_thinned_evenly(monkeypatch):
    monkeypatch.setattr(module, "_MOST_FREQUENCIES", 500)
    found, calls = Differences(), np.array([to_calls("A" * 100), to_calls("C" * 100)])
    for _ in range(10):
        found.add(Matrix(["u", "v"], calls, [""], np.zeros(1, int)), {"x": [0], "y": [1]})
    assert np.bincount(found.snps().loci).tolist() == [25] * 10


@given(st.lists(st.text("ab '(;_é", min_size=1, max_size=4), min_size=2, max_size=9))
def test_written_trees_read_back(tmp_path_factory, texts):
    tree = random_tree([f"x{text}{i}" for i, text in enumerate(texts)], np.random.default_rng(1))
    splits = [
        Split(f"n {i}", "t", (), tuple(child.tips for child in clade.children))
        for i, clade in enumerate(tree.splits())
    ]
    text = as_newick(splits, {split.name: len(split.populations) for split in splits})
    found = read_tree(Reading(), text, tmp_path_factory.getbasetemp(), "")

    def shape(clade: Clade):
        return tuple(map(shape, clade.children)) or " ".join(clade.name.split())

    assert shape(found) == shape(tree)


def test_a_taxons_priors_and_generation_time_are_those_of_all_its_splits(tmp_path):
    rest = "  by_pair: {frog: {theta: 'exponential(mean=0.05)', rate: 'gamma(10, 0.1)'}}\n"
    model = load_study(study_file(tmp_path, rest=rest)).model
    assert {split.rate for split in model.forest.splits} == {gamma(10, 0.1)}
    assert {one.theta for one in model.pair_demographies} == {exponential(0.05)}
    assert all(one.rate.is_fixed for one in model.pair_demographies)
    rows = "[{pair: frog, file: frog.loci, generation_time: 3}]"
    path = study_file(tmp_path, rest="mutation_rate: 1e-8\n", alignments=rows)
    assert "The generation time in years is 3 for frog." in dpplib.check(path)


def test_the_prior_on_events_counts_splits_and_not_pairs(tmp_path):
    model = load_study(study_file(tmp_path)).model
    assert model.n_pairs == 4
    assert model.partition.n_events_probabilities(3) @ [1, 2, 3] == pytest.approx(2)


def test_what_cannot_take_a_tree_says_why(cli, tmp_path):
    path = study_file(tmp_path)
    with pytest.raises(InputError, match="Rejection can't analyse `trees`"):
        Command(str(path), {"method": "rejection"}).read()
    with pytest.raises(InputError, match="share their genealogies"):
        Command(str(path), replicates=5).read()
    said = cli("simulate", path, "--draws", 5, "--out", tmp_path / "draws.tsv", status=2).err
    assert "simulate pairs independently" in said


def test_overlapping_pairs_are_pointed_to_trees(tmp_path):
    populations = "populations: {pattern: '_([a-z]+)$', pairs: {x: [a, c], y: [b, c]}}\n"
    files = {"study.yaml": f"alignments: frog.loci\n{populations}{PRIORS}", "frog.loci": radseq()}
    assert "`trees: auto`" in " ".join(load_study(write(tmp_path, files)).warnings)


@pytest.mark.parametrize(
    "rows",
    [
        "alignments: [{pair: p, file: frog.loci, population_1: [a, B], population_2: [c]}]\n"
        + BY_END,
        "alignments: frog.loci\npopulations: {pattern: '_(.)$', pairs: {frog: [[a, b], c]}}\n",
        "alignments: frog.loci\npopulations: {pattern: '_(.)$', population_1: [b, a], population_2: c}\n",
        "alignments: sheet.tsv\n" + BY_END,
    ],
)
def test_a_list_pools_its_populations(tmp_path, rows):
    files = {"study.yaml": rows + PRIORS, "frog.loci": radseq(60)}
    files["sheet.tsv"] = "pair\tfile\tpopulation_1\tpopulation_2\np\tfrog.loci\t[a, b]\tc\n"
    pooled = load_study(write(tmp_path, files))
    renamed = "alignments: [{pair: p, file: one.loci, population_1: a, population_2: c}]\n"
    files = {"one.yaml": renamed + BY_END + PRIORS, "one.loci": radseq(60).replace("_b  ", "b_a ")}
    assert np.array_equal(pooled.observed, load_study(write(tmp_path, files)).observed, True)
    assert "left out: d (2)." in pooled.warnings[0] and "no effect" not in str(pooled.warnings)


@pytest.mark.parametrize(
    ("first", "message"), [("[a, e]", "from population 'e'"), ("[a, c]", "'c' is in both")]
)
def test_a_bad_pool_is_refused(tmp_path, first, message):
    rows = f"[{{pair: p, file: frog.loci, population_1: {first}, population_2: c}}]"
    files = {"study.yaml": f"alignments: {rows}\n{BY_END}{PRIORS}", "frog.loci": radseq(60)}
    with pytest.raises(InputError, match=message):
        load_study(write(tmp_path, files))


PHYCOEVAL = """\
---
data:
    ploidy: 2
    constant_sites_removed: false
    alignment:
        genotypes_are_diploid: true
        markers_are_dominant: false
        population_name_is_prefix: false
        population_name_delimiter: ' '
        path: frog.nex
tree_model:
    tree_space: generalized
    starting_tree: comb
    tree_prior:
        uniform_root_and_betas:
            parameters:
                root_height:
                    estimate: true
                    prior: {gamma_distribution: {shape: 10, mean: 0.02}}
                alpha_of_node_height_beta_prior: {value: 1.0, estimate: false}
branch_parameters:
    population_size:
        equal_population_sizes: true
        value: 0.001
        estimate: true
        prior: {gamma_distribution: {shape: 20, mean: 0.001}}
mutation_parameters:
    freq_1: {value: 0.5, estimate: false}
    mutation_rate: {value: 1.0, estimate: false}
mcmc_settings: {chain_length: 7500, sample_frequency: 5}
"""


@pytest.mark.parametrize(
    ("space", "tree"), [("generalized", "comb"), ("bifurcating", "comb"), ("fixed", "(a,b,(c,d));")]
)
def test_a_phycoeval_config_converts(tmp_path, space, tree):
    loci = loci_of(radseq())
    rows = "".join(f"{name} {''.join(locus[name] for locus in loci)}\n" for name in loci[0])
    nexus = (
        "#NEXUS\nBEGIN DATA;\nDIMENSIONS NTAX=8 NCHAR=30000;\nFORMAT DATATYPE=DNA;\n"
        f"MATRIX\n{rows};\nEND;\n"
    )
    config = PHYCOEVAL.replace("generalized", space).replace("comb", tree)
    source = write(tmp_path, {"config.yml": config, "frog.nex": nexus})
    model = load_study(dpplib.convert(source, tmp_path / "ours")).model
    assert model.forest.names == (("frog.c.d", "frog.a.b") if space == "fixed" else NAMES)
    assert model.partition.n_events == (3 if space == "bifurcating" else None)
    assert (model.time.mean, model.demography.theta.mean) == pytest.approx((0.01, 0.004))


def test_the_geckos_tree_has_most_of_the_published_clades(tmp_path, reference):
    with warnings.catch_warnings(action="error"):
        splits = load_study(gecko_tree_study(tmp_path)).model.forest.splits
    clades = {frozenset(split.populations) for split in splits}
    assert len(splits) == 26 and len(clades & set(published_gecko_clades().index)) >= 20


@pytest.mark.parametrize("n_loci", [6, 40])
def test_a_population_may_lack_a_fast_locus(tmp_path, n_loci):
    """Without d, a locus a dozen times as fast would put d closer to a and b than c is."""
    files = {f"frog_{n}.fa": as_fasta(one) for n, one in enumerate(loci_of(radseq(n_loci, 500)))}
    fast = {"x_a": "A" * 2000, "x_b": "C" * 150 + "A" * 1850, "x_c": "A" * 1000 + "G" * 1000}
    files["frog_fast.fa"] = as_fasta(fast)
    splits = splits_of(tmp_path, files=files, alignments="'{pair}_{locus}.fa'")
    assert tuple(split.name for split in splits) == NAMES
    assert min(split.support for split in splits) > 0.95


def test_a_polytomy_is_dated_by_its_most_distant_pair_too(tmp_path):
    (root,) = splits_of(tmp_path, "{frog: '(a,b,c,d)'}")
    assert root.pairs[0][-3:] in ("a.c", "a.d", "b.c", "b.d")


@pytest.mark.parametrize(("tree", "tips"), [("auto", "a b c"), ("'(north,c)'", "c north")])
def test_nested_taxsets_and_sequences_in_none(tmp_path, tree, tips):
    (locus,) = loci_of(radseq(1, 2000))
    rows = "".join(f"{name} {letters}\n" for name, letters in locus.items())
    nexus = (
        f"#NEXUS\nBEGIN DATA;\nDIMENSIONS NTAX=8 NCHAR=2000;\nFORMAT DATATYPE=DNA;\nMATRIX\n{rows};"
        "\nEND;\nBEGIN SETS;\nTAXSET a=1-2;\nTAXSET b=3-4;\nTAXSET c=5-6;\nTAXSET north=1-4;\nEND;"
    )
    text = f"alignments: frog.nex\ntrees: {{frog: {tree}}}\n{PRIORS}"
    study = load_study(write(tmp_path, {"study.yaml": text, "frog.nex": nexus}))
    assert sorted(study.model.forest.splits[-1].populations) == tips.split()
    assert "are left out: animal0_d, animal1_d." in " ".join(study.warnings)


def test_pairs_of_one_file_are_told_of_trees(tmp_path):
    populations = "populations: {pattern: '_([a-z]+)$', pairs: {x: [a, c], y: [b, d]}}\n"
    files = {"study.yaml": f"alignments: frog.loci\n{populations}{PRIORS}", "frog.loci": radseq()}
    assert "it counts twice. `trees`" in " ".join(load_study(write(tmp_path, files)).notes)


def test_loci_that_are_excluded_by_their_files_number_are_not_in_the_tree(tmp_path):
    swapped = radseq(600).replace("_b ", "_x ").replace("_c ", "_b ").replace("_x ", "_c ")
    files = {"frog.loci": radseq(40, seed=2) + swapped.replace(" |", " |9999"), "p.loci": radseq()}
    rows = (
        "[{pair: p, file: p.loci, population_1: a, population_2: b}, {pair: frog, file: frog.loci}]"
    )
    rest = f"exclude_loci: {[f'2:9999{locus}' for locus in range(600)]}\n"
    splits = splits_of(tmp_path, rest=rest, files=files, alignments=rows)
    assert [split.name for split in splits] == ["p", *NAMES]


def test_a_dart_report_gives_the_tree(tmp_path):
    loci = loci_of(radseq())
    lines = [",".join(["AlleleID,CloneID,SNP,RepAvg", *loci[0]])]
    for tag, locus in enumerate(loci):
        for position, column in enumerate(zip(*locus.values(), strict=True)):
            if len(bases := sorted(set(column) & set("ACGT"))) == 2:
                snp = f"{position}:{bases[0]}>{bases[1]}"
                scores = (dict(zip(bases, "01", strict=True)).get(call, "2") for call in column)
                lines.append(",".join([f"{tag}|F|0-{snp},{tag},{snp},1", *scores]))
    rows = "[{pair: frog, file: frog.csv, callable_sites: 30000}]"
    splits = splits_of(tmp_path, files={"frog.csv": "\n".join(lines)}, alignments=rows)
    assert tuple(split.name for split in splits) == NAMES


def test_auto_names_the_key_that_keeps_a_pair_from_a_tree(tmp_path):
    two = {name: letters for name, letters in loci_of(radseq())[0].items() if name[-1] in "ac"}
    rows = "[{pair: frog, file: frog.fa, fixed_time: 0.01}]"
    study = load_study(study_file(tmp_path, files={"frog.fa": as_fasta(two)}, alignments=rows))
    assert any("no effect" in text and "`fixed_time`" in text for text in study.warnings)


def test_a_tree_of_a_hundred_populations_is_planned(tmp_path):
    names = map("".join, product("abcdefghij", repeat=2))
    locus = {f"x_{name}": "C" * n + "A" * (1000 - n) for n, name in enumerate(names)}
    path = study_file(tmp_path, files={"frog.fa": as_fasta(locus)}, alignments="frog.fa")
    analysis = Command(str(path)).read()
    assert len(analysis.study.model.forest) == 99
    assert plan_study(Plan("f", tmp_path / "work"), analysis).jobs_left()

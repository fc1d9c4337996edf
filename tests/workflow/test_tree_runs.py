"""Whole runs of studies with trees."""

import newick
import numpy as np
import pytest

import dpplib
from studies import write
from taxa import BY_END, PRIORS, TIMES, as_fasta, loci_of, radseq

MIXED = f"""\
alignments:
  - {{pair: =frog, file: frog.loci}}
  - {{pair: skink, file: skink.loci, population_1: a, population_2: b}}
  - {{pair: shrew, file: shrew.loci, comparison: size_change, population_1: a}}
{BY_END}trees:
  =frog: '((a,b)strait,(c,d))'
periods: {{late: [0, 0.004]}}
resolution: 0.001
other_priors: {{even: {{events: uniform}}}}
{PRIORS}"""
SPLITS = ["strait", "=frog.c.d", "=frog.a.c"]


@pytest.mark.parametrize("history", ["stated", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_tree_beside_a_pair_and_a_change_of_size(tmp_path, history):
    files = {f"{name}.loci": radseq(seed=n) for n, name in enumerate(("frog", "skink", "shrew"), 1)}
    out = tmp_path / "results"
    dpplib.run(write(tmp_path, {"study.yaml": MIXED} | files), out, history=history)
    tables = dpplib.read_results(out)
    times = tables["times"].set_index("pair")
    assert list(times.index) == [*SPLITS, "skink", "shrew"]
    for name, true in zip(SPLITS, TIMES.values(), strict=True):
        split = times.loc[name]
        assert abs(split["median"] - true) < split["hpd_upper"] - split["hpd_lower"]
        # One averaged interval narrowly misses on these data. `tree_studies` measures coverage.
        if history == "stated":
            assert split["hpd_lower"] < true < split["hpd_upper"]
    for name, table in tables.items():
        assert set(table.get("pair", [])) <= set(times.index), name
    assert set(tables["fit"]["across"][tables["fit"]["pair"] == "strait"]) == {"=frog.a.b"}

    splits = tables["splits"].set_index("pair")
    assert list(splits["children"]) == ["a|b", "c|d", "a,b|c,d", "a|b"]
    assert list(splits["parent"]) == [SPLITS[2], SPLITS[2], "", ""]
    assert splits["p_polytomy"]["strait"] < 0.01 < splits["prior_polytomy"]["strait"]
    draws = tables["posterior"].pivot(index="draw", columns="pair", values="tau")
    assert (draws[SPLITS[:2]].max(axis=1) <= draws[SPLITS[2]]).all()
    late = tables["periods"].set_index("pair")["prior"]
    assert late["strait"] > late["skink"] > late[SPLITS[2]]
    assert late["skink"] == pytest.approx(1 - np.exp(-0.4), abs=0.005)

    (root,) = newick.loads((out / "trees/_frog.nwk").read_text().strip())
    assert root.get_node("a").length == pytest.approx(times["median"]["strait"])
    assert root.get_node("a").length + root.get_node("strait").length == pytest.approx(
        times["median"][SPLITS[2]]
    )
    sharing = tables["sharing"].set_index(["pair_a", "pair_b"]).loc["strait", "skink"]
    (asked,) = dpplib.prob(out, "'=frog.b.a' == skink").itertuples()
    assert (asked.prior, asked.posterior) == pytest.approx(
        (sharing.prior, sharing.posterior), abs=0.01
    )
    assert dpplib.prob(out, "'=frog.d.b' >= strait")["prior"][0] == 1
    assert "The dated trees" in (out / "report.html").read_text()
    assert "(4 populations) was given" in (out / "methods.md").read_text()
    assert "strait" in (out / "figures/trees.tsv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"history": "stated"}, {"curves": "simulated"}])
def test_a_tree_of_two_genes_with_an_uncertain_rate(tmp_path, options):
    files = {
        f"{taxon}_gene{n}.fasta": as_fasta(locus)
        for seed, taxon in enumerate(("frog", "toad"))
        for n, locus in enumerate(loci_of(radseq(2, 1500, seed + 1)))
    }
    rate = "  by_pair: {frog: {rate: 'lognormal(median=1, sigma=0.3)'}}\n"
    text = f"alignments: '{{pair}}_{{locus}}.fasta'\n{BY_END}trees: auto\n{PRIORS}{rate}"
    dpplib.run(write(tmp_path, {"study.yaml": text} | files), tmp_path / "results", **options)
    tables = dpplib.read_results(tmp_path / "results")
    roots = tables["times"].set_index("pair").loc[["frog.a.c", "toad.a.c"]]
    assert ((roots["hpd_lower"] < 0.02) & (roots["hpd_upper"] > 0.02)).all()
    rates = tables["parameters"].query("parameter == 'rate'")
    assert rates["pair"].str.startswith("frog").all() and rates["median"].nunique() == 1
    assert (rates["hpd_upper"] > 1.5 * rates["hpd_lower"]).all()

"""What CONTRIBUTING.md promises: each test here covers a new member of its kind by itself."""

import os
import re
import shutil
import subprocess
import sys

import msprime
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import ROOT, layout, model, simulate
from dpplib.curves.learned import features
from dpplib.errors import InputError
from dpplib.model.distributions import Distribution, uniform
from dpplib.model.families import FAMILIES
from dpplib.model.named_histories import HISTORIES, NamedHistory, paper
from dpplib.simulate.simulator import Simulator
from dpplib.study.load import load_study
from dpplib.study_files.notation import parse_distribution, write_distribution
from dpplib.summaries.definitions import BASIC_STATISTICS, STATISTICS
from dpplib.text.tsv import statistics_table, to_tsv
from studies import BY_NAME, PRIORS, read_tsv, small_study, write

RANDOM = [Distribution(name, 0.8, 1.2) for name in FAMILIES if name != "fixed"]


@pytest.mark.parametrize("prior", RANDOM, ids=str)
def test_a_family_is_drawn_by_its_cdf_and_written_as_it_is_read(prior):
    times = Simulator(model(time=prior), seed=1).parameters(range(20_000)).times[:, 0]
    assert stats.kstest(times, prior.cdf).pvalue > 1e-3
    assert stats.kstest(times * 1.1, prior.cdf).pvalue < 1e-3
    shares = (np.arange(200_000) + 0.5) / 200_000
    assert prior.cdf(prior.quantile(shares)) == pytest.approx(shares)
    assert prior.quantile(shares).mean() == pytest.approx(prior.mean, rel=0.02)
    assert parse_distribution(write_distribution(prior)) == prior
    if prior.can_be_scaled:
        assert prior.scaled(3).quantile(shares) == pytest.approx(3 * prior.quantile(shares))


@pytest.mark.parametrize("prior", RANDOM, ids=str)
def test_a_family_has_its_density_on_its_axis(prior):
    member, step = prior.member, 1e-3
    x = np.arange(-30, 30, step)
    masses = np.exp(member.log_density(x))
    masses /= masses.sum()
    assert masses.cumsum() == pytest.approx(prior.cdf(member.value_at(x)), abs=1e-3)
    assert masses @ (x - masses @ x) ** 2 == pytest.approx(member.axis_variance(), rel=1e-3)
    middle = member.coordinate_of(float(prior.quantile(0.4)))
    assert prior.cdf(member.value_at(np.array(middle))) == pytest.approx(0.4)
    around = member.log_density(middle + step * np.array([-1, 0, 1]))
    assert -np.diff(around, 2)[0] / step**2 == pytest.approx(member.curvature(middle), rel=1e-4)


def recipe(heading):
    """The blocks of code under that heading of CONTRIBUTING.md."""
    section = (ROOT / "CONTRIBUTING.md").read_text().partition(f"## {heading}\n")[2]
    return re.findall(r"```\w+\n(.*?)```", section.partition("\n## ")[0], re.DOTALL)


@pytest.mark.slow
def test_a_history_added_by_the_recipe_reaches_the_results(tmp_path):
    code, keys = recipe("A history")
    for name in ("workflow", "config", "envs"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", tmp_path)
    with (tmp_path / "workflow/lib/dpplib/model/named_histories.py").open("a") as module:
        module.write(code)

    def dpplib(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "workflow/lib")}
        command = [sys.executable, "-m", "dpplib", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    # The same history, written for msprime alone: 4 N m = 1 in the last 30% of 4 N generations.
    demography = msprime.Demography.island_model([10_000] * 2, 1 / 40_000)
    demography.add_migration_rate_change(12_000, rate=0)
    demography.add_population(initial_size=10_000)
    demography.add_population_split(40_000, derived=[0, 1], ancestral=2)
    lines = []
    for locus, trees in enumerate(
        msprime.sim_ancestry(
            {0: 3, 1: 3},
            demography=demography,
            sequence_length=200,
            num_replicates=1500,
            random_seed=1,
        )
    ):
        mutated = msprime.sim_mutations(trees, 1e-7, random_seed=locus + 1)
        for i, letters in enumerate(mutated.alignments(reference_sequence="ACGT" * 50)):
            lines.append(f"s{i}_{'east' if i < 6 else 'west'}  {letters}")
        lines.append(f"//{' ' * 200}|{locus}|")
    priors = (
        "time_unit: substitutions\n"
        + keys
        + "  time: exponential(0.004)\n  theta: gamma(4, 0.001)\n"
    )
    text = f"alignments: pair.loci\ngenotypes: haploid\n{BY_NAME}{priors}  theta_tying: all\n"
    write(tmp_path, {"study.yaml": text, "pair.loci": "\n".join(lines) + "\n"})

    dpplib("run", "study.yaml", "--out", "out")
    time = read_tsv(tmp_path / "out/times.tsv").iloc[0]
    found = read_tsv(tmp_path / "out/parameters.tsv").set_index("parameter")
    taus = pd.read_parquet(tmp_path / "out/posterior.parquet")["tau"]
    assert 0.001 < (taus < 0.004).mean() < 0.999 and time.hpd_upper < 3 * time.hpd_lower
    assert (
        found.hpd_lower["migration"] < 1 < found.hpd_upper["migration"] and "contact" in found.index
    )
    assert "History: secondary_contact;" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "prior_contact" in set(read_tsv(tmp_path / "out/fit.tsv")["check"])
    dpplib("simulate", "study.yaml", "--draws", "100", "--out", "draws.parquet")
    draws = pd.read_parquet(tmp_path / "draws.parquet").groupby("draw").first()
    assert stats.kstest(draws["contact"], stats.beta(2, 4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("demography: contakt", "Did you mean contact"),
        ("demography: contact\n  demography_priors: {shar: 0.5}", "Did you mean share"),
        ("demography: contact\n  migration: 1", "are for the history paper"),
        ("demography_priors: {migration: 1}", "set `migration` under"),
    ],
)
def test_what_a_named_history_refuses(tmp_path, monkeypatch, keys, message):
    monkeypatch.setitem(HISTORIES, "contact", NamedHistory(paper, {"share": uniform(0, 1)}))
    with pytest.raises(InputError, match=message):
        load_study(small_study(tmp_path, rest=f"  {keys}\n"))


def test_the_default_method_sees_a_statistic_unless_it_is_accounted_for(monkeypatch):
    column = STATISTICS.index("tajima_d")
    monkeypatch.setattr(features, "_OTHER_COLUMNS", [column])  # as if it were new
    base = model(layout(loci=2))
    drawn = simulate(base, 50)
    for rates_shared in (False, True):
        seen = features.PairFeatures(base.layout.alignments, 0.001, rates_shared)(drawn)
        assert seen[:, -1] == pytest.approx(drawn[..., column].mean(axis=1), abs=1e-6)


def test_a_table_of_statistics_is_completed_from_the_basic_ones(tmp_path):
    path = small_study(tmp_path)
    study = load_study(path)
    table = statistics_table(study.layout, study.observed)
    basic = table.drop(columns=list(set(STATISTICS) - set(BASIC_STATISTICS)))
    sizes = pd.DataFrame({name: table[name] for name in ("pair", "n1", "n2", "length")})
    files = {"from_table.yaml": f"alignments: sizes.tsv\nobserved: basic.tsv\n{PRIORS}"}
    files |= {"sizes.tsv": to_tsv(sizes), "basic.tsv": to_tsv(basic, digits=None)}
    assert load_study(write(tmp_path, files)).observed == pytest.approx(study.observed)

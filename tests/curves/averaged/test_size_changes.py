"""Changes of size, averaged over the ways to change."""

import numpy as np
import pytest

import dpplib
from builders import layout, model
from dpplib.curves.averaged.size_changes import SizeChangeTarget
from dpplib.curves.curve import Curve
from dpplib.curves.likelihood.density import TimeScale
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.model.layout import Comparison
from dpplib.model.size_change_family import CHANGES, SizeChangeFamily
from dpplib.pipeline.command import with_options
from dpplib.posterior.factorized.combine import combine_curves
from dpplib.posterior.tables import draws_table, result_tables
from dpplib.report.answer import answer
from dpplib.study.load import load_study
from dpplib.study.study import Study
from dpplib.summaries.sites import without_genotypes
from studies import write

moments = pytest.importorskip("moments")

THETA = 0.002  # before any change


def expected_snps(copies, steps, sites=2e6):
    """By `moments`. Each step has a size, or a function, and a duration in 2 N generations."""
    spectrum = moments.Spectrum(moments.LinearSystem_1D.steady_state_1D(copies))
    for size, duration in steps:
        spectrum.integrate(size if callable(size) else [size], duration, dt_fac=0.002)
    return np.where(spectrum.mask, 0, spectrum.data) * THETA * sites


@pytest.mark.parametrize(
    ("change", "steps"),
    [
        ("none", []),
        ("sudden", [(5, 0.2)]),
        ("smooth", [(lambda t: [5 ** (t / 0.2)], 0.2)]),
        ("twice", [(0.5, 0.3), (2.5, 0.1)]),
    ],
)
def test_each_change_has_the_spectrum_that_moments_gives(change, steps):
    copies = np.zeros((39, 2, 5), np.uint16)
    copies[:, 0, 0], copies[:, 0, 1] = np.arange(1, 40), np.arange(39, 0, -1)
    sites = without_genotypes(np.zeros(39), copies, np.ones(39))
    sample = layout(n1=40, n2=0, comparison=Comparison.SIZE_CHANGE)
    design = LikelihoodDesign.of(model(sample), 0, states=2)
    (patterns,) = classes = patterns_of(design, sites, constant_sites=False)
    scale = TimeScale.of(design, sites, False)
    target = SizeChangeTarget(design, SizeChangeFamily(), change, classes, scale)
    before, time = (0.5, 0.1) if change == "twice" else (1, 0.2)
    values = {"theta_1": 5e-5 * before, "theta_2": 1, "theta_ancestor": 1e-5 * before, "rate": 1}
    values |= {"time": time * 1e-5 / 2, "ancestor_change": 0.5, "ancestor_change_time": 0.3}
    values = {name: np.array([one], float) for name, one in values.items()}
    values |= dict.fromkeys(("miscalls", "paralogs"), np.zeros(1))
    (found,) = target.probabilities(patterns, target.histories(values), values)
    snps = expected_snps(40, steps)
    assert found[1:-1] == pytest.approx(((snps + snps[::-1]) / 2 / snps.sum())[1:-1], rel=0.005)


def flat(has_event):
    times = np.geomspace(1e-4, 1, 50)
    logs = -(np.log(times[None] / 0.01) ** 2)
    return Curve(times, 1e-9, logs, 0 * logs, is_sparse=True, has_event=has_event)


@pytest.mark.parametrize(
    "has_events", [(True, False, True), (False, True), (False, False)], ids=str
)
def test_a_population_that_did_not_change_has_no_time_and_counts_as_no_event(has_events):
    base = model(layout(len(has_events), n2=0, comparison=Comparison.SIZE_CHANGE))
    curves = dict(zip(base.layout.pairs, map(flat, has_events), strict=True))
    posterior, study = combine_curves(base, curves, seed=1), Study("", {"main": base})
    tables, dated = result_tables(study, posterior), sum(has_events)
    assert tables["times"]["median"].notna().tolist() == list(has_events)
    assert tables["sharing"]["posterior"].notna().sum() == dated // 2
    said = " ".join(answer(tables, "units", history_sentences=["Of the curves."]))
    assert ("two populations" in said) == (dated == 2) and ("changed size" in said or not dated)
    if dated:
        assert len(tables["n_events"]) == draws_table(study, posterior)["pair"].nunique() == dated


def spectrum_file(snps, name):
    snps = np.round(snps)
    snps[0] = 2e6 - snps.sum()
    return f'{len(snps)} unfolded "{name}"\n{" ".join(f"{one:.0f}" for one in snps)}\n'


@pytest.fixture
def spectra(tmp_path):
    """One population grew fivefold and lost half its singletons; a large sample did not change."""
    grown, constant = expected_snps(16, [(5, 0.4)]), expected_snps(240, [])
    grown[[1, -2]] /= 2
    files = {"vole.fs": spectrum_file(grown, "vole"), "newt.fs": spectrum_file(constant, "newt")}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(dpplib.DataWarning, match="taken as a change of size"):
        return dpplib.init(tmp_path / "study", from_files=[tmp_path / name for name in files])


def test_a_size_change_is_averaged_and_leaves_the_splits_averaged(tmp_path):
    study = dpplib.init(tmp_path, genomic=True)
    methods = with_options(load_study(study)).curve_methods
    assert methods["shrew"] == "averaged_size_changes" and methods["gecko"] == "averaged"
    stated = with_options(load_study(study), history="stated")
    assert set(stated.curve_methods.values()) == {"likelihood"}
    study.write_text(study.read_text() + "histories: {changes: stated}\n")
    methods = with_options(load_study(study)).curve_methods
    assert methods["shrew"] == "likelihood" and methods["gecko"] == "averaged"


def test_a_study_of_one_population_spectra(spectra, tmp_path, cli):
    write(
        spectra.parent,
        {"study.yaml": spectra.read_text() + "histories: {changes: [none, sudden]}\n"},
    )
    said, tables = (
        cli("run", spectra, "--out", tmp_path / "out").err,
        dpplib.read_results(tmp_path / "out"),
    )
    changes, times = (tables[name].set_index("pair") for name in ("size_changes", "times"))
    vole = changes.loc["vole"]
    assert vole["p_grew"] > 0.99 and vole["factor_lower"] < 5 < vole["factor_upper"]
    assert vole["lost_singletons"] == pytest.approx(0.5, abs=0.1) and "too few singletons" in said
    assert times["hpd_lower"]["vole"] < 0.4 * THETA / 2 < times["hpd_upper"]["vole"]
    assert changes["p_change"]["newt"] < 0.5 and np.isnan(times["median"]["newt"])
    assert "no clear change of size in newt" in said and len(tables["n_events"]) == 1
    assert {"singletons", "spectrum"} <= set(tables["fit"].query("pair == 'vole'")["check"])
    assert "Did each population grow or shrink?" in (tmp_path / "out/report.html").read_text()
    assert dpplib.prob(tmp_path / "out", "0.0002 < vole and vole < 0.0007")["posterior"][0] > 0.95
    with pytest.raises(dpplib.InputError, match="no clear change of size in newt"):
        dpplib.prob(tmp_path / "out", "vole == newt")
    assert "No change of size" not in (tmp_path / "out/figures/n_events.svg").read_text()
    assert CHANGES["sudden"].in_words in (tmp_path / "out/methods.md").read_text()


@pytest.mark.slow
def test_a_study_in_which_nothing_changed(tmp_path, cli):
    study = """alignments: [{pair: newt, file: newt.fs, comparison: size_change}]
time_unit: substitutions
priors: {time: exponential(0.0005), theta: exponential(0.002)}
periods: {lately: [0, 0.001]}
"""
    files = {"study.yaml": study, "newt.fs": spectrum_file(expected_snps(12, []), "newt")}
    said = cli("run", write(tmp_path, files), "--out", tmp_path / "out").err
    assert "no clear change of size in newt" in said and "changed size about" not in said
    page = (tmp_path / "out/report.html").read_text()
    assert "How many events?" not in page and "The period lately" not in page
    caution = "No change of size was clear."
    assert caution in (tmp_path / "out/figures/n_events.svg").read_text()
    assert caution in dpplib.figure(tmp_path / "out", "n_events").legends[0].get_title().get_text()
    assert "holds no times" in cli("prob", tmp_path / "out", "newt < 1", status=2).err

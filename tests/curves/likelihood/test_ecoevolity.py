"""ecoevolity's configs as they are, against what ecoevolity 1.1.1 found with them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

from builders import plain_histories, posterior_from
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.likelihood.marginal import marginal_likelihood
from dpplib.curves.likelihood.patterns import patterns_of
from dpplib.curves.likelihood.spectrum import log_likelihoods
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.pipeline.command import with_options
from dpplib.study.load import load_study
from studies import write

GECKOS = "geckos-300-loci/configs/ecoevolity-config.yml"
NEGROS_PANAY = "sanger/configs/philippines-negros-panay-pairs-config.yml"


def as_ecoevolity(path):
    return with_options(load_study(path), states=2, linkage="none")


def posterior_of(study, finer=False):
    curves = []
    for pair in study.layout.pairs:
        design, data = likelihood_design(study, pair), study.pair_data[pair]
        given = {"design": design, "sites": data.sites, "constant_sites": data.constant_sites}
        curves.append(
            marginal_likelihood(**given, finer=True).curve if finer else likelihood_curve(**given)
        )
    return posterior_from(study.model, curves)


@pytest.mark.parametrize(
    ("config", "log"),
    [
        (GECKOS, "geckos-300-loci/state-log.tsv.gz"),
        ("made-up/mixed/config.yml", "made-up/mixed/state-log.tsv"),
        ("made-up/snps-only/config.yml", "made-up/snps-only/state-log.tsv"),
    ],
)
def test_logged_likelihoods(reference, config, log):
    study = as_ecoevolity(reference / "genomic" / config)
    chain = pd.read_csv(reference / "genomic" / log, sep="\t")
    for pair, data in study.pair_data.items():
        design = likelihood_design(study, pair)
        one, other = data.populations
        sizes = (chain[f"pop_size_{name}"] for name in (one, other or one, f"root_{one}"))
        values = np.array([chain[f"root_height_{one}"], *(4 * size for size in sizes)])
        histories = plain_histories(*values * chain[f"mutation_rate_{one}"].to_numpy())
        classes = patterns_of(design, data.sites, constant_sites=data.constant_sites)
        copies = data.sites.copies[np.arange(len(data.sites.first)), :, data.sites.first]
        labellings = np.log(comb(data.sites.called, copies)).sum(axis=1) @ data.sites.sites
        ours = log_likelihoods(classes, histories) - labellings
        assert np.abs(ours - chain[f"ln_likelihood_{one}"]).max() < 1e-5


def test_three_gecko_pairs(reference):
    study = as_ecoevolity(reference / "genomic" / GECKOS)
    theirs = pd.read_csv(
        reference / "genomic/geckos-300-loci/posterior-summary.tsv", sep="\t", index_col=0
    )["mean"]
    posterior = posterior_of(study)
    assert posterior.n_events[2] == pytest.approx(0.9944, abs=0.01)
    times, sizes = (theirs.filter(like=name).tolist() for name in ("root_height", "pop_size"))
    assert posterior.times.mean(axis=0) == pytest.approx(times, rel=0.015)
    assert (posterior.pair_parameters["mean"] / 4).tolist() == pytest.approx(sizes, rel=0.015)


@pytest.mark.parametrize(
    ("config", "table"),
    [
        (NEGROS_PANAY, "sanger/negros-panay-n-events.tsv"),
        ("made-up/mixed/config.yml", "made-up/mixed/n-events.tsv"),
        ("made-up/snps-only/config.yml", "made-up/snps-only/n-events.tsv"),
    ],
)
def test_numbers_of_events(reference, config, table):
    study = as_ecoevolity(reference / "genomic" / config)
    theirs = pd.read_csv(reference / "genomic" / table, sep="\t", index_col=0).iloc[:, 0]
    theirs = pd.to_numeric(theirs, errors="coerce").fillna(0).sort_index()  # "<0.0001" is none
    ours = posterior_of(study).n_events
    assert np.abs(ours - theirs).sum() / 2 < 0.05
    assert np.abs(ours - posterior_of(study, finer=True).n_events).max() < 0.005


def test_the_four_published_gecko_pairs(reference, tmp_path):
    geckos = reference / "genomic/geckos"
    islands = "BabuyanClaro-Calayan", "Lubang-Luzon", "MaestreDeCampo-Masbate", "Dalupiri-Camig"
    files = [next((geckos / "loci").glob(f"G-*{name}*")) for name in islands]
    rows = "".join(f"- {{pair: p{i}, file: '{file}'}}\n" for i, file in enumerate(files))
    text = f"""alignments:\n{rows}populations: {{pattern: '_([^_]+)$'}}
time_unit: substitutions
priors:
  concentration: 0.44
  time: exponential(mean=0.005)
  theta: gamma(4, 0.004)
  ancestral_theta_ratio: gamma(100, 0.01)
"""
    posterior = posterior_of(as_ecoevolity(write(tmp_path, {"study.yaml": text})))
    published = pd.read_csv(geckos / "four-pairs-published.tsv", sep="\t").query(
        "quantity == 'time'"
    )
    assert posterior.times.mean(axis=0) == pytest.approx(published["mean"].tolist(), rel=0.03)

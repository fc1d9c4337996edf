# The inputs and params of the rules that compute likelihood curves.

from typing import NamedTuple

from dpplib.data.study.study import Study
from dpplib.curves.likelihood.design import LikelihoodDesign
from dpplib.pipeline.factorized import likelihood_designs


class LikelihoodPair(NamedTuple):
    study: Study
    name: str
    design: LikelihoodDesign


@cache
def likelihoods_of(analysis):
    """By label. The prior on events is no part of it."""
    study, pairs = analysis.study, {}
    for name, design in likelihood_designs(study).items():
        settings = [name, design, study.likelihood_pairs[name]]
        pairs[label(name, settings, ["compute_curve"])] = LikelihoodPair(study, name, design)
    return pairs


def pair_of(wildcards):
    known = {}
    for analysis in contents_of(wildcards.folder).analyses:
        known |= likelihoods_of(analysis)
    return labelled(known, wildcards.pair, wildcards)


def sites_file(wildcards):
    """An experiment has none. Ancient, since the labels cover the sites."""
    is_study = re.fullmatch(STUDY_FOLDERS, wildcards.folder)
    return [ancient(f"<work>/{wildcards.folder}/sites.npz")] if is_study else []


def likelihood_files(wildcards):
    pairs = list(likelihoods_of(analysis_of(wildcards)))
    return expand(rules.compute_curve.output.curve, folder=wildcards.folder, pair=pairs)


def likelihoods_of_batch(wildcards):
    is_needed = study_of(wildcards).likelihood_pairs
    return expand(rules.compute_data_set_curves.output.curves, **wildcards) if is_needed else []


def likelihood_cost(wildcards):
    pair = pair_of(wildcards)
    return costs.likelihood_cost(pair.study, pair.name)


def data_set_curves_cost(wildcards):
    return costs.data_set_curves_cost(analysis_of(wildcards), draws_of(wildcards))

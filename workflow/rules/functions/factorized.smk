# The inputs and params of the rules in ../factorized.smk.

from dpplib.pipeline.factorized import curve_designs


@cache
def designs_of(analysis):
    """By label. Neither the data nor the prior on events is part of it."""
    designs = {}
    for design in curve_designs(analysis.study).shards:
        first, *others = design.pair.model.layout.alignments
        size = f"{len(others) + 1}_loci" if others else f"{first.length}_sites"
        designs[label(f"{first.n1}+{first.n2}_samples_{size}", design, ["learn_curve"])] = design
    return designs


def design_of(wildcards):
    known = {}
    for analysis in contents_of(wildcards.folder).analyses:
        if analysis.method == "factorized":
            known |= designs_of(analysis)
    return labelled(known, wildcards.design, wildcards)


def shards_of_designs(wildcards):
    return list(curve_designs(study_of(wildcards)).shards.values())


def curve_shards(wildcards):
    """One design's after another's."""
    pattern = rules.learn_curve.output.networks
    return [
        file
        for name, shards in zip(designs_of(analysis_of(wildcards)), shards_of_designs(wildcards))
        for file in shard_files(pattern, shards, folder=wildcards.folder, design=name)
    ]


def shards_per_design(wildcards):
    return [len(shards) for shards in shards_of_designs(wildcards)]


def designs_of_pairs(wildcards):
    return curve_designs(study_of(wildcards)).of_pairs


def learning_cost(wildcards):
    return costs.learning_cost(design_of(wildcards), draws_of(wildcards))


def combination_cost(wildcards):
    return costs.combination_cost(study_of(wildcards))

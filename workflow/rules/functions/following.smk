# The inputs and params of the rule that follows the data of pairs with simulated curves.

from typing import NamedTuple

from dpplib.pipeline.analysis import Analysis
from dpplib.pipeline.factorized import PairToFollow, pairs_to_follow


class Batch(NamedTuple):
    analysis: Analysis
    pairs: list[PairToFollow]


@cache
def batches_of(analysis):
    """By label. The prior on events is no part of it."""
    study, batches = analysis.study, {}
    for pairs in pairs_to_follow(study) if analysis.truths is None else ():
        settings = [pairs, [study.observed[pair.rows] for pair in pairs]]
        name = pairs[0].name + (f"+{len(pairs) - 1}_more" if len(pairs) > 1 else "")
        batches[label(name, settings, ["learn_curve", "follow_data"])] = Batch(analysis, pairs)
    return batches


def batch_of(wildcards):
    known = {}
    for analysis in contents_of(wildcards.folder).analyses:
        if analysis.method == "factorized":
            known |= batches_of(analysis)
    return labelled(known, wildcards.batch, wildcards)


def networks_of_batch(wildcards):
    """One pair's shards after another's."""
    batch, pattern = batch_of(wildcards), rules.learn_curve.output.networks
    labels = {design: name for name, design in designs_of(batch.analysis).items()}
    return [
        file
        for pair in batch.pairs
        for file in shard_files(
            pattern, pair.shards, folder=wildcards.folder, design=labels[pair.design]
        )
    ]


def followed_files(wildcards):
    return followed_of(wildcards.folder, analysis_of(wildcards))


def followed_of(folder, analysis):
    return expand(
        rules.follow_data.output.followed, folder=folder, batch=list(batches_of(analysis))
    )


def following_cost(wildcards):
    return costs.following_cost(batch_of(wildcards).pairs)

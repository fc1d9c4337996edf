"""What the answer and the methods say of the taxa that have trees."""

from collections.abc import Iterator

import pandas as pd

from dpplib.model.forest import Forest
from dpplib.text.references import WORKS, cite
from dpplib.text.words import count, listed, probability, span

_LIKELY = 0.5


def polytomy_sentences(splits: pd.DataFrame) -> Iterator[str]:
    if splits["p_polytomy"].isna().all():
        return
    likely = splits[splits["p_polytomy"] > _LIKELY].sort_values("p_polytomy", ascending=False)
    if likely.empty:
        yield "No polytomy is likely: each split was probably later than the one above it."
        return
    named = listed(
        [f"{row.pair} ({probability(row.p_polytomy)})" for row in likely.itertuples()], 3
    )
    shares = "shares its parent's" if len(likely) == 1 else "each share their parent's"
    yield f"{count(len(likely), 'split')} probably {shares} event, in a polytomy: {named}."


def methods_of_trees(forest: Forest, quartets: pd.DataFrame | None) -> Iterator[str]:
    trees = forest.trees
    if not trees:
        return
    for how, is_estimated in (
        ("was given", False),
        ("was estimated by UPGMA on the mean differences between populations", True),
    ):
        named = [
            f"{taxon} ({len(splits[-1].populations)} populations)"
            for taxon, splits in trees.items()
            if splits[-1].is_estimated == is_estimated
        ]
        if named:
            yield f"The tree of {listed(named, len(named))} {how}."
    between = " and between taxa" if len({split.taxon for split in forest.splits}) > 1 else ""
    pairs = [len(split.pairs) for splits in trees.values() for split in splits]
    yield (
        "Trees were taken as known, and each clade's support was found by bootstrap. Each split "
        f"was dated from {span(pairs)} pairs of populations across it, and its likelihood was the "
        "mean of theirs, each scaled to integrate to one under the prior. Splits could share "
        f"events within a tree {cite(WORKS['oaks2022'])}{between}. Under the prior, times "
        "were drawn as if each split were an independent pair. They were then assigned to the "
        "splits at random, with every order that keeps parents older equally likely."
    )
    if quartets is not None and len(quartets):
        yield (
            f"We tested {count(len(quartets), 'set')} of four populations for gene flow between "
            f"branches with Patterson's D {cite(WORKS['green2010'])}, and "
            f"{quartets['flagged'].sum()} showed it."
        )

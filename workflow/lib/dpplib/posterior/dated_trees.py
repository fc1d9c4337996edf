"""The taxa's trees with their times, as tables."""

from collections.abc import Sequence

import pandas as pd

from dpplib.model.forest import Forest

_TIMES = ["median", "hpd_lower", "hpd_upper"]
_EVIDENCE = {"prior": "prior_polytomy", "posterior": "p_polytomy"}


def splits_table(forest: Forest, sharing: pd.DataFrame) -> pd.DataFrame:
    """List the splits. A polytomy is a split that shares its parent's event."""
    rows = [
        (
            split.name,
            split.taxon,
            "|".join(",".join(child) for child in split.children),
            split.parent,
            split.support,
        )
        for split in forest.splits
        if len(split.children) > 1
    ]
    table = pd.DataFrame(rows, columns=["pair", "taxon", "children", "parent", "support"])
    with_parent = sharing.rename(columns={"pair_a": "pair", "pair_b": "parent"} | _EVIDENCE)
    return (
        table.astype({"support": float})
        .merge(with_parent, how="left")
        .fillna({"bayes_factor_bound": ""})
    )


def nodes_table(forest: Forest, times: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """List each tree's tips and splits with their times, and any group that shares their event."""
    rows: list[tuple] = []
    for split in forest.splits:
        tips = [child[0] for child in split.children if len(child) == 1]
        rows += [(split.taxon, tip, "population", split.name, None) for tip in tips]
        kind = "split" if len(split.children) > 1 else "size_change"
        rows.append((split.taxon, split.name, kind, split.parent, split.support))
    nodes = pd.DataFrame(rows, columns=["taxon", "node", "kind", "parent", "support"])
    dated = times.set_index("pair").loc[list(forest.names), _TIMES]
    of_groups = groups[["posterior", *_TIMES]].add_prefix("event_").reset_index(drop=True)
    dated["event"] = [_group_of(name, groups["pairs"]) for name in dated.index]
    dated = dated.join(of_groups.set_axis(of_groups.index + 1), on="event")
    keys = nodes["node"].where(nodes["kind"] != "population")
    return pd.concat([nodes, dated.reindex(keys).reset_index(drop=True)], axis=1).astype(
        {"support": float}
    )


def _group_of(split: str, groups: Sequence[str]) -> float:
    """Number the split's group from 1, as the rows of groups.tsv are."""
    found = (number for number, names in enumerate(groups, 1) if f"; {split}; " in f"; {names}; ")
    return next(found, float("nan"))

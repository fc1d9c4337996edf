"""The taxa's trees with their times, as tables."""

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


def nodes_table(forest: Forest, times: pd.DataFrame) -> pd.DataFrame:
    """List each tree's tips and splits, with the splits' times."""
    rows: list[tuple] = []
    for split in forest.splits:
        tips = [child[0] for child in split.children if len(child) == 1]
        rows += [(split.taxon, tip, "population", split.name, None) for tip in tips]
        kind = "split" if len(split.children) > 1 else "size_change"
        rows.append((split.taxon, split.name, kind, split.parent, split.support))
    nodes = pd.DataFrame(rows, columns=["taxon", "node", "kind", "parent", "support"])
    names = nodes["node"].where(nodes["kind"] != "population")
    dated = times.set_index("pair")[_TIMES].reindex(names).reset_index(drop=True)
    return nodes.astype({"support": float}).join(dated)

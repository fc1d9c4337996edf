"""The tidy table behind a figure."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from dpplib.plots.names import RATIO
from dpplib.plots.spec import PROBABLE_MIGRANT, FigureSpec

_NO_CHANGE = "No change of size was clear.\nThis figure supposes that all changed."


def with_caution(spec: FigureSpec, tables: Mapping[str, pd.DataFrame]) -> FigureSpec:
    """Stamp a figure of events if, as it turned out, no population changed size."""
    if not spec.supposes_a_change or "has_event" not in (times := tables["times"]):
        return spec
    return spec if times["has_event"].any() else replace(spec, stamp=_NO_CHANGE)


def figure_rows(spec: FigureSpec, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = tables[spec.table]
    if spec.kind == "matrix":
        ranked = _ranked(tables["times"])
        shown = ranked["informed"] if ranked["informed"].sum() > 1 else slice(None)
        table = _both_ways(table, ranked["pair"][shown])
    if spec.kind == "densities":
        table = _ranked(tables["times"]).merge(table, on="pair")
        table = _with_events(table, table["pair"], tables["groups"])
    if spec.kind == "dated_trees":
        splits = table["node"].where(table["kind"] != "population")
        table = _with_events(table, splits, tables["groups"])
    if spec.kind == "spectrum":
        table = _in_panels(table)
    if spec.kind == "tree":
        table = _most_telling_loci(table)
    if spec.names_populations:
        table = table.merge(_population_names(tables["pairs"]), on="pair")
    if spec.sort_by:
        table = table.sort_values(spec.sort_by, kind="stable")
    parts = []
    for conditions in spec.where or [{}]:
        part = table
        for column, wanted in reversed(conditions.items()):
            values = wanted if isinstance(wanted, list) else [wanted]
            part = pd.concat([part[part[column] == value] for value in values])
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _ranked(times: pd.DataFrame) -> pd.DataFrame:
    """Order the pairs from the youngest, and last those whose time is the prior alone."""
    times = times.assign(informed=times.get("informed", True)).sort_values("median", kind="stable")
    columns = ["pair", "median", "hpd_lower", "hpd_upper", "informed"]
    return times.sort_values("informed", ascending=False, kind="stable")[columns]


def _with_events(rows: pd.DataFrame, splits: pd.Series, groups: pd.DataFrame) -> pd.DataFrame:
    """Give each row its split's group, if any: its row in groups.tsv, from 1, and its time."""
    numbered = groups.set_axis(range(1, len(groups) + 1))
    event_of = {
        split: event
        for split in splits.dropna().unique()
        for event, names in numbered["pairs"].items()
        if f"; {split}; " in f"; {names}; "
    }
    events = numbered[["posterior", "median", "hpd_lower", "hpd_upper"]].astype(float)
    of_rows = rows.assign(event=splits.map(event_of).astype(float))
    return of_rows.join(events.add_prefix("event_"), on="event")


def _population_names(pairs: pd.DataFrame) -> pd.DataFrame:
    """Where the data don't name the populations, they are the first and the second."""
    names = pairs[["pair"]].copy()
    for side, unnamed in (("1", "first"), ("2", "second")):
        given = pairs[f"population_{side}"]
        names[f"population_{side}"] = given.mask(
            pairs["missing_calls"].isna() | (given == side), unnamed
        )
    return names


def _in_panels(spectrum: pd.DataFrame) -> pd.DataFrame:
    observed, fitted = spectrum["observed"], spectrum["fitted"]
    # Each count gets one more site, so that cells with almost no sites don't stand out.
    panels = {"Observed": observed, "Fitted": fitted, RATIO: (observed + 1) / (fitted + 1)}
    return pd.concat(spectrum.assign(panel=name, value=values) for name, values in panels.items())


def _most_telling_loci(trees: pd.DataFrame) -> pd.DataFrame:
    """Keep each pair's most variable locus, but prefer those with a probable migrant."""
    has_migrant = trees.get("p_migrant", 0) >= PROBABLE_MIGRANT
    ranks = ["has_migrant", "variable_sites"]
    ranked = trees.assign(has_migrant=has_migrant).sort_values(
        ranks, ascending=False, kind="stable"
    )
    return trees.merge(ranked.drop_duplicates("pair")[["pair", "locus"]])


def _both_ways(sharing: pd.DataFrame, order: pd.Series) -> pd.DataFrame:
    cells = pd.concat([sharing, sharing.rename(columns={"pair_a": "pair_b", "pair_b": "pair_a"})])
    square = pd.MultiIndex.from_product([order, order], names=["pair_a", "pair_b"])
    return cells.set_index(square.names)["posterior"].reindex(square, fill_value=1.0).reset_index()

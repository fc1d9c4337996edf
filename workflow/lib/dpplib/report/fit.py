"""What the checks of fit found: as tables, and in words."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from dpplib.curves.checks import PairChecks, PicturedSpectrum
from dpplib.model.named_histories import HISTORIES
from dpplib.text.words import listed, number

_FIT_COLUMNS = [
    *("pair", "check", "observed", "expected_lower", "expected_upper", "p_value", "flagged"),
    *("time_alone", "time_otherwise", "note"),
]
_OF_HISTORIES = [name for history in HISTORIES.values() for name in history.priors]
CHECK_NAMES = {
    "gene_flow": "Gene flow",
    "prior_theta": "Prior on theta",
    "prior_ancestor": "Prior on the ancestor",
    "prior_time": "Prior on time",
    "prior_rate": "Prior on the rate",
    **{f"prior_{name}": f"Prior on {name}" for name in _OF_HISTORIES},
    "spectrum": "The whole spectrum",
    "odd_loci": "Very variable loci",
    "singletons": "Singletons",
    "fixed_differences": "Fixed differences",
    "shared_variants": "Shared variants",
    "pi_between": "\u03c0 between",
    "pi_net": "\u03c0 net",
    "pi_1": "\u03c0 in population 1",
    "pi_2": "\u03c0 in population 2",
    "theta_w": "Watterson's \u03b8",
    "tajima_d": "Tajima's D",
}


class _Kind(NamedTuple):
    finding: str
    # The change to the analysis under which the column `time_otherwise` was found.
    remedy: str
    advice: str


def _conflict(what: str, key: str) -> _Kind:
    return _Kind(
        f"The data of {{}} conflict with the prior on {what}", "a wide one", f"Widen {key}."
    )


_KINDS = {
    "gene_flow": _Kind(
        "There are signs of gene flow in {}, which the study rules out",
        "gene flow",
        "Set `history: averaged`, or under `priors:` for instance "
        "`migration: exponential(mean=0.1)`.",
    ),
    "prior_theta": _conflict("theta", "`theta`"),
    "prior_ancestor": _conflict("the ancestor", "`ancestral_theta` or `ancestral_theta_ratio`"),
    "prior_time": _conflict("time", "`time`"),
    "prior_rate": _conflict("the mutation rate", "`rate`"),
    **{f"prior_{name}": _conflict(name, f"`{name}`") for name in _OF_HISTORIES},
    "odd_loci": _Kind(
        "Some loci of {} are far more variable than the rest, as paralogs are",
        "those left out",
        "If that matters, put the loci that fit.tsv names under `exclude_loci`.",
    ),
}


def fit_warnings(fit: pd.DataFrame, advice_on_misfit: Mapping[str, str]) -> list[str]:
    """Warn of each kind of failed check. The advice on other misfits is by pair."""
    flagged, n_pairs = fit[fit["flagged"]], fit["pair"].nunique()
    warnings = [
        _warning(kind, flagged[flagged["check"] == check], n_pairs)
        for check, kind in _KINDS.items()
        if check in set(flagged["check"])
    ]
    others = flagged[~flagged["check"].isin(_KINDS)]
    for advice, rows in others.groupby(others["pair"].map(advice_on_misfit), sort=False):
        misfits = listed([CHECK_NAMES[check] for check in rows["check"].unique()], 9)
        pairs = _named(rows.drop_duplicates("pair"), n_pairs)
        warnings.append(f"The fitted model misses the data of {pairs} ({misfits}). {advice}")
    return warnings


def _warning(kind: _Kind, rows: pd.DataFrame, n_pairs: int) -> str:
    changes = 100 * (rows["time_otherwise"] / rows["time_alone"] - 1)
    ends = dict.fromkeys(f"{round(change):+,}%" for change in (changes.min(), changes.max()))
    subject = "its time changes" if len(rows) == 1 else "their times change"
    effect = f"by {' to '.join(ends)}" if changes.abs().max() >= 1 else "by under 1%"
    finding = kind.finding.format(_named(rows, n_pairs))
    return f"{finding}. With {kind.remedy}, {subject} {effect}. {kind.advice}"


def _named(rows: pd.DataFrame, n_pairs: int) -> str:
    return f"all {n_pairs} pairs" if len(rows) == n_pairs > 2 else listed(rows["pair"], 3)


def fit_detail(row: Any) -> str:
    """Say what mending a flagged check does to the pair's own time."""
    if row.check not in _KINDS:
        return ""
    remedy = row.note if row.check.startswith("prior") else _KINDS[row.check].remedy
    note = (
        f" ({listed(row.note.split(', '))})"
        if row.note and not row.check.startswith("prior")
        else ""
    )
    return (
        f"With {remedy}{note}, the time moves from {number(row.time_alone)} to "
        f"{number(row.time_otherwise)}."
    )


def fit_table(of_pairs: Iterable[PairChecks]) -> pd.DataFrame:
    """Make fit.tsv, with a row for each pair and check."""
    rows = [
        {"pair": one.pair, "time_alone": one.time_alone} | check._asdict()
        for one in of_pairs
        for check in one.checks
    ]
    return pd.DataFrame(rows, columns=_FIT_COLUMNS)


def spectrum_table(of_pairs: Iterable[PairChecks]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"pair": one.pair} | one.spectrum._asdict())
        for one in of_pairs
        if one.spectrum
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["pair", *PicturedSpectrum._fields])

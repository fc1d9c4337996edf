"""Which of a file's loci can be used, and what was lost in reading them."""

from collections.abc import Callable

import numpy as np

from dpplib.options import Missing
from dpplib.sites.counting import Counted
from dpplib.sites.tally import ONLY_LOCUS, Tally
from dpplib.text.reading import Reading, quote

# The user is warned if a greater share of the columns, or of the variable columns, is dropped.
_MOST_DROPPED = 0.25


def _where(tally: Tally, names: list[str], locus: int) -> str:
    suffix = "" if names == [ONLY_LOCUS] else f", {names[locus]}"
    return f"{tally.path.name} ({tally.entry.row.pair}{suffix})"


def usable_loci(
    tally: Tally, counted: Counted, names: list[str], missing: Missing
) -> tuple[np.ndarray, list[tuple[str, int]]]:
    """Mark the usable loci, and give an example and a count for each reason to leave some out."""
    loci, sites = counted
    one, other = tally.parts[0].populations
    no_data = "found no sequence with data for population {}. A pair needs one from each of two."
    no_site = "no site has a call in both populations."
    if missing == "drop_columns":
        no_site = (
            "every column has a gap or an ambiguity in some sequence, so none can be used. Remove "
            "the most incomplete sequences, or set `missing: by_site`."
        )
    faults = {
        no_data.format(quote(one)): loci.n1 == 0,
        no_data.format(quote(other)): loci.n2 == 0,
        no_site: sites.by_locus(1, len(names)) == 0,
    }
    if tally.entry.row.is_size_change:
        del faults[no_data.format(quote(other))]
        faults = {"a size change needs two gene copies with data.": loci.n1 < 2} | faults
    kept, reasons = np.ones(len(names), bool), []
    for text, is_faulty in faults.items():
        if (lost := np.flatnonzero(kept & is_faulty)).size:
            reasons.append((f"{_where(tally, names, lost[0])}: {text}", len(lost)))
        kept &= ~is_faulty
    return kept, reasons


def warn_of_losses(
    reading: Reading, tally: Tally, counted: Counted, names: list[str], missing: Missing
) -> None:
    loci, sites = counted
    lengths = sites.by_locus(1, len(names))
    dropped = 1 - lengths / np.maximum(loci.columns, 1)
    lost = loci.varying_columns - sites.by_locus(sites.is_variable, len(names))

    def warn(kind: str, is_doubtful: np.ndarray, describe: Callable[[int], str]) -> None:
        if (doubtful := np.flatnonzero(is_doubtful)).size:
            first = doubtful[0]
            reading.warn(kind, f"{_where(tally, names, first)}: {describe(first)}", len(doubtful))

    because = "one population has no call there."
    if missing == "drop_columns":
        because = "some sequence has a gap or an ambiguity there. `missing: by_site` keeps them."
        warn(
            "variation dropped",
            lost > _MOST_DROPPED * loci.varying_columns,
            lambda i: (
                f"{lost[i]:.0f} of the {loci.varying_columns[i]} variable columns were dropped, "
                f"which biases the result, because {because}"
            ),
        )
    if missing == "drop_columns" or not tally.data.is_genomic:
        warn(
            "dropped columns",
            dropped > _MOST_DROPPED,
            lambda i: (
                f"{dropped[i]:.0%} of the {loci.columns[i]} columns were dropped, because {because}"
            ),
        )
    if stated := tally.entry.row.length:
        warn(
            "stated lengths",
            np.rint(lengths) != stated,
            lambda i: f"the length is given as {stated}, but {lengths[i]:.0f} sites are used.",
        )
    _warn_of_empty_rows(reading, tally)


def _warn_of_empty_rows(reading: Reading, tally: Tally) -> None:
    """Warn of samples with no call at all. Lacking some loci is ordinary."""
    if len(tally.parts) == 1 or tally.data.is_genomic:
        per_sample = 2 if tally.data.two_rows_a_sample else 1
        names = tally.overview.with_calls
        with_calls = sum(map(len, map(set, names) if per_sample == 2 else names))
        if empty := tally.parts[0].rows_of_pair // per_sample - with_calls:
            text = f"{empty} sequence(s) without a base were left out."
            reading.warn("empty sequences", f"{tally.path.name} ({tally.entry.row.pair}): {text}")

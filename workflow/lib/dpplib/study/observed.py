"""Observed statistics from a table that `dpplib stats` wrote, in place of the sequences."""

import math
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.model.layout import Alignment, Layout
from dpplib.summaries.definitions import (
    BASIC_STATISTICS,
    PAPER_STATISTICS,
    STATISTICS,
    sample_weights,
    statistics_from_basic,
)
from dpplib.text.numbers import parse_integer, parse_number
from dpplib.text.reading import Reading, place
from dpplib.text.sheets import read_sheet

_NAMES, _SIZES = ("pair", "locus"), ("n1", "n2", "length")


class OtherSizesError(InputError):
    pass


def read_observed(reading: Reading, path: Path, layout: Layout) -> np.ndarray:
    """Read the statistics of the layout's alignments from a table, which may have more rows."""
    sheet = read_sheet(
        reading,
        path,
        required=(*_NAMES, *_SIZES, *BASIC_STATISTICS),
        optional=STATISTICS,
        names=_NAMES,
    )
    by_name = {(cells.get("pair"), cells.get("locus")): (line, cells) for line, cells in sheet.rows}
    values = []
    for row in layout.alignments:
        if (row.pair, row.locus) not in by_name:
            raise InputError(
                f"{path}: there is no row for {row.pair}, locus {row.locus}. "
                "Write the table again with `dpplib stats`."
            )
        line, cells = by_name[row.pair, row.locus]
        try:
            values.append(_statistics(row, cells, sheet.decimal_comma))
        except ValueError as error:
            kind = OtherSizesError if isinstance(error, OtherSizesError) else InputError
            raise kind(f"{place(path, line, row.pair)}: {error}.") from None
    return np.array(values)


def _statistics(row: Alignment, cells: dict[str, str], decimal_comma: bool) -> list[float]:
    sizes = tuple(parse_integer(cells.get(name, "")) for name in _SIZES)
    if sizes != (row.n1, row.n2, row.length):
        raise OtherSizesError(
            f"n1, n2 and length are {sizes}, but the study has {row.n1, row.n2, row.length}. "
            "Make them agree"
        )
    given = {
        name: parse_number(cells[name], decimal_comma=decimal_comma)
        for name in STATISTICS
        if name in cells
    }
    weights = sample_weights(row.n1, row.n2, row.length)
    for name in BASIC_STATISTICS:
        if name not in given and not math.isnan(getattr(weights, name)):
            raise ValueError(f"{name} is missing. Write the table again with `dpplib stats`")
        given.setdefault(name, math.nan)
    for name in (*BASIC_STATISTICS, *PAPER_STATISTICS, "pi_within"):
        if (value := given.get(name, 0)) < 0 or value > 1:
            raise ValueError(f"{name} is {value:g}. Statistics are per site, between 0 and 1")
    return list(statistics_from_basic(given, weights)._replace(**given))

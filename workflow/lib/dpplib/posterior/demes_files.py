"""Each pair's most probable history as a `demes` file."""

import re
from collections.abc import Iterable

from dpplib.curves.curve import HistoryAverage
from dpplib.model.clock import Clock

_USUAL_RATE = 1e-8  # per site and generation, for a study that gives none
_LONGEST_FILE_NAME = 60  # letters, of up to four bytes each


def demes_names(pairs: Iterable[str]) -> dict[str, str]:
    """Name each pair's file, such that any file system can hold them all."""
    names: dict[str, str] = {}
    for pair in pairs:
        stem = re.sub(r"^[.-]|[^\w.-]", "_", pair)[:_LONGEST_FILE_NAME]
        taken, name, number = {name.casefold() for name in names.values()}, stem, 1
        while f"demes/{name}.yaml".casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        names[pair] = f"demes/{name}.yaml"
    return names


def demes_file(pair: str, average: HistoryAverage, clock: Clock) -> bytes:
    import demes  # late: few studies need it

    mutation_rate = clock.rate_per_generation_of(pair)
    rate, best = mutation_rate or _USUAL_RATE, average.most_probable
    graph = average.best.one(0).to_demes(rate / clock.pace_of(pair))
    graph.description = (
        f"{pair}: a typical case of the most probable history (sizes: {best.sizes}, gene flow: "
        f"{best.gene_flow}), for {rate:g} mutations per site and generation."
    )
    if not mutation_rate:
        graph.description += " The study gives no mutation rate, so that one is arbitrary."
    graph.metadata = {"format": 1, "mutation_rate": rate}
    return demes.dumps(graph).encode()

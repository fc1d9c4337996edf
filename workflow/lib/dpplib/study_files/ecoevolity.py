"""Read an ecoevolity config as a study.

docs/from-ecoevolity.md says how the keys correspond. Where the config leaves a prior out, the
default here is ecoevolity's own.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dpplib.formats import pattern_counts
from dpplib.formats.detect import HowToCut, default_block, read_data_file
from dpplib.model.distributions import Distribution, exponential, fixed, gamma
from dpplib.model.layout import Comparison
from dpplib.model.partitions import concentration_for
from dpplib.study_files.ecoevolity_keys import (
    GREATEST_ABSOLUTE_RATE,
    Node,
    check_frequency,
    distribution,
    is_estimated,
    name_pattern,
    parameter,
    refuse_dominant_markers,
    scaled,
)
from dpplib.study_files.entries import Entry, Source
from dpplib.study_files.schema import StudyFile, validate, validate_row
from dpplib.text.reading import Reading, abridge, find_file, fold, quote
from dpplib.text.yaml_files import Location

_TOP_KEYS = (
    *("comparisons", "global_comparison_settings", "event_time_prior", "event_model_prior"),
    *("mcmc_settings", "operator_settings"),
)
_COMPARISON_KEYS = (
    *("path", "ploidy", "genotypes_are_diploid", "markers_are_dominant", "constant_sites_removed"),
    *("population_name_delimiter", "population_name_is_prefix", "equal_population_sizes"),
    *("parameters", "operators"),
)
_PARAMETERS = ("population_size", "root_relative_population_size", "mutation_rate", "freq_1")
_EVENT_PARAMETERS = {
    "dirichlet_process": ("concentration",),
    "pitman_yor_process": ("concentration", "discount"),
    "uniform": ("split_weight",),
    "fixed": (),
}
# By default, ecoevolity's prior on the concentration is a gamma of shape 2. Its mean is the
# concentration at which the expected number of events is 0.75 times the number of comparisons.
_DEFAULT_SHAPE, _DEFAULT_SHARE = 2.0, 0.75


class _Settings(NamedTuple):
    """A comparison's own settings, and the global settings that apply where it has none."""

    comparison: Node
    inherited: Node

    def of(self, key: str) -> Node:
        return self.comparison[key] or self.inherited[key]

    def block(self, name: str) -> Node:
        return self.comparison["parameters"][name] or self.inherited["parameters"][name]


class _Data(NamedTuple):
    populations: list[str]
    pattern: str | None  # The regular expression that finds a population in a sequence's name.
    block: int | None  # The number of sites in each locus, if the matrix is to be cut into loci.

    @property
    def comparison(self) -> Comparison:
        """A split if the data hold two populations, and else a size change, as in ecoevolity."""
        return Comparison.SPLIT if len(self.populations) == 2 else Comparison.SIZE_CHANGE


def is_ecoevolity(document: Any) -> bool:
    return "comparisons" in document or "global_comparison_settings" in document


def read_ecoevolity(
    reading: Reading, path: Path, document: Any, lines: Mapping[Location, int]
) -> Source:
    root = Node(document, (), path, lines)
    root.keys(_TOP_KEYS)
    comparisons = [_settings(item, root) for item in root["comparisons"].items()]
    rates = [_mutation_rate(settings) for settings in comparisons]
    unit = rates[0].mean if rates[0].mean < GREATEST_ABSOLUTE_RATE else 1.0
    entries, by_pair, patterns = [], {}, set()
    for settings, rate in zip(comparisons, rates, strict=True):
        data = _look_at_data(settings)
        entries.append(
            _entry(settings, data, scaled(rate, 1 / unit, settings.block("mutation_rate")))
        )
        by_pair[entries[-1].row.pair] = _size_priors(settings, unit)
        patterns |= {data.pattern} - {None}
        if len(by_pair) < len(entries):
            settings.of("path").refuse("another file has the same populations. Rename them.")
        if len(patterns) > 1:
            settings.of("path").refuse(
                "its names hold their population in another way than the rest. Rename them."
            )
    # The default prior on time is that of ecoevolity 1.1.1.
    time = distribution(root["event_time_prior"]) if root["event_time_prior"] else exponential(0.01)
    priors = _event_priors(root["event_model_prior"], len(entries))
    priors |= {"time": time, "locus_rates": False} | _common_and_own(by_pair)
    keys: dict[str, Any] = {"alignments": [], "time_unit": "substitutions", "priors": priors}
    if unit != 1:
        keys |= {"time_unit": "generations", "mutation_rate": unit}
    if patterns:
        keys["populations"] = {"pattern": patterns.pop()}

    def where(keys: tuple) -> str:
        return root["event_time_prior" if "time" in keys else "comparisons"].where

    reading.notes.append(
        "ecoevolity config: its chains' settings are not needed. Unless you give "
        "--states 2 --linkage none, DNA has four states and the sites of a locus are linked."
    )
    return Source(path, validate(StudyFile, keys, where), entries, where, is_other_programs=True)


def _settings(item: Node, root: Node) -> _Settings:
    settings = _Settings(item[item.one_of(("comparison",))], root["global_comparison_settings"])
    for node in settings:
        node.keys(_COMPARISON_KEYS)
        node["parameters"].keys(_PARAMETERS)
    if not isinstance(settings.comparison["path"].value, str):
        settings.comparison["path"].refuse("it is missing. Name the comparison's data file.")
    refuse_dominant_markers(settings.of("markers_are_dominant"))
    check_frequency(settings.block("freq_1"))
    return settings


def _mutation_rate(settings: _Settings) -> Distribution:
    block = settings.block("mutation_rate")
    # Both the default prior and the fixed rate of 1 are those of ecoevolity 1.1.1.
    return parameter(block, gamma(1000, 0.001)) if block else fixed(1)


def _size_priors(settings: _Settings, unit: float) -> dict[str, Any]:
    size = settings.block("population_size")
    # The default priors on the size and on the ancestor's ratio are those of ecoevolity 1.1.1.
    theta = scaled(parameter(size, exponential(0.001)), 4 * unit, size)
    if settings.of("equal_population_sizes").truth(default=False):
        return {"theta": theta, "theta_tying": "all"}
    ratio = parameter(settings.block("root_relative_population_size"), gamma(50, 0.02))
    return {"theta": theta, "theta_tying": "free", "ancestral_theta_ratio": ratio}


def _common_and_own(by_pair: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Use the first pair's priors as the study's, and list pairs that differ under `by_pair`."""
    common = next(iter(by_pair.values()))
    others = {pair: priors for pair, priors in by_pair.items() if priors != common}
    return common | ({"by_pair": others} if others else {})


def _look_at_data(settings: _Settings) -> _Data:
    """Open the comparison's file, since only that tells a split from a size change."""
    named = settings.comparison["path"]
    if not (path := find_file(named.value, named.path.parent)):
        named.refuse(f"{quote(named.value)} was not found from {named.path.parent}. Correct it.")
    data = read_data_file(Reading(), path, HowToCut())
    matrix = next(iter(data.matrices))
    if data.format == pattern_counts.FORMAT:
        return _Data(list(matrix.populations), None, None)
    pattern = name_pattern(
        settings.of("population_name_delimiter"),
        settings.of("population_name_is_prefix"),
        matrix.names,
    )
    found = (re.search(pattern, name) for name in matrix.names)
    populations = list({fold(match[1]): match[1] for match in found if match}.values())
    if not 0 < len(populations) <= 2:
        named.refuse(
            f"its names give {len(populations)} populations: {', '.join(abridge(populations, 6))}. "
            "Check population_name_delimiter and population_name_is_prefix."
        )
    only_snps = settings.of("constant_sites_removed").truth(default=True)
    block = default_block(matrix.calls.shape[1], only_snps=only_snps)
    return _Data(populations, pattern, block if matrix.loci == [""] else None)


def _entry(settings: _Settings, data: _Data, rate: Distribution) -> Entry:
    is_diploid = settings.of("genotypes_are_diploid").truth(default=True)
    only_snps = settings.of("constant_sites_removed").truth(default=True)
    cells = {
        "pair": "-".join(data.populations),
        "comparison": data.comparison,
        "file": settings.comparison["path"].value,
        **dict(zip(("population_1", "population_2"), data.populations, strict=False)),
        "genotypes": "diploid" if is_diploid else "haploid",
        "constant_sites": "removed" if only_snps else "kept",
        "window": data.block,
        "ploidy": settings.of("ploidy").number(2) / 2,
        "rate": rate,
    }
    where = f"{settings.comparison.where} ({cells['pair']})"
    return Entry(validate_row(cells, where), where, (settings.comparison.path.parent,))


def _event_priors(node: Node, n: int) -> dict[str, Any]:
    """Turn `event_model_prior`, for n comparisons, into the keys of a study's priors."""
    kind = node.one_of(_EVENT_PARAMETERS) if node.keys(_EVENT_PARAMETERS) else "dirichlet_process"
    if kind == "fixed":
        return {"events": _fixed_events(node[kind], n)}
    node[kind].keys(("parameters",))
    blocks = node[kind]["parameters"]
    blocks.keys(_EVENT_PARAMETERS[kind])
    if kind == "uniform":
        return {
            "events": "set_partitions",
            "split_weight": _fixed_or_prior(blocks["split_weight"], 1),
        }
    priors = {"concentration": _concentration(blocks["concentration"], n)}
    if kind == "pitman_yor_process":
        return priors | {"events": "pitman_yor", "discount": _fixed_or_prior(blocks["discount"], 0)}
    return priors


def _fixed_or_prior(block: Node, default: float) -> Distribution:
    """Read a parameter that is fixed unless it is given a prior."""
    if not block:
        return fixed(default)
    if not is_estimated(block):
        return fixed(block["value"].number(zero=default == 0))
    if not block["prior"]:
        block.refuse("it is estimated, but has no prior. Add one, or `estimate: false`.")
    return distribution(block["prior"])


def _concentration(block: Node, n: int) -> Distribution:
    prior = block["prior"]["gamma_distribution"]
    events = prior["prior_mean_number_of_events"]
    if not (events and is_estimated(block)):
        return parameter(block, _concentration_expecting(_DEFAULT_SHARE * n, n, _DEFAULT_SHAPE))
    prior.keys(("shape", "prior_mean_number_of_events"))
    if n > 1 and not 1 < events.number() < n:
        events.refuse(f"found {events.value}. Write a number between 1 and {n}.")
    return _concentration_expecting(events.number(), n, prior["shape"].number())


def _concentration_expecting(events: float, n: int, shape: float) -> Distribution:
    """Make a gamma prior on the concentration from a number of events, as ecoevolity does.

    The gamma's mean is the concentration at which n comparisons have `events` events on average.
    """
    return gamma(shape, concentration_for(events, n).mean / shape) if n > 1 else fixed(1)


def _fixed_events(node: Node, n: int) -> int:
    """Give the number of events in a `fixed` model of n comparisons, which must be 1 or n."""
    events = [item.number(zero=True) for item in node.items()]
    if len(events) != n:
        node.refuse(f"found {len(events)} events for {n} comparisons. Give one for each.")
    if len(set(events)) not in (1, n):
        node.refuse(
            "dpplib can fix one event for all comparisons or one for each, but no other "
            "grouping. Choose another prior, and find that model's times in model_times.tsv."
        )
    return len(set(events))

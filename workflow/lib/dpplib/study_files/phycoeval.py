"""A phycoeval config as a study with one tree. docs/trees.md says how the keys correspond."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dpplib.formats.detect import HowToCut, default_block, read_data_file
from dpplib.model.distributions import Distribution, exponential, fixed
from dpplib.study_files.ecoevolity_keys import (
    GREATEST_ABSOLUTE_RATE,
    Node,
    check_frequency,
    distribution,
    name_pattern,
    refuse_dominant_markers,
    scaled,
)
from dpplib.study_files.entries import Entry, Source
from dpplib.study_files.schema import AUTO, StudyFile, validate, validate_row
from dpplib.text import limits
from dpplib.text.reading import Reading, file_stem, find_file, fold, quote
from dpplib.text.yaml_files import Location

_TOP_KEYS = ("data", "tree_model", "branch_parameters", "mutation_parameters", "mcmc_settings")
_DATA_KEYS = ("ploidy", "constant_sites_removed", "alignment", "yaml_allele_counts")
_ALIGNMENT_KEYS = (
    *("path", "genotypes_are_diploid", "markers_are_dominant"),
    *("population_name_is_prefix", "population_name_delimiter"),
)
_TREE_SPACES = ("generalized", "bifurcating", "fixed")


def is_phycoeval(document: Any) -> bool:
    return (
        "data" in document and "alignments" not in document and bool({*document} & {*_TOP_KEYS[1:]})
    )


def read_phycoeval(
    reading: Reading, path: Path, document: Any, lines: Mapping[Location, int]
) -> Source:
    root = Node(document, (), path, lines, "phycoeval")
    root.keys((*_TOP_KEYS, "operator_settings"))
    entry, pattern, n_populations = _data(root["data"])
    rate = _mutation_rate(root["mutation_parameters"])
    unit = rate.mean if rate.mean < GREATEST_ABSOLUTE_RATE else 1.0
    priors: dict[str, Any] = {
        "time": _time(root["tree_model"]["tree_prior"]),
        "theta": _theta(root["branch_parameters"], unit),
        "rate": scaled(rate, 1 / unit, root["mutation_parameters"]),
        "locus_rates": False,
    }
    space = _tree_space(root["tree_model"])
    if space == "bifurcating":
        priors["events"] = n_populations - 1
    keys: dict[str, Any] = {
        "alignments": [],
        "populations": {"pattern": pattern},
        "trees": {entry.row.pair: _fixed_tree(root["tree_model"]) if space == "fixed" else AUTO},
        "time_unit": "substitutions",
        "priors": priors,
    }
    if unit != 1:
        keys |= {"time_unit": "generations", "mutation_rate": unit}
    reading.notes.append(
        "phycoeval config: its prior is on the root's time, and ours is on that of each event, so "
        "`time` is an exponential with half the root's mean. Each branch has its own size, and the "
        "tree is taken as known. Its chains' settings are not needed."
    )

    def where(keys: tuple) -> str:
        return root["tree_model" if {"time", "trees"} & set(keys) else "data"].where

    return Source(path, validate(StudyFile, keys, where), [entry], where)


def _data(data: Node) -> tuple[Entry, str, int]:
    """Read the config's `data` section.

    Give the entry for the alignment, the regular expression that finds the population in a
    sequence's name, and the number of populations.
    """
    data.keys(_DATA_KEYS)
    if data["yaml_allele_counts"]:
        data["yaml_allele_counts"].refuse(
            "counts of patterns have no loci, which a tree needs. Name the NEXUS file that they "
            "were made from, under `alignment:`."
        )
    alignment = data["alignment"]
    alignment.keys(_ALIGNMENT_KEYS)
    refuse_dominant_markers(alignment["markers_are_dominant"])
    named = alignment["path"]
    if not (isinstance(named.value, str) and (path := find_file(named.value, data.path.parent))):
        named.refuse(f"{quote(named.value)} was not found from {data.path.parent}. Correct it.")
    matrix = next(iter(read_data_file(Reading(), path, HowToCut()).matrices))
    pattern = name_pattern(
        alignment["population_name_delimiter"], alignment["population_name_is_prefix"], matrix.names
    )
    populations = {fold(found[1]) for name in matrix.names if (found := re.search(pattern, name))}
    only_snps = data["constant_sites_removed"].truth(default=True)
    is_diploid = alignment["genotypes_are_diploid"].truth(default=True)
    block = default_block(matrix.calls.shape[1], only_snps=only_snps)
    cells = {
        "pair": file_stem(path),
        "file": named.value,
        "genotypes": "diploid" if is_diploid else "haploid",
        "constant_sites": "removed" if only_snps else "kept",
        "window": block if matrix.loci == [""] else None,
        "ploidy": data["ploidy"].number(2) / 2,
    }
    entry = Entry(validate_row(cells, data.where), data.where, (data.path.parent,))
    return entry, pattern, len(populations)


def _mutation_rate(parameters: Node) -> Distribution:
    parameters.keys(("freq_1", "mutation_rate"))
    check_frequency(parameters["freq_1"])
    block = parameters["mutation_rate"]
    return _stated_parameter(block) if block else fixed(1)


def _stated_parameter(block: Node, other_keys: tuple[str, ...] = ()) -> Distribution:
    """Read a parameter's prior or fixed value.

    The config must state one of the two, because we don't know phycoeval's defaults.
    """
    block.keys(("value", "estimate", "prior", *other_keys))
    if not block["estimate"].truth(default=True):
        return fixed(block["value"].number())
    if not block["prior"]:
        block.refuse("it has no prior. Add one, or a value with `estimate: false`.")
    return distribution(block["prior"])


def _time(tree_prior: Node) -> Distribution:
    tree_prior.keys(("uniform_root_and_betas",))
    height = _stated_parameter(tree_prior["uniform_root_and_betas"]["parameters"]["root_height"])
    return exponential(height.mean / 2)


def _theta(parameters: Node, unit: float) -> Distribution:
    parameters.keys(("population_size",))
    size = parameters["population_size"]
    return scaled(_stated_parameter(size, ("equal_population_sizes",)), 4 * unit, size)


def _tree_space(model: Node) -> str:
    model.keys(("tree_space", "starting_tree", "tree_prior"))
    space = fold(str(model["tree_space"].value or _TREE_SPACES[0]))
    if space not in _TREE_SPACES:
        model["tree_space"].refuse(f"found {quote(space)}. Write {', '.join(_TREE_SPACES)}.")
    return space


def _fixed_tree(model: Node) -> str:
    """Give the starting tree as Newick, so that the study needs no other file for it."""
    tree = model["starting_tree"]
    if not isinstance(tree.value, str):
        tree.refuse("a fixed tree space needs a tree. Write Newick, or the name of its file.")
    if path := find_file(tree.value, tree.path.parent):
        return "[&R] " + Reading().text(path, limits.YAML_BYTES).strip()
    if "(" not in tree.value:
        tree.refuse(f"found {quote(tree.value)}. Write Newick, or the name of its file.")
    return f"[&R] {tree.value}"

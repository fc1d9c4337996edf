"""Turn each taxon that has a tree into its splits, with rows for the pairs across each split."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from dpplib.errors import InputError
from dpplib.model.clade import Clade
from dpplib.model.forest import LITTLE_SUPPORT, Split, pair_name
from dpplib.sites.measure import FilesRead
from dpplib.sites.tally import Tally
from dpplib.sites.taxa.abba_baba import Quartet, quartet_tests
from dpplib.sites.taxa.dating_pairs import dating_pairs
from dpplib.sites.taxa.differences import FEWEST_LOCI, Differences
from dpplib.sites.taxa.reading import TaxonReader
from dpplib.sites.taxa.topology import supports, upgma
from dpplib.study_files.entries import Entry, Source, missing_files, with_study_defaults
from dpplib.study_files.newick_trees import read_tree
from dpplib.study_files.schema import AUTO
from dpplib.text.reading import Reading, abridge, fold, plain_name, quote, suggestion
from dpplib.text.words import count, listed

# With less bootstrap support for a clade of the user's tree, the warning says that the data favour
# another tree.
_CONTRADICTED = 0.1

PopulationPairs = dict[str, tuple[str, str]]  # the two populations, by the name of their pair


class Taxa(NamedTuple):
    source: Source  # Each row of a taxon is replaced by a row for each pair across a split.
    splits: list[Split]
    quartets: list[Quartet]
    files_read: FilesRead


class _TreeRequest(NamedTuple):
    """A taxon that the study wants a tree for."""

    name: str
    where: str
    tree: Clade | None  # None: estimate it


def read_taxa(reading: Reading, source: Source) -> Taxa:
    as_written = dict(zip(with_study_defaults(source), source.entries, strict=True))
    requests = _requests(reading, source, as_written)
    paths = {entry: path for entry in as_written if (path := entry.find())}
    of_taxa = (entry for entry in as_written if fold(entry.row.pair) in requests)
    if lacking := [entry for entry in of_taxa if entry not in paths]:
        raise InputError(*missing_files(lacking, len(source.entries)))
    tips = [tip for one in requests.values() if one.tree for tip in one.tree.tips]
    reader = TaxonReader(reading, source, tips)
    reader.read(paths, requests)
    splits: list[Split] = []
    quartets: list[Quartet] = []
    population_pairs: dict[str, PopulationPairs] = {}
    for key, taxon in requests.items():
        differences = reader.differences.get(key, Differences())
        if taxon.tree or len(differences.populations) > 2:
            of_taxon, population_pairs[key] = _splits(taxon, _tree(taxon, differences), differences)
            tests = quartet_tests(of_taxon, differences)
            _report_tree(reading, taxon, of_taxon, differences, tests)
            splits += of_taxon
            quartets += tests
    if plain := [one.name for key, one in requests.items() if key not in population_pairs]:
        reading.notes.append(
            f"The data of {listed(plain)} hold no more than two populations, and need no tree."
        )
    entries = list(_rows_of_pairs(as_written, population_pairs, reader.populations_of))
    _check_names(source, splits, entries)
    return Taxa(replace(source, entries=entries), splits, quartets, reader.files_read)


def _requests(
    reading: Reading, source: Source, as_written: Mapping[Entry, Entry]
) -> dict[str, _TreeRequest]:
    """Find the taxa that may get a tree, by their folded names."""
    trees, spellings = source.file.trees, dict[str, str]()
    for entry in as_written:
        spellings.setdefault(fold(entry.row.pair), entry.row.pair)
    if not isinstance(trees, dict):
        where = source.where(("trees",))
        pairs = {fold(entry.row.pair) for entry in as_written if _key_of_a_pair(entry)}
        if pairs == spellings.keys():
            keys = sorted({f"`{key}`" for key in map(_key_of_a_pair, as_written) if key})
            reading.warnings.append(
                f"{where}: `trees: auto` has no effect, as every `pair` has a key that only suits "
                f"one or two populations: {listed(keys)}. For a tree, remove such keys."
            )
        return {
            key: _TreeRequest(name, where, None)
            for key, name in spellings.items()
            if key not in pairs
        }
    requests = {}
    for name, value in trees.items():
        key, where = fold(name), source.where(("trees", name))
        if key not in spellings or key in requests:
            hint = "Remove one." if key in requests else suggestion(name, spellings.values())
            fault = "has two trees" if key in requests else "is the `pair` of no alignment"
            raise InputError(f"{where}: {quote(name)} {fault}. {hint}")
        _refuse_keys_of_a_pair(source, [one for one in source.entries if fold(one.row.pair) == key])
        is_given = fold(value) != AUTO
        tree = read_tree(reading, value, source.folder, where) if is_given else None
        requests[key] = _TreeRequest(spellings[key], where, tree)
    return requests


def _key_of_a_pair(entry: Entry) -> str:
    """Name a key of the row that only suits a single pair or population, or return ""."""
    row = entry.row
    keys = ("population_1", "population_2", "n1", "n2", "n_loci", "fixed_time")
    given = (key for key in keys if getattr(row, key) is not None)
    return "comparison: size_change" if row.is_size_change else next(given, "")


def _refuse_keys_of_a_pair(source: Source, entries: Sequence[Entry]) -> None:
    is_named = fold(entries[0].row.pair) in map(fold, source.file.populations.pairs)
    for entry in entries:
        if key := "populations: pairs" if is_named else _key_of_a_pair(entry):
            raise InputError(
                f"{entry.where}: `{key}` is for a single pair, but {entry.row.pair} has a tree "
                "under `trees`. Remove one of the two."
            )


def _tree(taxon: _TreeRequest, differences: Differences) -> Clade:
    """Estimate the tree, or check the user's, and spell its tips as the data do."""
    for name, weight in zip(
        differences.populations, differences.shared_site_weight.diagonal(), strict=True
    ):
        if weight == 0:
            raise InputError(
                f"{taxon.where}: the population {quote(name)} has no called site. Correct its "
                "sequences, or leave its samples out with `exclude_samples`."
            )
    if taxon.tree is None:
        return upgma(differences.populations, differences.mean())
    found = {plain_name(name): name for name in differences.populations}
    if not found:
        raise InputError(
            f"{taxon.where}: no sequence of {taxon.name} has a population. A tree needs sequences "
            "or genotypes, and a sheet or a pattern under `populations:` that fits their names. "
            "If its rows name a `locus`, check that too."
        )
    problems = [
        f"{taxon.where}: the tip {quote(tip)} has no data. Correct it, or remove it from the tree. "
        f"{suggestion(tip, found.values())}"
        for tip in taxon.tree.tips
        if plain_name(tip) not in found
    ]
    tips = set(map(plain_name, taxon.tree.tips))
    if others := [quote(name) for key, name in found.items() if key not in tips]:
        problems.append(
            f"{taxon.where}: the data of {taxon.name} hold {count(len(others), 'population')} "
            f"that the tree lacks: {', '.join(abridge(others, 8))}. Add each to the tree, or leave "
            "its samples out with `exclude_samples`."
        )
    if problems:
        raise InputError(*problems)
    return _respelled(taxon.tree, found)


def _respelled(clade: Clade, spellings: Mapping[str, str]) -> Clade:
    if not clade.children:
        return Clade(spellings[plain_name(clade.name)])
    return Clade(clade.name, tuple(_respelled(child, spellings) for child in clade.children))


def _splits(
    taxon: _TreeRequest, tree: Clade, differences: Differences
) -> tuple[list[Split], PopulationPairs]:
    tree, support = _in_order(tree), supports(differences)
    names = {
        clade.tips: clade.name
        or pair_name(taxon.name, *(_sorted(child.tips)[0] for child in clade.children[:2]))
        for clade in tree.splits()
    }
    parents = {child.tips: names[clade.tips] for clade in tree.splits() for child in clade.children}
    splits, population_pairs = [], PopulationPairs()
    for clade in tree.splits():
        children = tuple(_sorted(child.tips) for child in clade.children)
        across = {pair_name(taxon.name, *two): two for two in dating_pairs(children, differences)}
        if not across:
            raise InputError(
                f"{taxon.where}: no site has calls on both sides of the split {names[clade.tips]}. "
                "Add loci that both sides have, or leave one side out."
            )
        population_pairs |= across
        splits.append(
            Split(
                name=names[clade.tips],
                taxon=taxon.name,
                pairs=tuple(across),
                children=children,
                parent=parents.get(clade.tips, ""),
                support=support.get(frozenset(clade.tips), 0.0),
                is_estimated=taxon.tree is None,
            )
        )
    return splits, population_pairs


def _sorted(populations: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted(populations, key=fold))


def _in_order(clade: Clade) -> Clade:
    """Sort children by their first tips, so that results don't depend on the Newick's order."""
    children = sorted(map(_in_order, clade.children), key=lambda child: fold(child.tips[0]))
    return Clade(clade.name, tuple(children))


def _rows_of_pairs(
    as_written: Mapping[Entry, Entry],
    population_pairs: Mapping[str, PopulationPairs],
    populations_of: Mapping[Entry, set[str]],
) -> Iterator[Entry]:
    """Give each pair across a split the rows of its taxon that hold its populations."""
    done = set()
    for entry, written in as_written.items():
        key = fold(entry.row.pair)
        if key not in population_pairs:
            yield written
        elif key not in done:
            done.add(key)
            rows = {one: its for one, its in as_written.items() if fold(one.row.pair) == key}
            for pair, (first, second) in population_pairs[key].items():
                cells = {"pair": pair, "population_1": first, "population_2": second}
                yield from (
                    replace(its, row=its.row.model_copy(update=cells), taxon=entry.row.pair)
                    for one, its in rows.items()
                    if _holds(populations_of.get(one), {plain_name(first), plain_name(second)})
                )


def _holds(in_file: set[str] | None, of_pair: set[str]) -> bool:
    """Whether a file has both of a pair's populations, or is the file of just one of them."""
    return in_file is None or of_pair <= in_file or in_file < of_pair


def _check_names(source: Source, splits: Sequence[Split], entries: Sequence[Entry]) -> None:
    """Refuse a name that is used twice, except by a split and a pair across that split."""
    plain = {fold(entry.row.pair) for entry in entries if not entry.taxon}
    of_trees = (name for one in splits for name in {fold(one.name), *map(fold, one.pairs)})
    name, times = max(Counter([*plain, *of_trees]).items(), key=lambda item: item[1])
    if times > 1:
        raise InputError(
            f"{source.where(('trees',))}: {quote(name)} is the name of {times} splits or pairs. "
            "Give each label in the trees, and each pair, a name of its own."
        )


def _report_tree(
    reading: Reading,
    taxon: _TreeRequest,
    splits: Sequence[Split],
    differences: Differences,
    quartets: Sequence[Quartet],
) -> None:
    pairs = count(sum(len(split.pairs) for split in splits), "pair")
    reading.notes.append(
        f"The tree of {taxon.name} is {'as given' if taxon.tree else 'estimated from its data'}. "
        f"It has {count(len(splits), 'split')}, dated by {pairs} of its "
        f"{len(differences.populations)} populations."
    )
    if taxon.tree is None and differences.n_loci < FEWEST_LOCI:
        reading.warnings.append(
            f"The tree of {taxon.name} rests on {count(differences.n_loci, 'locus', 'loci')}, so "
            "it may be the tree of those genes and not that of the populations. Its support is "
            "from resampling sites, and can't show that. Give a tree if you know one."
        )
    weak = [one for one in splits if (one.support or 0) < LITTLE_SUPPORT]
    is_doubted = taxon.tree and any((one.support or 0) < _CONTRADICTED for one in weak)
    if weak:
        named = listed([f"{split.name} ({split.support:.2f})" for split in weak])
        reading.warnings.append(
            f"The data give little support to the clade under {named}. The analysis takes the tree "
            "as known. If a split probably shares its parent's event, their order hardly matters."
            + " The data favour another tree, which `auto` would show."
            * bool(is_doubted)
        )
    if flagged := [one for one in quartets if one.flagged]:
        worst = min(flagged, key=lambda one: one.p_value)
        closer, other = worst.population_2, worst.population_1
        closer, other = (closer, other) if worst.d > 0 else (other, closer)
        reading.warnings.append(
            f"In {taxon.name}, {len(flagged)} of {count(len(quartets), 'test')} by Patterson's D "
            "show gene flow between branches that are not sisters, or else a wrong tree. Most "
            f"clearly, {worst.population_3} shares more alleles with {closer} than with {other}, "
            f"or {worst.outgroup} does with {other} (|D| = {abs(worst.d):.2f}). The curves allow "
            "for some gene flow; abba_baba.tsv has the tests."
        )


def note_pairs_of_one_file(reading: Reading, tallies: Sequence[Tally]) -> None:
    """Note pairs from one file, which may span the same split even with no population in common."""
    pairs_of: dict[Path, dict[frozenset[str], str]] = {}
    for tally in tallies:
        row = tally.entry.row
        if row.population_1 and row.population_2 and not tally.entry.taxon:
            populations = frozenset(map(plain_name, (row.population_1, row.population_2)))
            pairs_of.setdefault(tally.path, {})[populations] = row.pair
    for path, pairs in pairs_of.items():
        if len(pairs) > 1:
            reading.note(
                "pairs of one file",
                f"The pairs {listed(pairs.values(), 3)} are all from {path.name}. If two of them "
                "span the same split, it counts twice. `trees` dates each split of a taxon once.",
            )

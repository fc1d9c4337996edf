"""From a pair's counted sites to its alignments: sizes, HKY values and observed statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, cycle
from typing import Any

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.losses import Loss
from dpplib.model.layout import Alignment, Constraint
from dpplib.options import Missing
from dpplib.sites import genotypes
from dpplib.sites.counting import joined
from dpplib.sites.exclusions import Exclusions, forms_of_locus
from dpplib.sites.genotypes import Decision, Evidence
from dpplib.sites.hky import hky_of_loci, hky_of_row
from dpplib.sites.ledger import Ledger, ledgers_of
from dpplib.sites.locus_checks import usable_loci, warn_of_losses
from dpplib.sites.sequences import sequences_of
from dpplib.sites.survey.rare_alleles import Rarity
from dpplib.sites.survey.surveyed import with_surveyed_sites
from dpplib.sites.tally import ONLY_LOCUS, FileLoci, Tally
from dpplib.study_files.entries import Entry
from dpplib.summaries.sequences import Sequences
from dpplib.summaries.sites import SiteCounts, site_statistics
from dpplib.text import limits
from dpplib.text.reading import Reading

_READ_AS = {"haploid": "one gene copy a sample", "diploid": "diploid genotypes"}


@dataclass
class Measured:
    """The loci of one row of a study."""

    alignments: list[Alignment]
    where: str
    tally: Tally | None = None  # None if no file was read
    statistics: np.ndarray | None = None
    sites: SiteCounts | None = None
    # Columns for data.tsv. Each holds one value for all loci, or a value for each locus.
    as_read: dict[str, Any] = field(default_factory=dict)
    # The missing gene copies, summed over all columns. Samples that lack a whole locus count too.
    missing_copies: float = 0
    called_copies: float = 0
    sequences: list[Sequences] | None = None  # None unless the pair has few loci.
    is_diploid: bool = False
    ledgers: list[Ledger] = field(default_factory=list)

    @property
    def rarity(self) -> Rarity:
        """The file's counts of rare alleles, halved if its samples proved to be haploid.

        Samples are counted as diploid until their ploidy is decided.
        """
        assert self.tally is not None
        tally = self.tally
        was_doubled = not (
            tally.parts[0].decision or self.is_diploid or tally.data.two_rows_a_sample
        )
        return tally.overview.rarity.halved() if was_doubled else tally.overview.rarity


def stated_alignments(entry: Entry) -> Measured:
    """Make the alignments that a row describes. By default, their model is Jukes-Cantor."""
    row = entry.row
    if not (row.n1 and row.length and (row.n2 or row.is_size_change)):
        raise InputError(f"{entry.where}: give an alignment file, or else n1, n2 and length.")
    if row.is_size_change and (row.n2 or row.n1 < 2):
        raise InputError(f"{entry.where}: a size change needs n1 of 2 or more. Leave n2 empty.")
    name = row.locus or ONLY_LOCUS
    names = [f"{name}{i + 1}" for i in range(row.n_loci)] if row.n_loci else [name]
    copies = 2 if row.genotypes == "diploid" and row.file else 1  # n1 and n2 count a file's rows
    _check_size(entry, copies * (row.n1 + (row.n2 or 0)))
    kappa, frequencies = hky_of_row(entry)
    alignment = Alignment(
        pair=row.pair,
        locus=name,
        n1=copies * row.n1,
        n2=copies * (row.n2 or 0),
        length=row.length,
        kappa=kappa,
        frequencies=frequencies,
        ploidy=row.ploidy or 1.0,
        rate=row.known_rate,
        constraint=_constraint(entry),
        recombines=row.recombines is not False,
        comparison=row.comparison_kind,
    )
    return Measured([alignment._replace(locus=name) for name in names], entry.where)


def evidence_of_pair(tallies: Sequence[Tally]) -> Evidence:
    """Pool the evidence of heterozygotes over those of a pair's files that may be diploid.

    If those files hold under a tenth of the pair's polymorphic sites, all its files are pooled.
    """
    by_file = list(map(_evidence_of_file, tallies))
    of_pair = genotypes.pooled(one for one in by_file if not genotypes.shows_haplotypes(one))
    if of_pair.with_codes and of_pair.polymorphic < genotypes.pooled(by_file).polymorphic / 10:
        return genotypes.pooled(by_file)
    return of_pair


def _evidence_of_file(tally: Tally) -> Evidence:
    return genotypes.pooled(part.evidence for part in tally.parts)


def measured_loci(
    reading: Reading,
    tallies: Sequence[Tally],
    of_pair: Evidence,
    missing: Missing,
    excluded: Exclusions,
) -> dict[Entry, Measured]:
    """Measure the loci of one pair's files. A bad locus among many is left out."""
    files, left_out = [], []
    for tally in tallies:
        of_file = genotypes.decide(_evidence_of_file(tally), of_pair)
        whole = _all_loci(tally, [part.decision or of_file for part in tally.parts])
        kept, reasons = usable_loci(tally, whole.counted, whole.names, missing)
        left_out += reasons
        _count_losses(whole, kept, missing)
        if kept.any():
            files.append(whole.only(kept))
    if not files:
        raise InputError(left_out[0][0])
    files = _without_excluded(with_surveyed_sites(files), excluded)
    measured = {}
    for one in files:
        _tell_of_genotypes(reading, one.tally, one.decisions)
        warn_of_losses(reading, one.tally, one.counted, one.names, missing)
        measured[one.tally.entry] = _measure(one, missing)
    for example, count in left_out:
        reading.warn("loci left out", f"{example} The locus is left out.", count)
    if of_pair.is_doubtful:
        reading.warn(
            "two-base codes",
            f"{tallies[0].entry.row.pair}: {of_pair.with_codes} of {of_pair.polymorphic} sites "
            "that vary within a population have two-base codes, which count as missing calls. If "
            "they are heterozygous sites, set `genotypes: diploid`.",
        )
    return measured


def _count_losses(whole: FileLoci, is_usable: np.ndarray, missing: Missing) -> None:
    tally, (loci, sites) = whole.tally, whole.counted
    is_excluded = tally.which_are_excluded(whole.names)
    unused = loci.columns - sites.by_locus(1, len(whole.names))
    tally.sites_lost = {
        Loss.EXCLUDED_LOCI: loci.columns @ is_excluded,
        Loss.UNUSABLE_LOCI: loci.columns @ (~is_usable & ~is_excluded),
        Loss.NO_CALL if missing == "by_site" else Loss.INCOMPLETE: unused
        @ (is_usable & ~is_excluded),
    }


def _tell_of_genotypes(reading: Reading, tally: Tally, decisions: list[Decision]) -> None:
    for kind, reason in dict.fromkeys(decisions):
        if reason:
            reading.note(
                f"{kind}, as {reason}",
                f"{tally.path.name} is read as {_READ_AS[kind]}, as {reason}. "
                "`genotypes` sets that.",
            )


def _all_loci(tally: Tally, decisions: list[Decision]) -> FileLoci:
    kinds = (decision.genotypes for decision in decisions)
    counted = joined([getattr(part, kind) for part, kind in zip(tally.parts, kinds, strict=True)])
    parts = np.repeat(np.arange(len(tally.parts)), [len(part.loci) for part in tally.parts])
    return FileLoci(tally, decisions, counted, [name or ONLY_LOCUS for name in tally.loci], parts)


def _without_excluded(files: list[FileLoci], excluded: Exclusions) -> list[FileLoci]:
    """Drop loci excluded by their own or their contig's name, with their sites surveyed."""
    left = []
    for one in files:
        entry, prefix = one.tally.entry, one.tally.prefix
        if excluded.apply_to(entry):
            forms = (forms_of_locus(name, prefix) for name in one.names)
            one = one.only(~np.array([excluded.excludes(entry, of_locus) for of_locus in forms]))
        left += [one] if one.names else []
    if not left:
        raise InputError(f"{files[0].tally.entry.where}: exclude_loci leaves the pair no locus.")
    return left


def _measure(one: FileLoci, missing: Missing) -> Measured:
    tally, decisions, (loci, sites), names, parts = one
    entry = tally.entry
    _check_size(entry, int((loci.n1 + loci.n2).max()))

    def by_locus(of_parts: list[Any]) -> np.ndarray:
        return np.array(of_parts, object if isinstance(of_parts[0], str) else None)[parts]

    kinds = by_locus([decision.genotypes for decision in decisions])
    per_row = np.where(kinds == "diploid", 2, 1) / (2 if tally.data.two_rows_a_sample else 1)
    rows_used = np.rint((loci.n1 + loci.n2) / per_row).astype(int)
    lengths = np.maximum(np.rint(sites.by_locus(1, len(names))), 1).astype(int)
    ploidies = by_locus([part.ploidy for part in tally.parts])
    full_names = [tally.prefix + name for name in names]
    columns = full_names, loci.n1.tolist(), loci.n2.tolist(), lengths.tolist()
    pair, recombines = entry.row.pair, entry.row.recombines is not False
    kappa_is_estimated = entry.row.kappa is None and not tally.data.is_binary
    of_row = (
        *(entry.row.known_rate, _constraint(entry), recombines),
        *(entry.row.comparison_kind, kappa_is_estimated),
    )
    alignments = [
        Alignment(pair, name, n1, n2, length, kappa, frequencies, ploidy, *of_row)
        for name, n1, n2, length, (kappa, frequencies), ploidy in zip(
            *columns, hky_of_loci(tally, loci, sites), ploidies.tolist(), strict=True
        )
    ]
    as_read = {
        "file": tally.path.name,
        "population_1": by_locus([part.populations[0] for part in tally.parts]),
        "population_2": by_locus([part.populations[1] for part in tally.parts]),
        "columns": loci.columns,
        "sequences_left_out": by_locus([part.rows for part in tally.parts]) - rows_used,
        "kappa_estimated": kappa_is_estimated,
        "genotypes": kinds,
        "variable_sites": sites.by_locus(sites.is_variable, len(names)).round().astype(int),
        "missing_calls": (1 - loci.called_copies / ((loci.n1 + loci.n2) * loci.columns)).clip(0),
    }
    all_copies = loci.n1 + loci.n2
    if len(tally.parts) == 1 or tally.data.is_genomic:  # Then all loci have the same samples.
        rows = sum(map(len, tally.overview.with_calls))
        all_copies = np.maximum(np.ceil(rows * per_row), all_copies)
    called = float(loci.called_copies.sum())
    return Measured(
        alignments=alignments,
        where=entry.where,
        tally=tally,
        statistics=site_statistics(sites, loci.n1, loci.n2),
        sites=sites,
        as_read=as_read,
        missing_copies=max(float(all_copies @ loci.columns) - called, 0.0),
        called_copies=called,
        sequences=_sequences(one, missing),
        is_diploid=any(decision.genotypes == "diploid" for decision in decisions),
        ledgers=ledgers_of(tally, sites.sites.sum()),
    )


def _sequences(one: FileLoci, missing: Missing) -> list[Sequences] | None:
    tally, loci = one.tally, []
    if not (tally.calls and tally.holds_sequences):
        return None
    # A VCF's parts were joined into one, so its one decision serves all its matrices.
    for calls, decision in zip(tally.calls, cycle(one.decisions)):
        loci += sequences_of(
            calls,
            decision.genotypes,
            tally.data.two_rows_a_sample,
            missing,
            one_population=tally.entry.row.is_size_change,
        )
    kept = set(one.names)
    return list(compress(loci, ((name or ONLY_LOCUS) in kept for name in tally.loci)))


def _check_size(entry: Entry, copies: int) -> None:
    if copies > limits.SEQUENCES:
        raise InputError(
            f"{entry.where}: {copies:,} gene copies are past the limit of {limits.SEQUENCES:,}. "
            "Use a subsample."
        )


def _constraint(entry: Entry) -> Constraint | None:
    fixed = Constraint(*(getattr(entry.row, f"fixed_{name}") for name in Constraint._fields))
    return None if fixed == Constraint() else fixed

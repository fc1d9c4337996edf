"""A simulated pair's calls, written in each format as a pipeline without faults would."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scripts.verification.messy_pairs import Pair

from dpplib.formats.calls import bases_seen, has_several
from dpplib.sites.counting import copies_of_bases

_LETTERS = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)  # by call


class Written(NamedTuple):
    files: dict[str, str]  # The data are in the one named "data".
    keys: str = ""  # for its row


def names_of(pair: Pair) -> list[str]:
    return [f"s{i}_{'east' if i < pair.animals[0] else 'west'}" for i in range(sum(pair.animals))]


def are_called_in_both(pair: Pair, calls: np.ndarray) -> np.ndarray:
    return calls[: pair.animals[0]].any(axis=0) & calls[pair.animals[0] :].any(axis=0)


def _snps(calls: np.ndarray) -> np.ndarray:
    return np.flatnonzero(has_several(bases_seen(calls)))


def _loci(pair: Pair, calls: np.ndarray) -> list[dict[str, str]]:
    """Each locus's sequences, of the animals that have it."""
    rows, absent = [_LETTERS[row].tobytes().decode() for row in calls], "N" * pair.sites
    return [
        {
            name: sequence
            for name, row in zip(names_of(pair), rows, strict=True)
            if (sequence := row[start : start + pair.sites]) != absent
        }
        for start in range(0, calls.shape[1], pair.sites)
    ]


def _lines(locus: dict[str, str]) -> str:
    return "".join(f"{name}  {sequence}\n" for name, sequence in locus.items())


def fasta(pair: Pair, calls: np.ndarray) -> Written:
    records = (
        f">{f'uce-{number}_' * (pair.loci > 1)}{name}\n{sequence}\n"
        for number, locus in enumerate(_loci(pair, calls))
        for name, sequence in locus.items()
    )
    return Written({"data": "".join(records)})


def phylip(pair: Pair, calls: np.ndarray) -> Written:
    blocks = (f"{len(one)} {pair.sites}\n{_lines(one)}\n" for one in _loci(pair, calls) if one)
    return Written({"data": "".join(blocks)})


def nexus(pair: Pair, calls: np.ndarray) -> Written:
    (whole,) = _loci(pair._replace(sites=calls.shape[1]), calls)
    sets = (
        f"charset l{i} = {i * pair.sites + 1}-{(i + 1) * pair.sites};\n" for i in range(pair.loci)
    )
    text = (
        f"#NEXUS\nbegin data;\ndimensions ntax={len(whole)} nchar={calls.shape[1]};\n"
        f"format datatype=dna;\nmatrix\n{_lines(whole)};\nend;\nbegin sets;\n{''.join(sets)}end;\n"
    )
    return Written({"data": text})


def ipyrad(pair: Pair, calls: np.ndarray) -> Written:
    loci = enumerate(_loci(pair, calls))
    return Written({"data": "".join(f"{_lines(one)}//  |{i}|\n" for i, one in loci if one)})


def stacks(pair: Pair, calls: np.ndarray) -> Written:
    earlier = calls & -calls
    alleles = _loci(pair, earlier), _loci(pair, np.where(calls == earlier, calls, calls ^ earlier))
    records = (
        f">CLocus_{i}_Sample_1_Locus_{i}_Allele_{allele} [{name}]\n{sequence}\n"
        for i, both in enumerate(zip(*alleles, strict=True))
        for allele, locus in enumerate(both)
        for name, sequence in locus.items()
    )
    return Written({"data": "".join(records)})


def as_vcf(pair: Pair, calls: np.ndarray, sites: np.ndarray) -> str:
    lines = ["##fileformat=VCFv4.2"]
    lines += [f"##contig=<ID=l{locus},length={pair.sites}>" for locus in range(pair.loci)]
    titles = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
    lines.append("\t".join([titles, *names_of(pair)]))
    known: dict[bytes, str] = {}
    for site, column in zip(sites.tolist(), map(bytes, calls[:, sites].T), strict=True):
        if column not in known:
            known[column] = _alleles_and_genotypes(column)
        lines.append(f"l{site // pair.sites}\t{site % pair.sites + 1}\t.\t{known[column]}")
    return "\n".join(lines) + "\n"


def _alleles_and_genotypes(column: bytes) -> str:
    bases = [base for base in range(4) if any(call >> base & 1 for call in column)] or [0]
    alleles = ([i for i, base in enumerate(bases) if call >> base & 1] or "." for call in column)
    reference, *others = ("ACGT"[base] for base in bases)
    fixed = f"{reference}\t{','.join(others) or '.'}\t.\t.\t.\tGT"
    return "\t".join([fixed, *(f"{one[0]}/{one[-1]}" for one in alleles)])


def vcf_of_all_sites(pair: Pair, calls: np.ndarray) -> Written:
    return Written({"data": as_vcf(pair, calls, np.arange(calls.shape[1]))})


def vcf_of_snps(pair: Pair, calls: np.ndarray) -> Written:
    keys = f"callable_sites: {are_called_in_both(pair, calls).sum()}"
    return Written({"data": as_vcf(pair, calls, _snps(calls))}, keys)


def vcf_with_a_mask(pair: Pair, calls: np.ndarray) -> Written:
    is_surveyed = are_called_in_both(pair, calls).reshape(pair.loci, -1).any(axis=1)
    mask = "".join(f"l{locus}\t0\t{pair.sites}\n" for locus in np.flatnonzero(is_surveyed))
    return Written({"data": as_vcf(pair, calls, _snps(calls)), "mask.bed": mask}, "mask: mask.bed")


def dart(pair: Pair, calls: np.ndarray) -> Written:
    lines = [",".join(["AlleleID,CloneID,SNP,RepAvg", *names_of(pair)])]
    for site in _snps(calls).tolist():
        column, (tag, position) = calls[:, site].tolist(), divmod(site, pair.sites)
        one, other, *more = (bit for bit in (1, 2, 4, 8) if any(call & bit for call in column))
        snp = f"{position}:{chr(_LETTERS[one])}>{chr(_LETTERS[other])}"
        scores = {0: "-", one: "0", other: "1", one | other: "2"}
        if not more:
            lines.append(
                ",".join([f"{tag}|F|0-{snp},{tag},{snp},1", *map(scores.__getitem__, column)])
            )
    keys = f"callable_sites: {are_called_in_both(pair, calls).sum()}"
    return Written({"data": "\n".join(lines) + "\n"}, keys)


def spectrum(pair: Pair, calls: np.ndarray) -> Written:
    """Of the sites that have all their calls, by the copies that are not of the commonest base."""
    first, second = (
        copies_of_bases(own, 2) for own in np.split(calls[:, calls.all(axis=0)], [pair.animals[0]])
    )
    commonest, sites = (first + second).argmax(axis=1), np.arange(len(first))
    cells = np.zeros([2 * animals + 1 for animals in pair.animals], int)
    np.add.at(cells, tuple(own.sum(axis=1) - own[sites, commonest] for own in (first, second)), 1)
    title = f'{len(cells)} {cells.shape[1]} unfolded "east" "west"'
    return Written(
        {"data": f"{title}\n{' '.join(map(str, cells.ravel()))}\n"}, f"n_loci: {pair.loci}"
    )


Writer = Callable[[Pair, np.ndarray], Written]
OF_SEQUENCES: list[Writer] = [fasta, phylip, nexus, ipyrad, stacks, vcf_of_all_sites]
OF_SNPS: list[Writer] = [vcf_of_snps, vcf_with_a_mask, dart, spectrum]

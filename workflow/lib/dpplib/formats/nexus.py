"""NEXUS as PAUP, MrBayes, Mesquite, BEAST, DnaSP and PopART write it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpplib.errors import InputError
from dpplib.formats.charsets import loci_of_charsets
from dpplib.formats.losses import Loss
from dpplib.formats.matrix import Account, DataFile, Matrix
from dpplib.formats.nexus_matrix import (
    DNA,
    allele_counts,
    dna_sites,
    read_matrix,
    trait_counts,
)
from dpplib.formats.nexus_sets import SetReader, Sets
from dpplib.formats.nexus_syntax import Block, Command, read_blocks, take_name, words_of
from dpplib.text.reading import Reading, place, plain_name, quote

FORMAT = "NEXUS"

_DATA_BLOCKS = ("data", "characters", "")
_SET_BLOCKS = (*_DATA_BLOCKS, "sets", "assumptions", "paup", "mrbayes")
_NAMED_MATRIX = re.compile(r"(?i)\bcharacters\s*=\s*('(?:[^']|'')*'|[^\s);]+)")


def read_nexus(
    reading: Reading, path: Path, text: str, *, use_charsets: bool, wanted: frozenset[str]
) -> DataFile:
    blocks = read_blocks(path, text)
    with_matrix = [
        block for block in blocks if block.name in _DATA_BLOCKS and block.first("matrix")
    ]
    dna = [block for block in with_matrix if _holds_dna(block)]
    genotypes = allele_counts(with_matrix[0]) if len(with_matrix) == 1 else None
    if genotypes:
        dna, text = with_matrix, f"its digits are read as copies of an allele in {genotypes}s."
        reading.note("allele counts", f"{path.name}: {text}")
    if not dna:
        raise _no_dna(path, with_matrix)
    matrices, account = [], Account()
    for number, block in enumerate(dna, start=1):
        whole = read_matrix(path, block, _taxa(blocks))
        sets = SetReader(reading, path, whole.names, whole.calls.shape[1]).read(
            _commands_about(block, blocks, with_matrix)
        )
        kept = ~sets.excluded & dna_sites(block, whole.calls.shape[1])
        _tell_of_exclusions(reading, path, kept, sets)
        loci = loci_of_charsets(reading, path, sets.charsets, kept, wanted) if use_charsets else {}
        name = (_title(block) or f"matrix {number}") if len(dna) > 1 else ""
        matrix = _with_loci(whole, loci or {name: np.flatnonzero(kept)})
        account.sites_lost[Loss.EXCLUDED_BY_FILE] += int((~kept).sum())
        account.sites_lost[Loss.IN_NO_CHARSET] += int(kept.sum()) - matrix.calls.shape[1]
        matrices.append(_with_rows_and_populations(path, matrix, sets, blocks))
    return DataFile(
        FORMAT, matrices, is_binary=bool(genotypes), genotypes=genotypes, account=account
    )


def _holds_dna(block: Block) -> bool:
    return bool(re.search(rf"\b({'|'.join(DNA)})\b", block.options().get("datatype", "dna")))


def _no_dna(path: Path, with_matrix: list[Block]) -> InputError:
    if not with_matrix:
        return InputError(
            f"{path}: found no matrix of characters. Save the alignment in a DATA or CHARACTERS "
            "block, with a MATRIX that ends in a semicolon."
        )
    command = with_matrix[0].first("format")
    return InputError(
        f"{place(path, command and command.line)}: the data type is "
        f"{quote(with_matrix[0].options()['datatype'])}, so this is not DNA. dpplib needs aligned "
        'nucleotides, or counts of an allele with symbols="012" (diploids) or "01" (haploids).'
    )


def _title(block: Block) -> str:
    command = block.first("title")
    return take_name(command.text)[0] if command else ""


def _taxa(blocks: list[Block]) -> list[str]:
    labels = (block.first("taxlabels") for block in blocks)
    return next((words_of(command.text) for command in labels if command), [])


def _commands_about(
    matrix_block: Block, blocks: list[Block], with_matrix: list[Block]
) -> list[Command]:
    """Collect the commands, such as CHARSET, that apply to the matrix in `matrix_block`.

    A command or its block may name a matrix by its title. Otherwise the command applies to the last
    matrix before it, except that TAXSET and DELETE apply to every matrix.
    """
    commands, latest = [], with_matrix[0]
    for block in blocks:
        latest = next((other for other in with_matrix if other is block), latest)
        link = block.first("link")
        for command in block.commands if block.name in _SET_BLOCKS else ():
            named = _NAMED_MATRIX.search(command.text[:300].partition(")")[0])
            named = named or (_NAMED_MATRIX.search(link.text) if link else None)
            if len(with_matrix) > 1 and named:
                is_ours = plain_name(take_name(named[1])[0]) == plain_name(_title(matrix_block))
            else:
                is_ours = latest is matrix_block or command.word in ("taxset", "delete")
            if is_ours:
                commands.append(command)
    return commands


def _tell_of_exclusions(reading: Reading, path: Path, kept: np.ndarray, sets: Sets) -> None:
    if not kept.any() or sets.deleted.all():
        raise InputError(f"{path}: the file excludes all its data. Remove its exclusions.")
    if not kept.all():
        text = (
            f"{np.count_nonzero(~kept):,} sites that it excludes, or that aren't DNA, are left out."
        )
        reading.note("excluded sites", f"{path.name}: {text}")
    if sets.deleted.any():
        text = f"{np.count_nonzero(sets.deleted):,} sequence(s) that it deletes are left out."
        reading.note("deleted sequences", f"{path.name}: {text}")


def _with_loci(whole: Matrix, loci: dict[str, np.ndarray]) -> Matrix:
    """Put the columns of the `loci` side by side, and drop all other columns."""
    starts = np.cumsum([0, *map(len, loci.values())])[:-1]
    calls = whole.calls.take(np.concatenate(list(loci.values())), axis=1)
    return replace(whole, calls=calls, loci=list(loci), starts=starts)


def _with_rows_and_populations(
    path: Path, matrix: Matrix, sets: Sets, blocks: list[Block]
) -> Matrix:
    """Drop the deleted taxa, and take the populations from PopART's traits or else the TAXSETs.

    With traits, each haplotype gets one row for each time that it was found in a population.
    """
    traits = next((block for block in blocks if block.name == "traits"), None)
    if counts := traits and trait_counts(path, traits, matrix.names):
        rows = {
            name: np.repeat(np.arange(len(copies)), copies * ~sets.deleted)
            for name, copies in counts.items()
        }
        ends = np.cumsum([0, *map(len, rows.values())])
        populations = {name: np.arange(ends[i], ends[i + 1]) for i, name in enumerate(rows)}
        chosen = np.concatenate(list(rows.values()))
    else:
        chosen, row_of_taxon = np.flatnonzero(~sets.deleted), np.cumsum(~sets.deleted) - 1
        populations = {
            name: row_of_taxon[taxa[~sets.deleted[taxa]]] for name, taxa in sets.taxsets.items()
        }
    return replace(
        matrix,
        names=[matrix.names[row] for row in chosen],
        calls=matrix.calls[chosen],
        populations=populations,
        populations_bind=bool(counts),
    )

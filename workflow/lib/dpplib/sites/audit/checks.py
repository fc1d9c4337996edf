"""Every check of the data, by the name under which a study can overrule it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from dpplib.options import DataCheck
from dpplib.sites.audit import calls, constant_sites, contigs, losses, samples, sequences, snps
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead, PairRead
from dpplib.sites.loci import Measured
from dpplib.sites.pair_data import PairData
from dpplib.text.reading import Reading, abridge

_MOST_LISTED = 8

OF_A_FILE: dict[DataCheck, Callable[[FileRead], Iterable[Doubt]]] = {
    "losses": losses.large_losses,
    "positions": snps.shared_positions,
    "diversity": constant_sites.too_few_constant_sites,
    "called_alike": constant_sites.called_unlike_snps,
    "genotypes": calls.lacking_genotypes,
    "alignment": sequences.misalignments,
    "far_sequence": sequences.far_sequences,
    "contigs": contigs.unlike_contigs,
    "spectrum": snps.swapped_sizes,
    "thinning": snps.thinned_snps,
}
OF_A_PAIR: dict[DataCheck, Callable[[PairRead], Iterable[Doubt]]] = {
    "mask": contigs.contigs_without_records,
    "rare_alleles": snps.filtered_rare_alleles,
}
OF_ALL_PAIRS: dict[DataCheck, Callable[[Sequence[PairRead]], Iterable[Doubt]]] = {
    "samples": samples.flagged_samples,
    "same_animals": samples.same_animals,
}


def audit(reading: Reading, measured: Sequence[Measured], data: Mapping[str, PairData]) -> None:
    """Add each check's refusals to the reading's problems, and its other doubts to the warnings."""
    for check, doubts in _findings(measured, data):
        _tell(reading, check, doubts)
    rows = (item.tally.entry.row for item in measured if item.tally)
    if overruled := dict.fromkeys(check for row in rows for check in row.overrule or ()):
        reading.notes.append(f"`overrule` turns off these checks: {', '.join(overruled)}.")


def _findings(
    measured: Sequence[Measured], data: Mapping[str, PairData]
) -> Iterator[tuple[str, list[Doubt]]]:
    """Yield each check's name, with a list of doubts that can be reported together."""
    files = [FileRead(item) for item in measured if item.tally]
    by_pair: dict[str, list[FileRead]] = {}
    for file in files:
        by_pair.setdefault(file.loci[0].pair, []).append(file)
    pairs = [PairRead(name, by_pair[name], of_pair) for name, of_pair in data.items()]
    for check, of_file in OF_A_FILE.items():
        yield check, [one for file in files if _heeds([file], check) for one in of_file(file)]
    for check, of_pair in OF_A_PAIR.items():
        yield check, [one for pair in pairs if _heeds(pair.files, check) for one in of_pair(pair)]
    for check, of_all in OF_ALL_PAIRS.items():
        for doubt in of_all([pair for pair in pairs if _heeds(pair.files, check)]):
            yield check, [doubt]


def _heeds(files: Sequence[FileRead], check: DataCheck) -> bool:
    return not any(file.row.overrules(check) for file in files)


def _tell(reading: Reading, check: str, doubts: list[Doubt]) -> None:
    """Report each refusal. Of warnings with one remedy, give the first and list the others."""
    reading.problems += [
        f"{doubt.text} If the data are right as they are, add `overrule: [{check}]`."
        for doubt in doubts
        if doubt.refuses
    ]
    by_remedy: dict[str, list[Doubt]] = {}
    for doubt in (doubt for doubt in doubts if not doubt.refuses):
        by_remedy.setdefault(doubt.remedy, []).append(doubt)
    for first, *others in by_remedy.values():
        subjects = abridge((doubt.subject for doubt in others), _MOST_LISTED)
        likewise = f" Likewise: {', '.join(subjects)}." if others else ""
        reading.warnings.append(f"{first.text}{likewise} (Check `{check}`.)")

"""Report the study's keys about reading data that none of its files can use."""

from collections.abc import Callable, Sequence

from dpplib.formats import nexus, spectra
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.sites.tally import Tally
from dpplib.study_files.entries import Source
from dpplib.text.reading import Reading, abridge, plain_name


def _can_be_cut(tally: Tally) -> bool:
    is_one_alignment = len(tally.loci) == 1 and tally.overview.animals is not None
    return is_one_alignment or tally.data.format in (VCF, spectra.FORMAT) or tally.data.is_in_blocks


def _has_its_populations(tally: Tally) -> bool:
    """Whether the populations that the row names were used.

    The order of the sequences, or a file's own two populations, can take precedence over them.
    """
    names = {plain_name(name) for part in tally.parts for name in part.populations}
    row = tally.entry.row
    return all(plain_name(name) in names for name in (row.population_1, row.population_2) if name)


_BY_ORDER = "n1 and n2, or the files' own two populations, take precedence"
# For each key: its default value, a test of whether a file can use another value, and the reason
# that the warning gives.
_KEYS_THAT_WARN: dict[str, tuple[object, Callable[[Tally], bool], str]] = {
    "window": (None, _can_be_cut, "it cuts a VCF, or an alignment that has no loci"),
    "charsets": ("loci", lambda tally: tally.data.format == nexus.FORMAT, "it is for NEXUS files"),
    "genotypes": (
        "auto",
        lambda tally: tally.data.genotypes in (None, tally.entry.row.genotypes),
        "counts of alleles already fix the ploidy",
    ),
    "constant_sites": (
        "kept",
        lambda tally: not tally.has_surveyed_sites,
        "the sites surveyed take precedence",
    ),
    "population_1": (None, _has_its_populations, _BY_ORDER),
    "population_2": (None, _has_its_populations, _BY_ORDER),
}


def check_keys_are_used(reading: Reading, source: Source, tallies: Sequence[Tally]) -> None:
    """Refuse an unused `callable_sites` or `mask`, and warn of any other unused key.

    The first two are refused because every time is scaled by the number of sites surveyed.
    """
    without_own = [
        tally
        for tally in tallies
        if not (tally.entry.has_own_mask or tally.entry.row.callable_sites)
    ]
    if source.file.callable_sites:
        _check_callable_sites(reading, source, without_own)
    if source.file.mask and without_own and not any(map(_is_masked, without_own)):
        reading.problems.append(
            f"{source.where(('mask',))}: the mask would not be used. It is for VCFs whose rows "
            "don't set `constant_sites: removed`. For another file of SNPs, give `callable_sites`."
        )
    for key, (neutral, can_use, purpose) in (
        () if source.is_other_programs else _KEYS_THAT_WARN.items()
    ):
        given = [tally for tally in tallies if getattr(tally.entry.row, key) != neutral]
        if given and not any(map(can_use, given)):
            reading.warnings.append(f"`{key}` has no effect on {_files(given)}: {purpose}.")


def _is_masked(tally: Tally) -> bool:
    return bool(tally.entry.row.mask) and tally.data.format == VCF


def _check_callable_sites(reading: Reading, source: Source, tallies: Sequence[Tally]) -> None:
    if not (passed_over := [tally for tally in tallies if not tally.callable_sites]):
        return
    text = (
        f"The study's callable_sites is not used for {_files(passed_over)}. It is for files that "
        "seem to lack their constant sites, and whose rows don't set `constant_sites: removed`. "
        "To use it for another file, put it on that file's row."
    )
    if len(passed_over) == len(tallies):
        reading.problems.append(f"{source.where(('callable_sites',))}: {text} Or else remove it.")
    elif any(tally.data.format in (VCF, spectra.FORMAT) for tally in passed_over):
        reading.warnings.append(text)
    else:  # It is ordinary to have whole genes beside a file of SNPs.
        reading.notes.append(text)


def _files(tallies: Sequence[Tally]) -> str:
    return ", ".join(abridge((tally.path.name for tally in tallies), 3))

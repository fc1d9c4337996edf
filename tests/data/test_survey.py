"""How many sites were surveyed, and which SNPs a filter or thinning took."""

import numpy as np
import pytest

import genotypes as g
from dpplib.errors import InputError
from dpplib.pipeline.command import with_options
from dpplib.sites.survey.rare_alleles import Rarity, filter_seen
from dpplib.sites.survey.thinning import Spacing, thinning_seen
from dpplib.study.load import load_study
from dpplib.summaries.sites import NO_FILTER
from studies import BY_NAME, PRIORS, fasta, write

LOCI = g.simulate_loci(60, missing=0)
HEADER, SNPS = g.records_of(g.vcf(LOCI, snps_only=True))
SURVEYED = 60 * g.LENGTH
MASK = "".join(f"l{i}\t0\t{g.LENGTH}\n" for i in range(60))


def read(folder, files, row="", rest=""):
    rows = [f"{{pair: p, file: {name}, {row}}}" for name in files if "." not in name]
    study = f"alignments: [{', '.join(rows)}]\n{BY_NAME}{PRIORS}{rest}"
    return load_study(write(folder, {"study.yaml": study} | files))


def lengths(study):
    return {row.locus: row.length for row in study.layout.alignments}


def rarer(cells):
    alleles = "/".join(cells[9:]).split("/")
    return len(alleles) - max(map(alleles.count, alleles))


WHOLE = dict.fromkeys((f"l{i}" for i in range(60)), g.LENGTH)
HALVES = {
    "a": g.as_vcf(HEADER, [r for r in SNPS if len(r[0]) == 2]),
    "b": g.as_vcf(HEADER, [r for r in SNPS if len(r[0]) > 2]),
}


@pytest.mark.parametrize(
    ("key", "source"),
    [
        (f"callable_sites: {SURVEYED}", "callable_sites: 7,200"),
        ("mask: mask.bed", "the mask mask.bed"),
    ],
)
def test_the_studys_sites_are_those_of_all_a_pairs_files_of_snps(tmp_path, cli, key, source):
    study = read(tmp_path, HALVES | {"gene": fasta(), "mask.bed": MASK}, rest=key)
    assert lengths(study) == WHOLE | {"locus": 12}
    said = cli("check", tmp_path).out
    assert "7,212 sites" in said and source in said


def test_contigs_that_were_never_surveyed_and_excluded_loci_change_no_other(tmp_path):
    more = HEADER.replace(
        "##FORMAT", "##contig=<ID=far,length=900000>\n##contig=<ID=x,length=99>\n##FORMAT"
    )
    files = {"data": g.as_vcf(more, [r for r in SNPS if r[0] != "l7"])}
    assert lengths(read(tmp_path, files, f"callable_sites: {SURVEYED}")) == WHOLE
    masked = read(tmp_path, files | {"m.bed": MASK + "far\t0\t900000\n"}, "mask: m.bed")
    assert lengths(masked) == WHOLE and "the mask has far" in masked.warnings[0]
    fewer = read(
        tmp_path,
        files | {"x.txt": "Locus\nL3\n"},
        f"callable_sites: {SURVEYED}, exclude_loci: [l4]",
        "exclude_loci: x.txt",
    )
    assert lengths(fewer) == {name: g.LENGTH for name in WHOLE if name not in ("l3", "l4")}


MASKS = [
    "l0\t10\t60\nl0\t40\t100\nl1\t0\t120\n",
    "track name=x\nchrom,start,end\r\nl1,0,120\r\nl0,10,1e+02\r\n",
    "l0\t0\t10\tLOW_COVERAGE\nl0\t10\t100\tCALLABLE\nl1\t0\t120\tCALLABLE\n",
    "l0\t0\t10\t0\nl0\t10\t100\t7.5\nl0\t100\t120\t0.00\nl1\t0\t120\t12\nl1\t5\t5\t3\n",
    "l0\t0\t10\ta\t0.00\nl0\t10\t100\tb\t7.5\nl0\t100\t120\tc\tNA\nl1\t0\t120\td\t12\n",
    "l0\t0\t10\t0:1\nl0\t10\t100\t1:5\nl1\t0\t120\t5:inf\n",
    "l0\t10\t100\t0\nl1\t0\t120\t1\n",  # numbered regions
]


@pytest.mark.parametrize("mask", MASKS)
def test_a_mask_gives_snps_the_sites_that_it_leaves_an_all_sites_file(tmp_path, mask):
    studies = []
    for snps_only in (False, True):
        header, records = g.records_of(g.vcf(LOCI[:2], snps_only))
        next(r for r in records if r[0] == "l1" and r[4] != ".")[6] = "LowQual"
        studies.append(
            read(tmp_path, {"data": g.as_vcf(header, records), "m.bed": mask}, "mask: m.bed")
        )
        assert lengths(studies[-1]) == {"l0": 90, "l1": 119}
    np.testing.assert_allclose(studies[0].observed, studies[1].observed)
    assert studies[0].observed[0, 0] == pytest.approx(
        g.plain_statistics(LOCI[0][..., 10:100])["pi"]
    )


@pytest.mark.parametrize(
    ("mask", "row", "message"),
    [
        ("chrl0\t0\t9\n", "", "nearest names are 'l0' and 'chrl0'"),
        ("l0\t0\t9\nl0\t5\t4\n", "", "m.bed, line 2"),
        ("l0\t500\t900\n", "", "not those to leave out"),
        (MASK, "callable_sites: 9000", "Keep one"),
        (MASK, "exclude_loci: [l61]", "nearest names are 'l61' and 'l"),
        (MASK, "snps_before_thinning: 5", "still holds"),
    ],
    ids=range(6),
)
def test_bad_masks_and_keys(tmp_path, mask, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, {"data": g.as_vcf(HEADER, SNPS), "m.bed": mask}, f"mask: m.bed, {row}")


def test_thinned_snps_need_their_number_before_or_no_constant_sites(tmp_path):
    lasts = list({cells[0]: cells for cells in SNPS}.values())
    files, row = {"data": g.as_vcf(HEADER, lasts)}, f"callable_sites: {SURVEYED}"
    with pytest.raises(InputError, match="looks thinned"):
        read(tmp_path, files, row)
    sites = read(tmp_path, files, f"{row}, snps_before_thinning: {len(SNPS)}").pair_data["p"].sites
    assert sites.is_variable.sum() / sites.sites.sum() == pytest.approx(len(SNPS) / SURVEYED)
    assert not read(tmp_path, files, "constant_sites: removed").pair_data["p"].constant_sites


@pytest.mark.parametrize("least", [1, 10, 1000])
def test_a_least_distance_shows(least):
    positions, last = [], -least
    for position in np.flatnonzero(np.random.default_rng(1).random(300_000) < 0.01):
        if position - last >= least:
            positions.append(last := position)
    assert bool(thinning_seen(Spacing(np.array(positions), np.diff(positions)), 300_000)) == (
        least > 1
    )


def test_a_filter_is_told_from_a_file_and_can_be_stated(tmp_path):
    files, row = (
        {"data": g.as_vcf(HEADER, [r for r in SNPS if rarer(r) > 1])},
        f"callable_sites: {SURVEYED}",
    )
    study = read(tmp_path, files, row)
    assert study.allele_filters == {"p": (2, 0)} and "under 2 copies" in study.warnings[0]
    with pytest.raises(InputError, match="filtered on the rarer allele"):
        with_options(study, method="rejection")
    stated = read(tmp_path, files, row, "min_allele_frequency: 0.15")
    assert stated.allele_filters == {"p": (1, 0.15)} and not stated.warnings
    assert not read(tmp_path, files, f"{row}, min_allele_count: 1").allele_filters
    assert not read(tmp_path, {"data": g.as_vcf(HEADER, SNPS)}, row).allele_filters
    # Among 10 copies that frequency needs two, and so it does among the 8 that are left.
    fewer = read(tmp_path, files, f"{row}, exclude_samples: e1_east", "min_allele_frequency: 0.15")
    assert fewer.allele_filters == {"p": (2, 0)}


def neutral_snps(rng, inbreeding=0.0, snps=3000):
    """Copies (SNPs, 2) in up to 30 animals, by the 1 / k law."""
    frequencies, animals = 1e-3 ** rng.random(snps), rng.integers(15, 31, snps)
    doubled = rng.binomial(animals, inbreeding)
    copies = 2 * rng.binomial(doubled, frequencies) + rng.binomial(
        2 * (animals - doubled), frequencies
    )
    return np.column_stack([copies, 2 * animals - copies])


def seen_in(copies, is_polymorphic=True):
    copies = copies[copies.min(axis=1) > 0]
    ones = np.ones(len(copies))
    return filter_seen(Rarity.of(copies, np.arange(len(copies)), ones, ones * is_polymorphic > 0))


@pytest.mark.parametrize("seed", range(3))
def test_filters_are_told_from_inbreeding_and_fixed_differences(seed):
    rng = np.random.default_rng(seed)
    for inbreeding in (0, 0.5, 0.95, 1):
        assert seen_in(neutral_snps(rng, inbreeding)) == NO_FILTER
    assert seen_in(np.tile([6, 8], (500, 1)), is_polymorphic=False) == NO_FILTER
    copies, called = neutral_snps(rng), np.arange(30, 61, 2)
    assert seen_in(copies[copies.min(axis=1) >= 5]) == (5, 0)
    found = seen_in(copies[copies.min(axis=1) >= 0.05 * copies.sum(axis=1)])
    assert (found.least_copies(called) == np.ceil(called / 20)).all()

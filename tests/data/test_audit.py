"""The checks of what was read: each finds its kind of fault, and leaves sound data alone."""

import re
from typing import get_args

import numpy as np
import pytest
from scripts.verification import data_files
from scripts.verification.messy_pairs import Faults, Pair, Scenario, plain, simulate_calls
from scripts.verification.sound_data import WRITERS, sound_calls

from builders import ROOT
from dpplib.errors import InputError
from dpplib.options import DataCheck
from dpplib.sites.audit import checks
from dpplib.study.load import load_study
from dpplib.study.tables import reading_table
from dpplib.text.tsv import statistics_table
from genotypes import as_vcf, records_of
from studies import BY_NAME, PRIORS, read_tsv, write

PAIR = Pair(0.004, (0.006,) * 3, 150, (5, 5), absent=0)
CALLS = sound_calls(PAIR, False, np.random.default_rng(1))
GENE = Pair(0.004, (0.004,) * 3, 1, (6, 6), 900, absent=0)


def read(folder, written, row="", rest=""):
    keys = ", ".join(filter(None, ["pair: p", "file: data", written.keys, row]))
    study = f"alignments: [{{{keys}}}]\n{BY_NAME}{PRIORS}{rest}"
    return load_study(write(folder, {"study.yaml": study} | written.files))


def said(folder, written, row="", rest=""):
    try:
        return " ".join(read(folder, written, row, rest).warnings)
    except InputError as error:
        return f"refused: {error}"


def edited(written, edit):
    """`edit` takes a VCF's records, and gives those to keep."""
    header, records = records_of(written.files["data"])
    return written._replace(files=written.files | {"data": as_vcf(header, edit(records))})


def recoded(changes):
    return lambda records: [[*r[:9], *(changes.get(call, call) for call in r[9:])] for r in records]


def gene(seed=1, pair=GENE):
    return sound_calls(pair, True, np.random.default_rng(seed))


def test_every_check_is_named_and_in_the_manual():
    names = [*checks.OF_A_FILE, *checks.OF_A_PAIR, *checks.OF_ALL_PAIRS]
    assert names == list(get_args(DataCheck))
    manual = (ROOT / "docs/data.md").read_text()
    assert all(f"| `{name}` |" in manual for name in names)


@pytest.mark.parametrize("writer", WRITERS)
def test_sound_data_pass_and_their_ledger_adds_up(tmp_path, writer):
    calls = CALLS.copy()
    calls[:5, :90], calls[5:, 95:98] = 0, 0  # one locus, and three more sites
    study = read(tmp_path, writer(PAIR, calls))
    assert [one for one in study.warnings if "The locus is left out" not in one] == []
    counts = reading_table(study).set_index("what")["count"]
    lost = counts.filter(like="sites left out")
    assert counts["sites found"] - lost.sum() == counts["sites used"]
    assert counts["sites used"] + counts.get("sites added as constant", 0) == pytest.approx(
        study.pair_data["p"].sites.sites.sum()
    )
    if writer in data_files.OF_SEQUENCES:
        assert counts["sites found"] == 150 * 90 and lost.tolist() == [90, 3]


def test_a_vcfs_records_are_accounted_for(tmp_path, cli):
    def spoil(records):
        for cells in records[:4000]:
            cells[6] = "LowQual"
        return records

    written = edited(data_files.vcf_of_all_sites(PAIR, CALLS), spoil)
    study = read(tmp_path, written, "exclude_loci: [l149]")
    assert "failed a filter" in study.warnings[0]
    assert dict(reading_table(study)[["what", "count"]].values) == {
        "records found": 13_500,
        "records left out: failed a filter": 4000,
        "records used": 9500,
        "sites found": 9500,
        "sites left out: under exclude_loci": 90,
        "sites used": 9410,
    }
    assert "9,410 of 9,500 sites are used (left out: 90 under" in cli("check", tmp_path).out


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"0/0": "./."}, "refused: .*homozygous for the reference"),
        ({"0/1": "0/0"}, "hardly a heterozygote"),
    ],
)
def test_a_kind_of_genotype_is_lacking(tmp_path, changes, expected):
    written = edited(data_files.vcf_of_snps(PAIR, CALLS), recoded(changes))
    assert re.search(expected, said(tmp_path, written))
    assert "hardly" not in said(tmp_path, written, rest="overrule: Genotypes")


def test_homozygotes_that_are_written_as_heterozygotes(tmp_path):
    pair = PAIR._replace(time=1e-5)
    written = data_files.vcf_of_snps(pair, sound_calls(pair, False, np.random.default_rng(2)))

    def as_dominant(records):
        rarer = ["1/1" if "".join(r[9:]).count("1") < 10 else "0/0" for r in records]
        return [recoded({call: "0/1"})([r])[0] for r, call in zip(records, rarer, strict=True)]

    assert "homozygous for the rarer allele" in said(tmp_path, edited(written, as_dominant))


@pytest.mark.parametrize(
    ("are_filtered", "expected"),
    [(".".__eq__, "constant sites were filtered harder"), (".".__ne__, "SNPs seem to have")],
    ids=["constant", "SNPs"],
)
def test_one_kind_of_site_lost_its_incomplete_records(tmp_path, are_filtered, expected):
    calls = CALLS * (np.random.default_rng(1).random(CALLS.shape) > 0.06)
    written = edited(
        data_files.vcf_of_all_sites(PAIR, calls),
        lambda records: [r for r in records if not (are_filtered(r[4]) and "./." in r)],
    )
    assert expected in said(tmp_path, written)


def test_stacks_writes_the_consensus_at_constant_sites(tmp_path):
    is_lost = (np.random.default_rng(1).random(CALLS.shape) < 0.1) & (CALLS[0] != CALLS).any(axis=0)
    assert "without -r" in said(tmp_path, data_files.stacks(PAIR, CALLS * ~is_lost))


@pytest.mark.parametrize(
    "writer", [data_files.fasta, data_files.nexus, data_files.vcf_of_all_sites]
)
@pytest.mark.parametrize("rows", [[3], [7, 9], [1, 7, 9]])
def test_sequences_of_another_species_are_named(tmp_path, writer, rows):
    calls = gene()
    calls[rows, ::8] = np.where(calls[0, ::8] == 1, 4, 1)
    warning = said(tmp_path, writer(GENE, calls))
    assert "another species" in warning and all(f"'s{row}_" in warning for row in rows)


def test_a_population_of_one_or_an_old_split_is_not_far(tmp_path):
    for animals in ((6, 1), (6, 2), (6, 6)):
        pair = GENE._replace(time=0.08, animals=animals)
        assert said(tmp_path, data_files.fasta(pair, gene(pair=pair))) == ""


@pytest.mark.parametrize(
    ("gap", "site"), [(1, 100), (3, 700), (21, 760), (33, 400), (120, 400), (3, 850)]
)
def test_a_deletion_that_was_not_aligned(tmp_path, gap, site):
    lines = data_files.fasta(GENE, gene()).files["data"].splitlines()
    lines[-1] = lines[-1][:site] + lines[-1][site + gap :]
    shorter = said(tmp_path, data_files.Written({"data": "\n".join(lines)}))
    assert "refused" in shorter and f"by {gap} base" in shorter and "s11_west" in shorter
    lines[-1] += "-" * gap
    assert "looks misaligned" in said(tmp_path, data_files.Written({"data": "\n".join(lines)}))


@pytest.mark.parametrize(
    ("names", "doubted"),
    [(["chr1", "chrZ"], "chrZ"), (["2", "MT"], "MT"), (["chrIX", "chrX"], ""), (["l1", "mx"], "")],
)
def test_contigs_that_are_named_as_no_autosomes(tmp_path, names, doubted):
    pair = GENE._replace(loci=2)
    written = data_files.vcf_of_all_sites(pair, sound_calls(pair, False, np.random.default_rng(1)))
    written = edited(written, lambda records: [[names[int(r[0][1])], *r[1:]] for r in records])
    assert (f"has {doubted} among" in said(tmp_path, written)) == bool(doubted)
    assert said(tmp_path, written, f"exclude_loci: ['{names[1]}']") == ""


def test_a_fast_contig_under_any_name(tmp_path):
    slow, fast = GENE._replace(loci=5), GENE._replace(time=0.06)
    calls = np.hstack([sound_calls(slow, False, np.random.default_rng(1)), gene(pair=fast)])
    written = data_files.vcf_of_all_sites(GENE._replace(loci=6), calls)
    assert "% at l5" in said(tmp_path, written)


@pytest.mark.parametrize("is_kept", [lambda n: n % 3 == 0, lambda n: n < 120], ids=["some", "run"])
def test_contigs_of_a_mask_that_have_no_record(tmp_path, is_kept):
    pair = PAIR._replace(time=0.02)
    written = data_files.vcf_with_a_mask(pair, sound_calls(pair, False, np.random.default_rng(1)))
    written = edited(written, lambda records: [r for r in records if is_kept(int(r[0][1:]))])
    assert "far more than chance gives" in said(tmp_path, written)


def test_failed_snps_count_against_the_snps(tmp_path):
    def spoil(records):
        return [[*r[:6], "QD2" if r[4] != "." and int(r[1]) % 2 else ".", *r[7:]] for r in records]

    written = edited(data_files.vcf_of_all_sites(PAIR, CALLS), spoil)
    assert re.search(r"loses \d+ of its \d+ SNPs.*`losses`", said(tmp_path, written))


def test_a_mask_adds_nothing_to_single_sites_that_were_chosen(tmp_path):
    written = edited(data_files.vcf_of_all_sites(PAIR, CALLS), lambda records: records[::6])
    written.files["m.bed"] = data_files.vcf_with_a_mask(PAIR, CALLS).files["mask.bed"]
    assert read(tmp_path, written, "mask: m.bed").pair_data["p"].sites.sites.sum() == 150 * 15


def test_snps_without_positions(tmp_path):
    written = edited(
        data_files.vcf_of_snps(PAIR, CALLS), lambda records: [[r[0], "0", *r[2:]] for r in records]
    )
    assert "share a position with a different SNP" in said(tmp_path, written)


@pytest.mark.parametrize(("time", "animals"), [(1e-4, (3, 8)), (0.004, (7, 4)), (0.03, (2, 5))])
def test_a_spectrums_sizes_are_swapped(tmp_path, time, animals):
    pair = PAIR._replace(time=time, animals=animals, loci=600)
    written = data_files.spectrum(pair, sound_calls(pair, False, np.random.default_rng(1)))
    assert said(tmp_path, written) == ""
    rows, columns, rest = written.files["data"].split(" ", 2)
    swapped = written._replace(files={"data": f"{columns} {rows} {rest}"})
    assert "seem to be swapped" in said(tmp_path, swapped)


def test_one_long_branch_is_no_filter(tmp_path):
    """Three animals share 200 SNPs, and no other site varies."""
    calls = np.tile(gene()[0], (12, 12))
    calls[:3, :200] = np.where(calls[0, :200] == 1, 4, 1)
    study = read(tmp_path, data_files.fasta(GENE._replace(sites=calls.shape[1]), calls))
    assert not study.allele_filters and study.pair_data["p"].sequences


def test_animals_with_only_a_gene_are_not_empty_and_excluded_loci_flag_none(tmp_path):
    calls = CALLS.copy()
    calls[0, 20 * 90 :] = 0
    nuclear = data_files.ipyrad(PAIR, calls).files["data"]
    files = {"data": nuclear, "gene": data_files.fasta(GENE, gene()).files["data"]}
    files["gene"] = files["gene"].replace("s5_east", "s12_east")
    rows = "[{pair: p, file: data}, {pair: p, file: gene, locus: cytb, ploidy: 0.25}]"
    study = f"alignments: {rows}\n{BY_NAME}{PRIORS}"

    def flagged(more=""):
        samples = (
            load_study(write(tmp_path, {"s.yaml": study + more} | files)).pair_data["p"].samples
        )
        return [name for name, note in zip(samples.names, samples.notes, strict=True) if note]

    files["gene"] = files["gene"].replace("s0_east", "s13_east")
    assert flagged() == ["s0_east"]
    assert flagged(f"exclude_loci: {[str(locus) for locus in range(20, 150)]}") == []


def test_like_files_are_read_alike(tmp_path):
    def with_codes(of_twenty):
        first = "R" * of_twenty + "G" * (20 - of_twenty) + "A" * 400
        names = "a_east", "b_east", "c_west"
        rows = first, "A" * 420, "A" * 420
        return "".join(f">{name}\n{row}\n" for name, row in zip(names, rows, strict=True))

    files = {f"{name}.fasta": with_codes(n) for name, n in (("a", 11), ("b", 15), ("c", 1))}
    study = load_study(
        write(tmp_path, {"s.yaml": f"alignments: '*.fasta'\n{BY_NAME}{PRIORS}"} | files)
    )
    assert list(study.as_read["genotypes"]) == ["diploid", "diploid", "haploid"]


@pytest.mark.parametrize(
    ("files", "prefix", "is_doubted"),
    [(("a", "b"), "MVZ120", True), (("cytb", "rag1"), "s", True), (("gecko", "skink"), "s", False)],
)
def test_the_same_animals_in_two_pairs(tmp_path, files, prefix, is_doubted):
    text = data_files.fasta(GENE, gene()).files["data"].replace(">s", f">{prefix}")
    study = {"s.yaml": f"alignments: '*.fasta'\n{BY_NAME}{PRIORS}"}
    warnings = load_study(
        write(tmp_path, study | {f"{name}.fasta": text for name in files})
    ).warnings
    assert any("have the same samples" in one for one in warnings) == is_doubted


def test_selfing_is_no_fault_of_a_haploid_file(tmp_path):
    calls = simulate_calls(
        PAIR, Scenario(plain(PAIR), Faults(inbreeding=(1, 1))), np.random.default_rng(1)
    )
    assert said(tmp_path, data_files.ipyrad(PAIR, calls), "genotypes: haploid") == ""


DOUBTED = {
    "constant-sites-lost-to-qual": "constant sites were filtered harder than SNPs",
    "genes-taken-for-pairs": "bdnf, cmos, pomc, rhod, tyr have the same samples",
    "half-the-mask-has-no-file": "of the mask's 200 contigs have no record",
    "mitochondrion-among-autosomes": "chrM.*exclude_loci",
    "outgroup-in-a-population": "newt17_west",
    "snp-alignment-subset-of-samples": "only SNPs, give `callable_sites`",
}
REFUSED = {
    "merged-from-single-samples": "homozygous for the reference.*Call the samples together",
    "popmap-empty-sample-column": "popmap.tsv: the map names no sample",
    "sfs-one-cell-masked": r"such as \[0, 6\]",
    "sfs-sizes-swapped": "seem to be swapped",
    "tags-on-one-chromosome": "911 SNPs that share a position",
    "unaligned-past-a-deletion": "Align them first",
}


def test_the_doubtful_inputs(reference):
    studies = sorted((reference / "doubtful-inputs").glob("*/study.yaml"))
    assert len(studies) == 17
    for path in studies:
        if message := REFUSED.get(path.parent.name):
            with pytest.raises(InputError, match=message):
                load_study(path)
        elif message := DOUBTED.get(path.parent.name):
            assert re.search(message, load_study(path).warnings[0])
        else:
            study, expected = load_study(path), read_tsv(path.with_name("expected.tsv"))
            found, columns = statistics_table(study.layout, study.observed), list(expected)[2:]
            np.testing.assert_allclose(found[columns], expected[columns], atol=1e-8)
            assert not study.warnings

"""One set of genotypes in every format: whole, damaged, and read in regions."""

import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genotypes as g
from dpplib.curves.likelihood.curve import likelihood_curve
from dpplib.curves.methods.likelihood import likelihood_design
from dpplib.errors import InputError
from dpplib.formats.vcf import text as vcf_text
from dpplib.pipeline.command import with_options
from dpplib.sites.measure import _Measurer
from dpplib.study.load import load_study
from dpplib.study.tables import samples_table
from dpplib.text.tsv import statistics_table
from studies import PRIORS, read_tsv, write

MAP = "".join(f"{name}\t{name[3:]}\n" for name in g.ANIMALS)
WHOLE = {
    "vcf": g.vcf,
    "bgzip": lambda loci: g.bgzip(g.vcf(loci), 3000),
    "gvcf": g.gvcf,
    "gvcf 4.5": lambda loci: g.gvcf(loci, "LEN"),
    "marks and depths": g.vcf_with_marks_and_depths,
    "split alleles": g.split_vcf,
    "dils": g.fasta_of_loci,
    "locus first": lambda loci: g.fasta_of_loci(loci, "uce-{locus}_{animal}_{copy}"),
    "locus last": lambda loci: g.fasta_of_loci(loci, "{animal}_{copy} gene{locus}"),
    "nexus": g.nexus,
    "ipyrad": g.ipyrad,
    "stacks": g.stacks,
    "bpp": g.bpp,
    "ima2": g.ima2,
}
SURVEYED = f"callable_sites: {3 * g.LENGTH}"
# These hold no missing constant site, and no third allele.
OF_SNPS = {
    "snps": (lambda loci: g.vcf(loci, snps_only=True), SURVEYED),
    "mask": (lambda loci: g.vcf(loci, snps_only=True), "mask: mask.bed"),
    "dart": (g.dart, SURVEYED),
    "dart, two rows": (lambda loci: g.dart(loci, 2), SURVEYED),
    "dadi": (lambda loci: g.dadi(g.joint_spectrum(loci)), ""),
    "dadi, masked": (lambda loci: g.dadi(c := g.joint_spectrum(loci), mask=c == c[0, 0]), SURVEYED),
    "dadi, the other allele": (lambda loci: g.dadi(np.flip(g.joint_spectrum(loci)), ""), ""),
    "fastsimcoal": (lambda loci: g.fastsimcoal(g.joint_spectrum(loci)), ""),
    "multi-SFS": (
        lambda loci: (
            "1 observations. Demes next\n2\t6\t4\n"
            + "\t".join(map(str, g.joint_spectrum(loci).ravel()))
            + "\n"
        ),
        "",
    ),
}


def read(folder, content, row=""):
    study = f"alignments: [{{pair: p, file: data, {row}}}]\npopulations: {{sheet: map}}\n{PRIORS}"
    mask = "".join(f"l{i}\t0\t{g.LENGTH}\n" for i in range(3))
    return load_study(
        write(folder, {"study.yaml": study, "map": MAP, "data": content, "mask.bed": mask})
    )


def biallelic(seed):
    loci = g.simulate_loci(3, missing=0, seed=seed)
    bases = sum((loci == base).any(axis=(1, 2), keepdims=True) for base in "ACGT")
    return np.where(bases > 2, "A", loci)


def spectrum_of(study):
    """Sites by each population's calls and its copies of the commoner allele, ties aside."""
    sites, cells = study.pair_data["p"].sites, {}
    for copies, count in zip(sites.copies.tolist(), sites.sites, strict=True):
        key = tuple(sorted(pair for pair in zip(*copies, strict=True) if any(pair)))
        cells[key] = cells.get(key, 0) + count
    return cells


def counted_by_hand(loci):
    cells = {}
    for site in np.concatenate(loci, axis=-1).reshape(10, -1).T:
        if set(site[:6]) != {"N"} != set(site[6:]):
            key = tuple(
                sorted(((site[:6] == b).sum(), (site[6:] == b).sum()) for b in set(site) - {"N"})
            )
            cells[key] = cells.get(key, 0) + 1
    return cells


@settings(max_examples=5)
@given(seed=st.integers(1, 1000), missing=st.sampled_from([0, 0.02, 0.3]))
def test_every_format_gives_the_counts(tmp_path_factory, seed, missing):
    folder, loci = tmp_path_factory.mktemp("formats"), g.simulate_loci(3, missing, seed)
    for name, written in WHOLE.items():
        study = read(folder, written(loci))
        assert spectrum_of(study) == counted_by_hand(loci), name
        assert len(study.layout.alignments) == 3 and study.pair_data["p"].animals == (3, 2), name
    for name, (written, row) in OF_SNPS.items():
        found = spectrum_of(read(folder, written(biallelic(seed)), row))
        assert found == pytest.approx(counted_by_hand(biallelic(seed))), name


LOCI = biallelic(1)
FILES = {name: (written(LOCI), "") for name, written in list(WHOLE.items())[:7]}
FILES |= {name: (written(LOCI), row) for name, (written, row) in OF_SNPS.items()}


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=25)
@given(data=st.data())
def test_a_damaged_file_never_crashes(tmp_path_factory, name, data):
    content, row = FILES[name]
    content = content if isinstance(content, bytes) else content.encode()
    start, skipped = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 30))
    garbage = data.draw(st.text('019 \t\n\0;*<>-/.|=,:#\xe9"', max_size=3)).encode()
    with contextlib.suppress(InputError):
        damaged = content[:start] + garbage + content[start + skipped :]
        study = read(tmp_path_factory.mktemp("damaged"), damaged, row)
        assert np.isfinite(study.observed[:, :6]).all()
        assert name != "bgzip" or spectrum_of(study) == counted_by_hand(LOCI)


@pytest.mark.parametrize("name", ["vcf", "bgzip", "gvcf", "dart", "dadi", "fastsimcoal"])
@settings(max_examples=15)
@given(share=st.floats(0.01, 0.97))
def test_a_file_that_is_cut_short_is_refused(tmp_path_factory, name, share):
    """But where a list of records stops at the end of one, which nothing can tell."""
    content, row = FILES[name]
    stop = int(share * len(content))
    while name not in ("bgzip", "dadi") and "\n" in content[stop - 1 : stop + 1]:
        stop -= 1
    with pytest.raises(InputError, match=r"^\S*/data\b"):  # the file is blamed, and not the study
        read(tmp_path_factory.mktemp("cut"), content[:stop], row)


@pytest.mark.parametrize("written", [g.vcf, g.gvcf, g.split_vcf])
@settings(max_examples=8)
@given(size=st.integers(20, 1500), window=st.sampled_from([7, 50, 200]), zipped=st.booleans())
def test_regions_give_what_the_whole_file_gives(tmp_path_factory, written, size, window, zipped):
    folder, text = tmp_path_factory.mktemp("regions"), written(g.simulate_loci(4, 0.01))
    content = g.bgzip(text, 500) if zipped else text
    whole = read(folder, content, f"window: {window}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(vcf_text, "REGION_BYTES", size)
        patch.delattr(_Measurer, "read")
        parts = read(folder, content, f"window: {window}")
    for ours, theirs in zip(whole.pair_data["p"].sites, parts.pair_data["p"].sites, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert whole.layout.loci == parts.layout.loci and whole.notes == parts.notes
    assert samples_table(whole).equals(samples_table(parts))


def test_regions_leave_disorder_and_faults_to_a_whole_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(vcf_text, "REGION_BYTES", 500)
    header, records = g.records_of(g.vcf(LOCI))
    assert spectrum_of(
        read(tmp_path, g.as_vcf(header, records[5:] + records[:5]))
    ) == counted_by_hand(LOCI)
    records[300][1] = "1e+05"
    with pytest.raises(InputError, match=r"line 307.*POS is '1e\+05'"):
        read(tmp_path, g.as_vcf(header, records))


def test_a_mask_a_gvcf_and_all_sites_give_the_same_times(tmp_path):
    loci = g.simulate_loci(60, missing=0)
    write(tmp_path, {"all.bed": "".join(f"l{i}\t0\t{g.LENGTH}\n" for i in range(60))})
    times = []
    for text, row in ((g.vcf(loci), ""), (g.gvcf(loci), ""), (g.vcf(loci, True), "mask: all.bed")):
        study = with_options(read(tmp_path, text, row), history="stated")
        design, data = likelihood_design(study, "p"), study.pair_data["p"]
        curve = likelihood_curve(design, data.sites, draws=False)
        times.append(curve.time_quantiles(design.time, np.array([0.025, 0.5, 0.975])))
    # Only the base frequencies differ, which the last two take from fewer sites.
    np.testing.assert_allclose(times[1:], [times[0]] * 2, rtol=0.002)


def test_thirty_million_sites_stay_counts(tmp_path):
    patterns = "[[[0, 8], [0, 8]], [[1, 8], [0, 8]], [[8, 8], [0, 8]]]"
    text = f"population_labels: [a, b]\nallele_count_patterns: {patterns}\npattern_weights: [29700000, 200000, 100000]\n"
    study = read(tmp_path, text)
    (row,) = statistics_table(study.layout, study.observed).itertuples()
    assert (row.length, len(study.pair_data["p"].sites.sites)) == (30_000_000, 3)
    assert row.pi_between == pytest.approx((200_000 / 8 + 100_000) / 3e7)


def test_two_populations_of_a_larger_spectrum(tmp_path):
    cells = g.joint_spectrum(LOCI)
    three = np.stack([cells - cells // 9, cells // 9], axis=1)
    text = g.dadi(three, 'unfolded "east" "north" "west"')
    assert spectrum_of(
        read(tmp_path, text, "population_1: east, population_2: west")
    ) == counted_by_hand(LOCI)


CELLS = g.joint_spectrum(LOCI)
REFUSED = {
    "masks single cells": g.dadi(CELLS, mask=np.isin(np.arange(35), [6, 28])),
    "numbers of sites": g.dadi(CELLS / CELLS.sum()),
    "no constant site.*callable_sites": g.dadi(CELLS, mask=CELLS[0, 0] == CELLS),
    "only one of the two": g.dadi(CELLS.sum(axis=1), "unfolded"),
    "SilicoDArT": "*,*,p\nCloneID,Reproducibility,e1_east\n7,1,0\n",
    "read counts": g.dart(LOCI).replace(",2,", ",17,"),
    "GenotypeGVCFs": g.gvcf(LOCI)
    .replace("0/0", "./.")
    .replace("0/1", "./.")
    .replace("1/0", "./.")
    .replace("1/1", "./."),
    "second header": g.vcf(LOCI) + g.vcf(LOCI).replace("e1_east\te2", "e2_east\te1"),
    "TreeMix": gzip.compress(b"east west\n1,5 0,4\n2,4 4,0\n3,3 1,3\n", mtime=0),
    "EIGENSTRAT": "01209\n00219\n11120\n",
    "FSTAT": "2 2 4 2\nlocA\nlocB\n1 0101 0102\n",
    "Migrate-n": "2 1 title\n12\n3 east\nab ACGTACGTACGT\n",
    "G-PhoCS": "1\n\nlocus1 2 12\na ACGTACGTACGT\nb ACGTACGTACGT\n",
    "ANGSD's spectrum": "291617.310000 12.500000 7.100000 0.000000\n",
    "Beagle": "marker\tallele1\tallele2\tInd0\n",
    "ms format": "ms 4 1 -t 5\n1 2 3\n\n//\nsegsites: 2\npositions: 0.1 0.5\n01\n",
    "BED format": "chr1\t0\t100\nchr1\t200\t300\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_blame_the_right_thing(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message])


REFUSED_CASES = {
    "bgzf-cut": "cut short",
    "one-snp-per-locus": "thinned.*snps_before_thinning",
    "snp-vcf-subset-of-samples": "only SNPs.*callable_sites",
    "unaligned-download": "Align them first",
    "vcf-likelihoods-only": "likelihoods, but no called genotypes.*bcftools call",
    "vcf-undeclared-contig-bad-record": "line 45",
}


def test_the_filtered_inputs(reference):
    studies = sorted((reference / "filtered-inputs").glob("*/*.yaml"))
    assert len({path.parent for path in studies}) == 22
    for path in studies:
        if message := REFUSED_CASES.get(path.parent.name):
            with pytest.raises(InputError, match=message):
                load_study(path)
            continue
        study = load_study(path)
        if path.parent.name == "maf-filtered":
            assert study.allele_filters == {"newt": (3, 0)} and "filtered" in study.warnings[0]
            continue
        expected = read_tsv(path.with_name("expected.tsv")).astype({"locus": str})
        found = statistics_table(study.layout, study.observed).set_index(["pair", "locus"])
        assert len(found) == len(expected) and not study.allele_filters, path
        found = found.loc[list(zip(expected["pair"], expected["locus"], strict=True))]
        for column in ("n1", "n2", "length", "pi_between"):
            np.testing.assert_allclose(
                found[column], expected[column], atol=1e-8, err_msg=str(path)
            )

"""One simulated set of diploid genotypes, and a writer for each format."""

import io
from itertools import combinations, groupby, product

import numpy as np
from Bio import bgzf

from dpplib.model.layout import Alignment
from dpplib.model.named_histories import paper
from dpplib.simulate.msprime_engine import simulate_tree_sequence

ANIMALS = ["e1_east", "e2_east", "e3_east", "w1_west", "w2_west"]
CODES = {"AG": "R", "CT": "Y", "GT": "K", "AC": "M", "CG": "S", "AT": "W"}
LENGTH = 120


def simulate_loci(count=4, missing=0.15, seed=1):
    """Letters (loci, animals, 2 copies, sites), with N for both copies of a missing call."""
    rng, loci = np.random.default_rng(seed), []
    for _ in range(count):
        history = paper(0.03, 0.04, 0.04, 0.04)
        trees = simulate_tree_sequence(Alignment("", "", 6, 4, LENGTH), history, rng)
        unchanged = "".join(rng.choice(list("ACGT"), LENGTH))
        loci.append([list(row) for row in trees.alignments(reference_sequence=unchanged)])
    letters = np.array(loci).reshape(count, len(ANIMALS), 2, LENGTH)
    return np.where(rng.random((count, len(ANIMALS), 1, LENGTH)) < missing, "N", letters)


def plain_statistics(locus):
    """By comparing every two gene copies, at the sites that both populations have."""
    east, west = locus[:3].reshape(6, -1), locus[3:].reshape(4, -1)
    used = (east != "N").any(axis=0) & (west != "N").any(axis=0)
    east, west = east[:, used], west[:, used]

    def pi(couples):
        compared = [(a != b)[(a != "N") & (b != "N")] for a, b in couples]
        return np.concatenate(compared).mean()

    def theta_w(rows):
        sites = [site[site != "N"] for site in rows.T if (site != "N").sum() > 1]
        return np.mean([(len(set(s)) > 1) / sum(1 / i for i in range(1, len(s))) for s in sites])

    return {
        "length": used.sum(),
        "pi": pi(combinations([*east, *west], 2)),
        "pi_between": pi(product(east, west)),
        "pi_within": pi([*combinations(east, 2), *combinations(west, 2)]),
        "pi_1": pi(combinations(east, 2)),
        "theta_w": theta_w(np.vstack([east, west])),
        "theta_w_2": theta_w(west),
    }


def unphased(locus):
    return {
        name: "".join(CODES.get("".join(sorted(a + b)), a) for a, b in zip(*copies, strict=True))
        for name, copies in zip(ANIMALS, locus, strict=True)
    }


def phased(locus, form="{}_{}"):
    return {
        form.format(name, copy): "".join(letters)
        for name, copies in zip(ANIMALS, locus, strict=True)
        for copy, letters in enumerate(copies)
    }


def lines(rows, form="{:16}{}\n"):
    return "".join(form.format(*row) for row in rows.items())


def nexus(loci, rows=unphased):
    whole = rows(np.concatenate(loci, axis=-1))
    text = f"#NEXUS\nbegin data;\ndimensions ntax={len(whole)} nchar={len(loci) * LENGTH};\n"
    text += f"format datatype=dna missing=N;\nmatrix\n{lines(whole)};\nend;\nbegin sets;\n"
    sets = (f"charset l{i} = {i * LENGTH + 1}-{(i + 1) * LENGTH};\n" for i in range(len(loci)))
    return text + "".join(sets) + "end;\n"


def ipyrad(loci, rows=unphased):
    return "".join(f"{lines(rows(locus))}//      *   - |{i}|\n" for i, locus in enumerate(loci))


def stacks(loci):
    return "# Stacks version 2\n" + "".join(
        f">CLocus_{i}_Sample_{j + 1}_Locus_{i}_Allele_{copy} [{name}; chr1, 5, +]\n{''.join(letters)}\n"
        for i, locus in enumerate(loci)
        for j, name in enumerate(ANIMALS)
        for copy, letters in enumerate(locus[j])
    )


def bpp(loci):
    return "".join(f"10 {LENGTH}\n\n{lines(phased(locus, 's{1}^{0}'))}\n" for locus in loci)


def ima2(loci):
    blocks = (f"l{i} 6 4 {LENGTH} H 1\n{lines(phased(locus))}" for i, locus in enumerate(loci))
    return f"Title\n2\neast west\n(0,1):2\n{len(loci)}\n" + "".join(blocks)


def clustal(locus):
    blocks = ({k: v[at : at + 60] for k, v in unphased(locus).items()} for at in (0, 60))
    return "CLUSTAL W (1.83)\n\n" + "".join(f"{lines(block)}{' ' * 16}** *\n\n" for block in blocks)


def vcf(loci, snps_only=False):
    text = "##fileformat=VCFv4.2\n" + "".join(
        f"##contig=<ID=l{i},length={LENGTH}>\n" for i in range(len(loci))
    )
    text += '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    text += "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ANIMALS]) + "\n"
    for (i, locus), site in product(enumerate(loci), range(LENGTH)):
        alleles = sorted(set(locus[..., site].ravel()) - {"N"}) or ["A"]
        if len(alleles) > 1 or not snps_only:
            number = {base: str(n) for n, base in enumerate(alleles)} | {"N": "."}
            calls = [f"{number[a]}/{number[b]}" for a, b in locus[..., site]]
            fixed = f"l{i}", str(site + 1), ".", alleles[0], ",".join(alleles[1:]) or "."
            text += "\t".join([*fixed, ".", "PASS", ".", "GT", *calls]) + "\n"
    return text


def records_of(text):
    """A VCF's header, and each record's cells."""
    header = [line for line in text.splitlines(keepends=True) if line[0] == "#"]
    return "".join(header), [line.split("\t") for line in text.splitlines()[len(header) :]]


def as_vcf(header, records):
    return header + "".join("\t".join(cells) + "\n" for cells in records)


def gvcf(loci, key="END"):
    """Neighbouring constant sites with the same calls make a block."""
    header, records = records_of(vcf(loci))
    blocks = []
    for _, run in groupby(records, lambda r: (r[0], r[9:], r[1] * (r[4] != "."))):
        first, *_, last = [*(run := list(run)), run[-1]]
        if first[4] != ".":
            blocks.append([*first[:4], first[4] + ",<NON_REF>", *first[5:]])
        elif key == "END":
            blocks.append([*first[:4], "<NON_REF>", ".", ".", f"DP=9;END={last[1]}", *first[8:]])
        else:
            blocks.append(
                [
                    *first[:4],
                    "<*>",
                    *first[5:8],
                    "GT:LEN",
                    *(f"{call}:{len(run)}" for call in first[9:]),
                ]
            )
    return as_vcf(header, blocks)


def vcf_with_marks_and_depths(loci):
    """Version 4.4: a missing call is 0/0 without reads, or one that failed a filter."""
    header, records = records_of(vcf(loci))
    for number, cells in enumerate(records):
        missing = ["0/0:0:PASS", "0/0:7:LowGQ", ".", "./.:."][number % 4]
        cells[8:] = (
            "GT:DP:FT",
            *(missing if call == "./." else f"|{call}:10".replace("/", "|") for call in cells[9:]),
        )
    return as_vcf(header, records)


def split_vcf(loci):
    """With a record for each ALT, and with `*` in place of missing calls at the SNPs."""
    header, records = records_of(vcf(loci))
    split = []
    for cells in records:
        others = [] if cells[4] == "." else [*cells[4].split(","), "*"]
        for number, other in enumerate(others, 1):
            ours = "." if other == "*" else str(number)
            calls = (
                "/".join(str(int(one == ours)) for one in call.split("/")) for call in cells[9:]
            )
            split.append([*cells[:4], other, *cells[5:9], *calls])
        split += [] if others else [cells]
    return as_vcf(header, split)


def fasta_of_loci(loci, form="l{locus}|{population}|{animal}|allele{copy}"):
    return "".join(
        f">{form.format(locus=i, population=name[3:], animal=name, copy=copy + 1)}\n{''.join(letters)}\n"
        for i, locus in enumerate(loci)
        for name, copies in zip(ANIMALS, locus, strict=True)
        for copy, letters in enumerate(copies)
    )


def dart(loci, rows=1):
    """For loci whose sites have two bases at most."""
    text = "*,*,*,*,*" + ",plate" * len(ANIMALS) + "\n"
    text += ",".join(["AlleleID,CloneID,TrimmedSequence,SNP,RepAvg", *ANIMALS]) + "\n"
    scores = (
        [{0: "0", 1: "2", 2: "1"}]
        if rows == 1
        else [{0: "1", 1: "1", 2: "0"}, {0: "0", 1: "1", 2: "1"}]
    )
    for (i, locus), site in product(enumerate(loci), range(LENGTH)):
        if len(alleles := sorted(set(locus[..., site].ravel()) - {"N"})) == 2:
            snp = f"{site}:{alleles[0]}>{alleles[1]}"
            copies = [-1 if "N" in two else (two == alleles[1]).sum() for two in locus[..., site]]
            for score in scores:
                about = f"l{i}|F|0-{snp},l{i},{'A' * LENGTH},{snp * (score is scores[-1])},1"
                text += ",".join([about, *(score.get(n, "-") for n in copies)]) + "\n"
    return text


def joint_spectrum(loci):
    """For complete loci whose sites have two bases at most."""
    letters = np.concatenate(loci, axis=-1).reshape(10, -1)
    is_other, cells = letters != letters[-1], np.zeros((7, 5), int)
    np.add.at(cells, (is_other[:6].sum(axis=0), is_other[6:].sum(axis=0)), 1)
    return cells


def dadi(cells, title='unfolded "east" "west"', mask=None):
    rows = [cells.ravel()] if mask is None else [cells.ravel(), mask.ravel() * 1]
    return f"# made up\n{' '.join(map(str, cells.shape))} {title}\n" + "".join(
        " ".join(map(str, row)) + "\n" for row in rows
    )


def fastsimcoal(cells):
    text = "1 observations\n" + "".join(f"\td0_{i}" for i in range(len(cells))) + "\n"
    return text + "".join(
        "\t".join([f"d1_{j}", *map(str, row)]) + "\n" for j, row in enumerate(cells.T)
    )


def bgzip(text, block=60_000, level=6):
    content = io.BytesIO()
    writer = bgzf.BgzfWriter(fileobj=content, compresslevel=level)
    for start in range(0, len(text), block):
        writer.write(text[start : start + block])
        writer.flush()
    return content.getvalue() + bytes.fromhex(
        "1f8b08040000000000ff0600424302001b0003000000000000000000"
    )

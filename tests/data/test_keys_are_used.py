"""Each key on reading changes what is read, or else the user is told."""

import numpy as np
import pytest

import genotypes as g
from dpplib.errors import InputError
from dpplib.study.load import load_study
from dpplib.study_files.schema import Row, StudyFile
from studies import BY_NAME, PRIORS, write

LOCI = g.simulate_loci(3)
COMPLETE = g.simulate_loci(3, missing=0)
# Each file's text, and the keys that its row needs.
FILES = {
    "FASTA": (g.lines(g.unphased(LOCI[0]), ">{}\n{}\n"), {}),
    "NEXUS": (g.nexus(LOCI), {}),
    "ipyrad": (g.ipyrad(LOCI), {}),
    "all sites": (g.vcf(LOCI), {}),
    "SNPs": (g.vcf(LOCI, snps_only=True), {"constant_sites": "removed"}),
    "spectrum": (g.dadi(g.joint_spectrum(COMPLETE)), {}),
}
VALUES = {
    "comparison": "size_change",
    "locus": "l1",
    "n1": 2,
    "n2": 1,
    "population_1": "west",
    "population_2": "east",
    "population": "north",
    "genotypes": "haploid",
    "missing": "drop_columns",
    "charsets": "ignore",
    "constant_sites": "removed",
    "window": 50,
    "callable_sites": 5000,
    "mask": "mask.bed",
    "snps_before_thinning": 200,
    "min_allele_count": 2,
    "min_allele_frequency": 0.15,
    "exclude_samples": "e1_east",
    "exclude_loci": "l1",
    "overrule": "thinning",
    "length": 7,
    "kappa": 17,
    "freq_a": 0.1,
    "freq_c": 0.1,
    "freq_g": 0.1,
    "ploidy": 0.25,
    "rate": 3,
    "recombines": "no",
    "n_loci": 7,
    **{key: 0.5 for key in Row.model_fields if key.startswith("fixed_")},
}
# These name the data, or belong to the model and the report. Other tests hold them.
NOT_OF_READING = {
    *("trees", "calibration", "folder"),
    *("pair", "file", "format", "name", "alignments", "populations", "observed", "encoding"),
    *("time_unit", "report_unit", "mutation_rate", "mutation_rate_per_year", "generation_time"),
    *("resolution", "periods", "grouping", "priors_from_data", "priors", "other_priors"),
    *("histories", "analysis"),
}


def outcome(folder, text, row, keys):
    cells = "".join(f", {key}: {value}" for key, value in row.items())
    study = f"alignments: [{{pair: p, file: data{cells}}}]\n{BY_NAME}{PRIORS}"
    study += "".join(f"{key}: {value}\n" for key, value in keys.items())
    try:
        found = load_study(write(folder, {"s.yaml": study, "data": text, "mask.bed": "l1 0 60"}))
    except InputError as error:
        return str(error)
    data, values = found.pair_data["p"], np.nan_to_num(found.observed).tolist()
    facts = data.constant_sites, data.allele_filter, data.assumed_linkage, data.populations
    return found.layout.alignments, values, facts, found.warnings, found.notes


@pytest.mark.parametrize("kind", FILES)
def test_no_key_is_dropped(tmp_path, kind):
    text, needed = FILES[kind]
    without = outcome(tmp_path, text, needed, {})
    assert not isinstance(without, str)
    # A spectrum is of gene copies already, and lacks no call.
    already = {"genotypes", "missing"} if kind == "spectrum" else set(needed)
    dropped = []
    for key in Row.model_fields.keys() - NOT_OF_READING - already:
        if outcome(tmp_path, text, needed | {key: VALUES[key]}, {}) == without:
            dropped.append(f"the row's {key}")
    for key in StudyFile.model_fields.keys() - NOT_OF_READING - already:
        if outcome(tmp_path, text, needed, {key: VALUES[key]}) == without:
            dropped.append(f"the study's {key}")
    assert sorted(dropped) == []

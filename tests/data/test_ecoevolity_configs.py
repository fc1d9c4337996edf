"""ecoevolity's configs and data files. Expected priors are worked out from its documented keys."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dpplib
from dpplib.errors import InputError
from dpplib.model.distributions import beta, exponential, fixed, gamma
from dpplib.model.layout import Comparison
from dpplib.model.partitions import PartitionPrior, expected_events
from dpplib.study.load import load_study
from studies import write


def nexus(form, rows):
    matrix = "".join(f"{name} {row}\n" for name, row in zip(NAMES, rows, strict=True))
    return f"#NEXUS\nbegin data;\nformat {form};\nmatrix\n{matrix};\nend;\n"


NAMES = "east_1", "east_2", "west_1"
FILES = {
    "dna.nex": nexus("datatype=dna", ["ARCC", "AGC?", "AATC"]),
    "digits.nex": nexus('datatype=standard symbols="012" missing=?', ["0100", "020?", "0020"]),
    "counts.yml": """population_labels: [east, west]
allele_count_patterns: [[[0, 4], [0, 2]], [[3, 4], [0, 2]], [[0, 4], [2, 2]], [[0, 2], [0, 2]]]
pattern_weights: [1, 1, 1, 1]
""",
    "one.yml": "population_labels: [alone]\nallele_count_patterns: [[[0, 4]], [[1, 4]]]\n"
    "pattern_weights: [90, 2]\n",
}
KEPT = "global_comparison_settings: {constant_sites_removed: false}\n"
TWO = "comparisons:\n- comparison: {path: dna.nex}\n- comparison: {path: one.yml}\n"
FULL = """---
event_model_prior:
  pitman_yor_process:
    parameters:
      concentration: {value: 2, estimate: false}
      discount: {prior: {beta_distribution: {alpha: 1, beta: 4}}}
event_time_prior: {gamma_distribution: {shape: 4, mean: 0.002, offset: 0.0001}}
mcmc_settings: {chain_length: 10}
global_comparison_settings:
  constant_sites_removed: false
  parameters:
    population_size: {value: 0.002, prior: {exponential_distribution: {rate: 500}}}
    freq_1: {value: 0.5, estimate: false}
comparisons:
- comparison:
    path: dna.nex
    equal_population_sizes: true
    parameters: {mutation_rate: {value: 2, estimate: false}}
- comparison:
    path: one.yml
    ploidy: 1
    parameters:
      population_size: {value: 0.5}
      mutation_rate: {value: 1}
"""


def read(folder, config, **files):
    return load_study(write(folder, {"config.yml": config} | FILES | files))


def test_dna_digits_and_counts_are_the_same_data(tmp_path):
    for name in ("dna.nex", "digits.nex", "counts.yml"):
        study = read(tmp_path, f"{KEPT}comparisons:\n- comparison: {{path: {name}}}\n")
        assert study.layout.alignments[0][:5] == ("east-west", "locus", 4, 2, 4)
        assert study.observed[0, 4] == pytest.approx((6 + 8) / (3 * 8 + 4))  # pi_between


def test_defaults(tmp_path):
    study = read(tmp_path, TWO)
    model = study.model
    assert (model.time, study.time_unit) == (exponential(0.01), "substitutions")
    assert model.demography.theta == exponential(0.004)
    assert model.demography.ancestral_ratio == gamma(50, 0.02)
    assert model.partition.concentration.a == 2
    at_mean = PartitionPrior("dirichlet", fixed(model.partition.concentration.mean))
    assert expected_events(at_mean, 2) == pytest.approx(1.5)
    assert model.layout.comparisons == (Comparison.SPLIT, Comparison.SIZE_CHANGE)
    assert [data.constant_sites for data in study.pair_data.values()] == [False, False]


def test_every_kind_of_prior_and_its_conversion(tmp_path):
    study = read(tmp_path, FULL)
    model, pair, change = study.model, study.model.demography_of(0), study.model.demography_of(1)
    assert model.partition == PartitionPrior("pitman_yor", fixed(2), discount=beta(1, 4))
    assert model.time == gamma(4, 0.0005, 0.0001)
    assert (pair.theta, pair.tying, pair.rate) == (exponential(0.008), "all", None)
    # A block replaces the global one whole, and one with only a value is estimated.
    assert (change.theta, change.rate) == (exponential(0.004), gamma(1000, 0.001))
    assert [(row.ploidy, row.rate) for row in model.layout.alignments] == [(1, 2), (0.5, 1)]
    converted = load_study(dpplib.convert(tmp_path / "config.yml", tmp_path / "new"))
    assert converted.model == model


def test_a_rate_per_generation_gives_times_in_generations(tmp_path):
    config = f"""{TWO}event_time_prior: {{exponential_distribution: {{mean: 1e5}}}}
global_comparison_settings:
  parameters:
    mutation_rate: {{value: 1e-8, estimate: false}}
    population_size: {{value: 50000, estimate: false}}
"""
    study = read(tmp_path, config)
    assert (study.time_unit, study.model.substitutions_per_time) == ("generations", 1e-8)
    assert study.model.demography.theta.mean == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("global_comparison_settings: {markers_are_dominant: true}", "line 4: markers_are_dom"),
        ("global_comparison_settings: {parameters: {freq_1: {value: 0.5}}}", "freq_1"),
        ("global_comparison_settings: {parameters: {freq_1: {value: empirical}}}", "freq_1"),
        ("global_comparison_settings: {ploidi: 2}", "line 4: ploidi.*ploidy"),
        ("global_comparison_settings: {population_name_delimiter: x}", "3 populations"),
        ("event_time_prior: {gamma_distribution: {shape: 2}}", "scale or mean"),
        ("event_time_prior: {dirichlet_distribution: {alpha: [1, 1]}}", "dirichlet_distribution"),
        ("event_model_prior: {fixed: [0, 1, 2]}", "3 events for 2"),
        ("- comparison: {path: lost.nex}", "line 4.*not found"),
        ("- comparison: {path: digits.nex}", "same populations"),
    ],
)
def test_what_is_refused(tmp_path, addition, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TWO + addition)


@given(st.sampled_from(["config.yml", "one.yml"]), st.data())
def test_garbled_files_get_a_clear_error(tmp_path_factory, name, data):
    files = {"config.yml": FULL} | FILES
    start = data.draw(st.integers(0, len(files[name])))
    stop = start + data.draw(st.integers(0, 12))
    files[name] = (
        files[name][:start] + data.draw(st.text("0-9:[]{}x \n", max_size=2)) + files[name][stop:]
    )
    with contextlib.suppress(InputError):
        assert load_study(write(tmp_path_factory.mktemp("garbled"), files)).model.n_pairs > 0

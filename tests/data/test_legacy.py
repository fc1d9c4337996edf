import pytest

from builders import ROOT, column, simulate
from dpplib.errors import InputError
from dpplib.model.distributions import beta, exponential, gamma, uniform
from dpplib.study.load import load_study
from studies import PRIORS, fasta, write

TABLE = """BEGIN SAMPLE_TBL
a\tmt\t0.25\t4\t3\t2\t5.5\t99\t0.3\t0.2\t0.1\ta.fasta # a remark
b  mt  1  1  3  2  1  12  0.25  0.25  0.25  a.fasta
END SAMPLE_TBL
"""
CONSTRAIN = "BEGIN CONSTRAIN\n0 1 1 .5 0 .02 1.5 .5 0\n9 1 1 .5 0 .02 1.5 .5 0\nEND CONSTRAIN\n"


def read(folder, keys, after="", need_data=False):
    path = write(folder, {"config": f"{keys}\n{TABLE}{after}", "a.fasta": fasta()})
    return load_study(path, need_data=need_data)


def test_defaults(tmp_path):
    study = read(tmp_path, "")
    model = study.model
    assert (model.partition.kind, model.partition.grouping) == ("uniform", "stated")
    assert (model.time, model.demography.bottleneck) == (exponential(2), beta(5, 1))
    assert model.substitutions_per_time == 0.001
    assert model.layout.alignments[0].frequencies == pytest.approx((0.3, 0.2, 0.1, 0.4))
    assert "--grouping legacy" in study.notes[0]


@pytest.mark.parametrize(
    ("shape", "scale", "expected"),
    [(2, 3, gamma(2, 3)), (0, -1, uniform(0, 1)), (0, 2, uniform(0, 2)), (3, -2, uniform(2, 3))],
)
def test_gamma_or_uniform(tmp_path, shape, scale, expected):
    assert (
        read(tmp_path, f"tauShape = 9\nTAUSHAPE={shape}\ntauScale = {scale}").model.time == expected
    )


@pytest.mark.parametrize(("value", "kind"), [(2, "dirichlet"), (-0.5, "uniform"), (-1, "ushaped")])
def test_concentration_keys(tmp_path, value, kind):
    keys = f"concentrationShape = {value}\nconcentrationScale = 1\n"
    assert read(tmp_path, keys).model.partition.kind == kind
    assert read(tmp_path, keys + "numTauClasses = 5").model.partition.n_events == 2


@pytest.mark.parametrize(
    ("code", "tying"),
    {
        "000": "all",
        "001": "descendants",
        "002": "descendants",
        "010": "ancestor_1",
        "011": "ancestor_2",
    }.items(),
)
def test_theta_parameters(tmp_path, code, tying):
    assert read(tmp_path, f"thetaParameters = {code} # tied").model.demography.tying == tying


def test_msbayes_dialect(tmp_path):
    model = read(tmp_path, "lowerTheta = 0.002\nupperTheta = 0.01\nupperMig = 2").model
    assert model.demography.ancestral_theta == uniform(0.002, 0.0025)
    assert (model.demography.tying, model.demography.migration) == ("msbayes", uniform(0, 2))
    assert (model.partition.kind, model.substitutions_per_time) == ("ushaped", 0.006)


def test_the_usable_length_wins_and_the_config_is_left_alone(tmp_path):
    study = read(tmp_path, "", need_data=True)
    assert study.layout.alignments[0].length == 12
    assert "given as 99, but 12" in study.warnings[0]
    assert (tmp_path / "config").read_text() == f"\n{TABLE}"


def test_constraints_replace_the_draws(tmp_path):
    keys = "upperTheta = 0.001\nconstrain = 1\nsubParamConstrain = 100000010"
    model = read(tmp_path, keys, CONSTRAIN).model
    assert [row.constraint.time for row in model.layout.alignments] == [0, 9]
    between = column(simulate(model, 100_000), "pi_between").mean(axis=0)
    assert between == pytest.approx([0.0005, 2 * 9 * 0.0005 + 0.0005], rel=0.05)
    unconstrained = read(tmp_path, keys.replace("constrain = 1", ""), CONSTRAIN)
    assert unconstrained.layout.alignments[0].constraint is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("tauSchape = 1", "line 1.*Did you mean tauShape"),
        ("bufferTauClasses = 0.1", "does not implement bufferTauClasses"),
        ("upperTau = 1\nupperMig = 0\ntauShape = 1", "line 3: tauShape has no meaning"),
        ("tauShape = one", "line 1.*found 'one'"),
        ("thetaParameters = 12", "3 digits"),
        ("constrain = 1\nsubParamConstrain = 100000000", "0 rows for 2 alignments"),
    ],
)
def test_mistakes_are_explained(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, keys)


def test_convert_keeps_the_model(tmp_path, cli):
    keys = "upperTheta = 0.001\nreps = 5000\nconstrain = 1\nsubParamConstrain = 101000010"
    original = read(tmp_path, keys, CONSTRAIN, need_data=True)
    cli("convert", tmp_path / "config", "--out", tmp_path / "new")
    converted = load_study(tmp_path / "new/study.yaml")
    assert (converted.models, converted.settings) == (original.models, original.settings)
    assert "--force" in cli("convert", tmp_path / "config", "--out", tmp_path / "new", status=2).err


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (f"{experiment}/{ours}", f"paper-configs/{experiment}-prior-{theirs}")
        for experiment in ("validation", "power")
        for ours, theirs in [
            ("msbayes", "old"),
            ("ushaped", "u-shaped"),
            ("uniform",) * 2,
            ("dpp",) * 2,
        ]
    ]
    + [
        (f"philippines/{name}", f"philippines/configs/philippines-{name.replace('_', '-')}")
        for name in ("uniform", "dpp", "dpp_inform", "dpp_simple")
    ]
    + [("philippines/msbayes", "philippines/configs/philippines-old")]
    + [
        (f"philippines/negros_panay_{k}ordered", "philippines/configs/negros-panay")
        for k in ("", "un")
    ],
)
def test_our_studies_are_the_papers_models(reference, ours, theirs):
    paths = ROOT / f"config/{ours}.yaml", reference / f"{theirs}.cfg"
    first, second = (load_study(path, need_data=False).model for path in paths)
    assert (simulate(first, 20) == simulate(second, 20)).all()


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("msbayes-im/batch.masterIn", "All 5 alignments are missing"),
        (
            "msbayes-many-pairs/butterflies.conf",
            "bufferTauClasses(.|\n)*All 116 alignments are missing",
        ),
        ("pymsbayes-multilocus/4pairs_5loci_sps_time.cfg", "All 8 alignments are missing"),
        ("sisterbayes/sample-small.cfg", "All 6 alignments are missing"),
    ],
)
def test_users_configs_that_cannot_run(reference, path, cause):
    with pytest.raises(InputError, match=cause):
        load_study(reference / "user-files" / path)


def test_users_nexus_files(reference, tmp_path):
    def study(glob, pattern):
        text = (
            f"alignments: '{reference}/user-files/{glob}'\npopulations:\n  pattern: '{pattern}'\n"
        )
        return load_study(write(tmp_path, {"study.yaml": text + PRIORS}))

    geckos = study("ecoevolity-geckos/*/*.nex", "_([^_]+)$")
    assert len(geckos.layout.pairs) == 3 and "diploid genotypes" in " ".join(geckos.notes)
    small = study("ecoevolity-small-nexus/diploid*.nex", r"^(pop\d)")
    assert [(row.locus, row.length) for row in small.layout.alignments] == [
        ("locus1", 3),
        ("locus2", 2),  # one site has no call in pop2
        ("locus3", 3),
    ]
    digits = study("ecoevolity-small-nexus/haploid*.nex", r"^(pop\d)")
    assert "copies of an allele in haploids" in " ".join(digits.notes)
    with pytest.raises(InputError, match="no population for 'reference'"):
        study("amazon-birds-nexus/*.nexus", "_([^_]+)$")
    butterflies = load_study(reference / "user-files/msbayes-butterflies/batch.masterIn.fromIM")
    assert ["hamadryas" in text for text in butterflies.warnings if "misaligned" in text] == [True]

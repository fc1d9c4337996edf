"""Dating by a barrier of known age, from a notebook, and the methods that say so."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dpplib
from dpplib.plots.alphabets import font_warnings
from dpplib.plots.names import wrapped
from studies import write
from taxa import radseq

RATE = 2e-9  # so the pairs split 1, 3 and 10 million years ago
POPULATIONS = {"young": "ab", "strait": "cd", "old": "ac"}


def study(folder, **keys):
    rows = pd.DataFrame(
        {"pair": pair, "file": Path(f"{pair}.loci"), "population_1": one, "population_2": other}
        for pair, (one, other) in POPULATIONS.items()
    )
    return {
        "folder": folder,
        "alignments": rows,
        "populations": {"pattern": "_([a-z]+)$"},
        "calibration": {"pair": "Strait", "time": "lognormal(median=3e6, sigma=0.1)"},
        "time_unit": "substitutions",
        "generation_time": np.int64(2),
        "periods": {"late": (0, 2e6)},
        "priors": {"time": "exponential(mean=0.01)", "theta": "exponential(mean=0.003)"},
    } | keys


def with_data(folder):
    write(folder, {f"{pair}.loci": radseq(seed=n) for n, pair in enumerate(POPULATIONS, 1)})
    return folder


@pytest.fixture
def out(made_once):
    def run(folder):
        results = dpplib.run(study(with_data(folder)), folder / "out", history="stated")
        assert dpplib.prob(results, "young < old")["posterior"][0] > 0.99

    return made_once("calibrated", run) / "out"


def test_all_times_are_in_years_and_the_rate_follows(out):
    results = dpplib.read_results(out)
    times, (rate,) = results["times"].set_index("pair"), results["mutation_rate"].itertuples()
    assert (times["hpd_lower"] < [1e6, 3e6, 1e7]).all()
    assert (times["hpd_upper"] > [1e6, 3e6, 1e7]).all()
    ends = times.loc["strait", ["q025", "q975"]].tolist()
    assert ends == pytest.approx(3e6 * np.exp([-0.196, 0.196]), rel=0.005)
    assert rate.hpd_lower < RATE < rate.hpd_upper < 4 * rate.hpd_lower
    alone = results["fit"].groupby("pair")["time_alone"].first()[times.index]
    assert list(alone) == pytest.approx(list(times["median"]), rel=0.1)
    sizes = results["parameters"].query("parameter == 'size_1'")["median"]
    assert list(sizes) == pytest.approx([0.003 / (4 * RATE * 2)] * 3, rel=0.4)
    report, methods = ((out / name).read_text() for name in ("report.html", "methods.md"))
    assert "implies a mutation rate of" in report and "implies a mutation rate of" in methods
    assert "Exponential(mean 0.01) in substitutions per site" in methods


def test_the_prior_of_a_statement_is_calibrated_too(out):
    """An exponential time is under 2/3 of an independent one with chance 0.4."""
    results = dpplib.read_results(out)
    apart = 1 - results["sharing"]["prior"][0]
    asked = dpplib.prob(results, "young < 2e6")["prior"][0]
    assert asked == pytest.approx(0.4 * apart, abs=0.005)
    assert list(results["periods"]["prior"]) == pytest.approx([asked, 0, asked], abs=0.003)


def test_an_expression_gets_a_median_and_an_interval(cli, out):
    (ratio,) = dpplib.prob(out, "old / (2 * young)").itertuples()
    assert ratio.hpd_lower < 5 < ratio.hpd_upper < 4 * ratio.hpd_lower
    assert cli("prob", out, "old - young").out.startswith("statement\tmean\tmedian\thpd_lower")
    for bad in ("2 / 3", "old / (young - young)", "old young"):
        cli("prob", out, bad, status=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calibration": {"pair": "straight", "time": 3e6}}, "Did you mean strait"),
        ({"calibration": {"pair": "old"}}, "time is missing"),
        ({"mutation_rate_per_year": 1e-9}, "not both"),
        ({"time_unit": "years"}, "the prior on time is in substitutions or coalescent"),
        ({"analysis": {"method": "rejection"}}, "Rejection can't use"),
        ({"priors": {"time": object()}}, "A value in the study is of type object"),
    ],
)
def test_a_bad_calibration_is_refused(tmp_path, keys, message):
    with pytest.raises(dpplib.InputError, match=message):
        dpplib.check(study(with_data(tmp_path), **keys))


def test_every_figure_can_be_had_to_restyle(out, tmp_path):
    results = dpplib.read_results(out)
    for path in (out / "figures").glob("*.png"):
        assert isinstance(dpplib.figure(results, path.stem), Figure)
    figure = dpplib.figure(out, "times")
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == list(POPULATIONS)
    axes.set_title("A title of mine")
    figure.savefig(tmp_path / "times.svg")
    assert "A title of mine" in (tmp_path / "times.svg").read_text()
    with pytest.raises(dpplib.InputError, match="Did you mean times"):
        dpplib.figure(out, "time")


@pytest.mark.parametrize(
    "call",
    [
        lambda out: dpplib.run(["a.yaml"], out),
        lambda out: dpplib.run("a.yaml", None),
        lambda out: dpplib.run("a.yaml", out, cores="two"),
        lambda out: dpplib.run("a.yaml", out, seed={1}),
        lambda out: dpplib.validate("a.yaml", out, replicates="many"),
        lambda out: dpplib.check(3),
        lambda out: dpplib.stats(None),
        lambda out: dpplib.init(out, from_files=[3]),
        lambda out: dpplib.convert(3, out),
        lambda out: dpplib.prob({"times": None}, "a < b"),
        lambda out: dpplib.prob(out, 3),
        lambda out: dpplib.prior("eight", expected_events=3),
        lambda out: dpplib.prior(8, concentration="3"),
        lambda out: dpplib.read_results(None),
        lambda out: dpplib.simulate_draws("a.yaml", draws="ten"),
    ],
)
def test_a_wrong_type_gets_a_clear_error(tmp_path, call):
    with pytest.raises(dpplib.InputError, match=r"is of type \w+\. Give "):
        call(tmp_path / "out")


def test_the_methods_say_what_was_done_once(out):
    methods, references = ((out / name).read_text() for name in ("methods.md", "references.bib"))
    assert "the ploidy of an autosome" in methods and "as unphased diploid genotypes" in methods
    assert "mean 3,020,000" in methods and "doi:10.1186/1471-2148-14-150" in methods
    sentences = re.split(r"\.\s+(?=[A-Z])", re.sub("young|strait|old", "X", methods))
    assert len(set(sentences)) == len(sentences)
    assert re.search(r"@misc\{dpplib,\n  author = .+\n  year = \{20\d\d\}", references)


def test_a_long_name_breaks_at_its_dots():
    name = "Crocidura.negrina-panayensis.Negros_Panay"
    assert wrapped(name, 26).split("\n") == ["Crocidura.", "negrina-panayensis.", "Negros_Panay"]
    assert wrapped(name, 26, 2).split("\n") == ["Crocidura.negrina-", "panayensis.Negros_Panay"]


def test_a_letter_that_no_font_has_gets_a_warning():
    assert not list(font_warnings("Mindanao, \u00c5land and \u041a\u0440\u044b\u043c"))
    (warning,) = font_warnings("\U0001e2c0")  # Few machines have a font for the Wancho script.
    assert "Noto Sans Wancho" in warning

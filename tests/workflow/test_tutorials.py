"""The tutorials' commands, as typed, and the report that they give."""

import html
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import dpplib
from builders import ROOT
from studies import read_tsv


def followed(page, folder):
    """Run each block of commands. A block of text after it must be in what it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = re.findall(
        r"^```(sh|text)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S
    )
    for kind, text in blocks:
        if kind == "sh":
            done = subprocess.run(
                ["bash", "-ec", text],
                cwd=folder,
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, done.stderr
        else:
            assert_printed(text, done.stdout + done.stderr)


def assert_printed(shown, printed):
    """Another kind of machine gives the same words, and numbers within their Monte Carlo error."""
    number = r"\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"
    for line in shown.splitlines():
        words = map(re.escape, re.split(number, " ".join(line.removesuffix(" ...").split())))
        found = re.search(f"({number})".join(words), " ".join(printed.split()))
        assert found, (line, printed)
        ours, theirs = (
            [float(one.replace(",", "")) for one in of]
            for of in (found.groups(), re.findall(number, line))
        )
        assert ours == pytest.approx(theirs, rel=0.15, abs=0.03), (line, found[0])


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    followed("tutorial.md", tmp_path)
    results, truth = (
        dpplib.read_results(tmp_path / "strait/results"),
        read_tsv(tmp_path / "strait/truth.tsv"),
    )
    assert (
        truth["years"].between(results["times"]["hpd_lower"], results["times"]["hpd_upper"]).all()
    )
    assert not results["fit"]["flagged"].any() and len(results["parameters"]) == 5 * 8
    answer, sharing = dpplib.prob(tmp_path / "strait/results", "Gecko == skink"), results["sharing"]
    assert answer["posterior"][0] == pytest.approx(sharing["posterior"][0], abs=1e-4)
    assert answer["prior"][0] == pytest.approx(sharing["prior"][0], abs=0.003)
    methods, references = (
        (tmp_path / "strait/results" / name).read_text()
        for name in ("methods.md", "references.bib")
    )
    assert (
        "per site and generation is 1e-08" in methods
        and "seed of the random numbers was 1." in methods
    )
    assert "No check failed." in methods
    assert re.findall(r"@\w+\{(\w+),", references) == [
        "dpplib",
        "oaks2014",
        "hasegawa1985",
        "felsenstein1981",
        "rannala2003",
        "yang1994",
        "muller2017",
    ]


@pytest.mark.slow
def test_the_tutorial_for_trees(tmp_path):
    followed("tree-tutorial.md", tmp_path)
    times = dpplib.read_results(tmp_path / "archipelago/results")["times"]
    both = times.merge(read_tsv(tmp_path / "archipelago/truth.tsv"))
    assert len(both) == 9 and both["years"].between(both["hpd_lower"], both["hpd_upper"]).all()


@pytest.fixture
def islands(made_once):
    return made_once("islands", lambda folder: followed("genomic-tutorial.md", folder)) / "islands"


def test_the_genomic_tutorial(islands):
    page = (islands / "results/report.html").read_text()
    links = re.findall(r'href="#([\w-]+)"', page)
    assert len(links) > 15 and set(links) <= set(re.findall(r'id="([\w-]+)"', page))
    assert page.index("<figure>") < page.index('class="answer"') < page.index("<nav>")
    assert page.index("<nav>") < page.index("<summary>shrew</summary>")
    assert "shrew (size change)" in page


MEASURE = """<iframe srcdoc="{page}" width="{width}" height="800" style="border: 0" onload="
const page = this.contentDocument, root = page.documentElement;
page.querySelectorAll('details').forEach(fold => fold.open = true);
document.title = 'overflow ' + (root.scrollWidth - root.clientWidth) + ', broken '
    + [...page.images].filter(image => !image.naturalWidth).length"></iframe>"""


@pytest.mark.parametrize("width", [360, 1200])
def test_nothing_overflows_in_a_browser(islands, tmp_path, width):
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium")
    page = html.escape((islands / "results/report.html").read_text("utf-8"))
    (tmp_path / "frame.html").write_text(MEASURE.format(page=page, width=width), "utf-8")
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = [
        browser,
        *options.split(),
        f"--user-data-dir={tmp_path}",
        (tmp_path / "frame.html").as_uri(),
    ]
    assert b"<title>overflow 0, broken 0</title>" in subprocess.check_output(
        command, stderr=subprocess.DEVNULL
    )


def test_the_conda_recipe_and_the_changelog_are_current():
    recipe = yaml.safe_load((ROOT / "recipe/meta.yaml").read_text())
    listed = {
        re.sub("-base|-minimal|python-| ", "", line) for line in recipe["requirements"]["run"]
    }
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {line.replace("[reports]", "") for line in needed if ";" not in line} <= listed
    assert recipe["package"]["version"] == dpplib.__version__
    assert f"\n## {dpplib.__version__}\n" in (ROOT / "docs/changelog.md").read_text()

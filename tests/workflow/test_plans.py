"""Which of a study's curves are shared among its analyses, and among its runs."""

import pytest

import genotypes as g
from dpplib.pipeline.command import Command
from dpplib.pipeline.plan import Plan
from dpplib.pipeline.stages import plan_study
from studies import BY_NAME, PRIORS, diverged, write

STUDY = (
    f"alignments: [{{pair: gene, file: g.fa}}, {{pair: genome, file: g.loci}}]\n{BY_NAME}{PRIORS}"
)
BOTH_WAYS = ["averaged", "averaged_gene_trees", "gene_trees", "likelihood"]


@pytest.fixture
def curves_left(tmp_path):
    """Plans a run, pretends to have fitted its curves, and lists the methods that it had to fit."""
    files = {"g.fa": diverged(9, 1), "g.loci": g.ipyrad(g.simulate_loci(50))}

    def plan(more="", **options):
        study = write(tmp_path, {"study.yaml": STUDY + more} | files)
        left = plan_study(Plan("f", tmp_path / "work"), Command(str(study), options).read())
        curves = [path for path in left.jobs_left() if "curves" in path.parts]
        for path in curves:
            write(tmp_path, {path: ""})
        return sorted(path.parent.name for path in curves)

    return plan


def test_only_a_change_that_concerns_the_curves_fits_them_again(curves_left):
    assert curves_left() == BOTH_WAYS
    assert curves_left("  concentration: 3\n") == []
    assert curves_left(seed=2) == BOTH_WAYS


def test_the_default_takes_the_curves_of_a_run_under_the_stated_history(curves_left):
    assert curves_left(history="stated") == ["gene_trees", "likelihood"]
    assert curves_left() == ["averaged", "averaged_gene_trees"]

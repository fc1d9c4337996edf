"""A large VCF is read by jobs of its own."""

import os

import genotypes as g
from dpplib.formats.vcf.text import REGION_BYTES
from dpplib.pipeline import costs
from dpplib.pipeline.command import Command
from dpplib.pipeline.launching import Outcome, failure, run_snakemake
from dpplib.pipeline.running import prepare, snakemake_arguments
from dpplib.study.load import load_study
from dpplib.study.tables import data_table
from dpplib.text.tsv import result_tsv
from studies import BY_NAME, PRIORS, write


def test_regions_are_jobs_even_without_a_home_folder(tmp_path, monkeypatch):
    small = g.vcf(g.simulate_loci(6))
    header, records = g.records_of(small)
    for cells in records:
        cells[7] = "X=" + "x" * (REGION_BYTES // len(records))
    files = {"study.yaml": f"alignments: p.vcf.gz\n{BY_NAME}{PRIORS}", "home": ""}
    study = write(tmp_path, files | {"p.vcf.gz": g.bgzip(small)})
    expected = result_tsv(data_table(load_study(study)))
    write(tmp_path, {"p.vcf.gz": g.bgzip(g.as_vcf(header, records), level=0)})
    assert costs.reading([tmp_path / "p.vcf.gz"]).mem_mb < 1000
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", os.fspath(tmp_path / "home/user"))
    work = tmp_path / "work"
    prepare(Command(str(study)), work)
    arguments = ["results/study/data.tsv", *snakemake_arguments(2, None)[1:]]
    assert run_snakemake(arguments, work, work / "log", cancel=False).status == 0
    assert len(list(work.glob("intermediates/study/regions/*.npz"))) == 2
    assert (work / "results/study/data.tsv").read_bytes() == expected


def test_a_job_that_runs_out_of_memory_is_explained(tmp_path):
    log, of_job = (
        write(tmp_path, {"log": "Command 'python x.py' died with <Signals.SIGKILL: 9>."}),
        tmp_path / "job",
    )
    assert "memory ran out" in str(failure(Outcome(1, failed={of_job: "x"}), tmp_path, log))
    write(tmp_path, {"log": "", "job": "terminate called after throwing 'std::bad_alloc'"})
    assert "memory ran out" in str(failure(Outcome(1, failed={of_job: "x"}), tmp_path, log))

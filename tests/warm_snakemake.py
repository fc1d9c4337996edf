"""Snakemake, with its scripts forked from one process that has the libraries loaded.

Starting Python is most of a small job's time. The tests of faults start real jobs.
Run as `warm_snakemake.py ARGUMENTS`, or with `--supervised` first in place of dpplib's supervisor.
"""

import multiprocessing
import runpy
import sys

LIBRARIES = [
    "dpplib.experiments.pages",
    "dpplib.experiments.power",
    "dpplib.infer.factorized.combine",
    "dpplib.infer.rejection.adjustment",
    "dpplib.infer.rejection.batch",
    "dpplib.plots.figures",
    "fontTools.subset",
    "matplotlib.backends.backend_pdf",
    "numba.np.arrayobj",
    "pyarrow.parquet",
]


def run_script(path):
    try:
        runpy.run_path(path, run_name="__main__")
    except BaseException:
        sys.excepthook(*sys.exc_info())
        sys.exit(1)


def execute_script(self, fname, edit=False):
    job = multiprocessing.get_context("forkserver").Process(target=run_script, args=(fname,))
    job.start()
    job.join()
    self.bench_record.running_time = 0
    if job.exitcode:
        raise WorkflowError(f"The script ended with status {job.exitcode}.")


if __name__ == "__main__":
    from snakemake.cli import main
    from snakemake.exceptions import WorkflowError
    from snakemake.script import PythonScript

    from dpplib.launch import supervised

    multiprocessing.set_forkserver_preload(LIBRARIES)
    PythonScript.execute_script = execute_script
    if sys.argv[1] == "--supervised":
        supervised.main(*sys.argv[2:])
    main()

"""One job of the workflow: `python -m dpplib.cli.job WORK_FOLDER STEP`."""

import os
import sys
from pathlib import Path

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def main(folder: str, step: str) -> None:
    # Before NumPy loads. Snakemake gives each job one core, and sums must not depend on threads.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    from dpplib.errors import InputError, RunError
    from dpplib.runtime.store import Store

    try:
        Store(Path(folder).absolute()).execute(step)
    except (InputError, RunError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])

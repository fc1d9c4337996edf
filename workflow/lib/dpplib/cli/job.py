"""One job of the workflow: `python -m dpplib.cli.job WORK/STAGE/HASH.zip`."""

import gc
import os
import sys
from pathlib import Path

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


def main(result: Path) -> None:
    # Before NumPy loads. Snakemake gives each job one core, and sums must not depend on threads.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    gc.set_threshold(200_000)  # importing makes many objects, and frees almost none
    from dpplib.errors import exit_on_error
    from dpplib.runtime.store import Store

    with exit_on_error():
        Store(result.parents[1]).execute(f"{result.parent.name}/{result.stem}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
    sys.stderr.flush()
    os._exit(0)  # the result is on disk; taking the libraries down would add 0.2 s

"""Snakemake, tied to the life of the dpplib that started it: `python -m ... PIPE ARGUMENTS`."""

import os
import signal
import sys
import threading


def _die_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # returns once the parent's end is closed, however it died
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_die_with_parent, args=(int(sys.argv.pop(1)),), daemon=True).start()
    from snakemake.cli import main

    main()

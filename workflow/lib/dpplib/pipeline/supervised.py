"""Run Snakemake so that it ends when its parent process does.

Usage: `python -m dpplib.pipeline.supervised PIPE GRACE_SECONDS ARGUMENTS`.
"""

import gc
import os
import signal
import sys
import threading
import time


def _stop_with_parent(pipe: int, grace_seconds: float) -> None:
    os.read(pipe, 1)  # This returns once the parent's end is closed, however the parent died.
    if grace_seconds:
        os.killpg(0, signal.SIGINT)  # As after Ctrl-C, Snakemake cancels its jobs and unlocks.
        time.sleep(grace_seconds)
    os.killpg(0, signal.SIGKILL)


def main(pipe: str, grace_seconds: str, *arguments: str) -> None:
    # A process that was started in the background would otherwise ignore SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    watch = threading.Thread(target=_stop_with_parent, args=(int(pipe), float(grace_seconds)))
    watch.daemon = True
    watch.start()
    gc.set_threshold(200_000)  # Importing makes many objects, and frees almost none.
    from snakemake.cli import main as snakemake

    try:
        snakemake(list(arguments))
    except SystemExit as stop:
        sys.stdout.flush()
        os._exit(int(stop.code or 0))  # This exits without waiting for the scheduler's timers.


if __name__ == "__main__":
    main(*sys.argv[1:])

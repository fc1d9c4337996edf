"""Snakemake, tied to the life of its starter: `python -m ... PIPE GRACE_SECONDS ARGUMENTS`."""

import gc
import os
import signal
import sys
import threading
import time


def _stop_with_parent(pipe: int, grace_seconds: float) -> None:
    os.read(pipe, 1)  # returns once the parent's end is closed, however it died
    if grace_seconds:
        os.killpg(0, signal.SIGINT)  # as Ctrl-C does: Snakemake cancels its jobs, and unlocks
        time.sleep(grace_seconds)
    os.killpg(0, signal.SIGKILL)


def main(pipe: str, grace_seconds: str, *arguments: str) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    watch = threading.Thread(target=_stop_with_parent, args=(int(pipe), float(grace_seconds)))
    watch.daemon = True
    watch.start()
    gc.set_threshold(200_000)  # Importing makes many objects, and frees almost none.
    from snakemake.cli import main as snakemake

    try:
        snakemake(list(arguments))
    except SystemExit as stop:
        sys.stdout.flush()
        os._exit(int(stop.code or 0))  # without waiting for the scheduler's timers


if __name__ == "__main__":
    main(*sys.argv[1:])

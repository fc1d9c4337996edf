"""Run Snakemake with its log in a file, pass on what it tells us, and explain a failure.

The workflow tells us of events by lines of JSON on its standard output.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from dpplib.errors import OUT_OF_MEMORY, InputError, RunError, UnusableFileError, error_in
from dpplib.messages import tell, tell_progress
from dpplib.runtime.machine import private_folder, spare_cache, user_cache

# The process that reads the events sets this variable in Snakemake's environment.
_LISTENING = "DPPLIB_LISTENING"

EventKind = Literal["message", "started", "progress", "failed", "expected", "read"]
_MARK = "dpplib event: "
_SECONDS_TO_CANCEL = 60
_FULL_BELOW_BYTES = 20_000_000  # A failure is blamed on a full disk if less than this is free.
_NO_MEMORY = r"MemoryError|bad_alloc|[Mm]emory allocation|allocate memory|failed to map segment"
_KILLED = rf"SIGKILL|exit status 137|\bKilled\b|OUT_OF_MEMORY|{_NO_MEMORY}"


@dataclass
class Outcome:
    status: int = 0
    started: bool = False  # whether any job was due
    log: Path | None = None  # Snakemake's own log
    # each target's folder, to its settings file
    expected: dict[Path, Path] = field(default_factory=dict)
    failed: dict[Path, str] = field(default_factory=dict)  # each failed job's log, to its rule


def is_listened_to() -> bool:
    return _LISTENING in os.environ


def send_event(kind: EventKind, **details: Any) -> None:
    if is_listened_to():
        print(_MARK + json.dumps({"kind": kind, **details}), flush=True)


def _parse_event(line: str) -> dict[str, Any] | None:
    return json.loads(line.removeprefix(_MARK)) if line.startswith(_MARK) else None


def run_snakemake(
    arguments: Sequence[str],
    folder: Path,
    log: Path,
    *,
    cancel: bool,
    held: Sequence[int] = (),
    on_read: Callable[[], object] = lambda: None,
) -> Outcome:
    """Run Snakemake in a process that ends when this one does.

    With `cancel`, Snakemake first gets time to cancel its jobs. It inherits the `held` file
    descriptors, so that a lock lasts until Snakemake has ended too. `on_read` is called whenever
    the workflow reports that the study has been read, and stops the run if it raises.
    """
    theirs, ours = os.pipe()
    grace = _SECONDS_TO_CANCEL if cancel else 0
    command = [sys.executable, "-m", "dpplib.pipeline.supervised", str(theirs), str(grace)]
    with (
        log.open("wb") as errors,
        os.fdopen(theirs, "rb"),
        os.fdopen(ours, "wb") as lifeline,
        subprocess.Popen(
            [*command, *arguments],
            cwd=folder,
            env=os.environ | {_LISTENING: "1"} | _spare_folders(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            pass_fds=[theirs, *held],
            start_new_session=True,
            text=True,
            errors="replace",
        ) as process,
    ):
        assert process.stdout is not None
        try:
            outcome = _listen(process.stdout, folder, on_read)
        except BaseException:
            lifeline.close()
            process.communicate()
            raise
        outcome.status = process.wait()
    return outcome


def _spare_folders() -> dict[str, str]:
    """Give environment variables that move the caches, if the usual folder can't be written.

    Snakemake and Matplotlib need a cache folder, which is in the home folder by default.
    """
    usual = user_cache()
    with suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=usual):
            return {}
    if not (spare := private_folder(spare_cache())):
        raise RunError(f"{usual} can't be written. Set XDG_CACHE_HOME to a folder that can.")
    kernels = os.environ.get("DPPLIB_CACHE") or spare
    return {"XDG_CACHE_HOME": str(spare), "DPPLIB_CACHE": str(kernels)}


def _listen(lines: Iterable[str], folder: Path, on_read: Callable[[], object]) -> Outcome:
    outcome = Outcome()
    for line in lines:
        match _parse_event(line):
            case {"kind": "message", "text": text}:
                tell(text)
            case {"kind": "progress", "share": share}:
                tell_progress(share)
            case {"kind": "started", "log": log}:
                outcome.started, outcome.log = True, log and folder / log
            case {"kind": "expected", "folder": results, "settings": settings}:
                outcome.expected[folder / results] = folder / settings
            case {"kind": "failed", "rule": rule, "log": log}:
                outcome.failed[folder / log] = rule
            case {"kind": "read"}:
                on_read()
            case None:
                # This is Snakemake's own output, as from a dry run.
                print(line, end="", flush=True)
    return outcome


def failure(outcome: Outcome, folder: Path, log: Path) -> InputError | RunError:
    """Recover the error that stopped the workflow from the logs."""
    for job_log, rule in outcome.failed.items():
        text = job_log.read_text(errors="replace").strip() if job_log.exists() else ""
        if error := error_in(text):
            return error
        if re.search(_NO_MEMORY, text):
            return RunError(OUT_OF_MEMORY)
        if "Error" in (last := text.rpartition("\n")[2]):
            return RunError(f"The rule {rule} failed with {last}. The details are in {job_log}.")
    said = log.read_text(errors="replace")
    if unusable := re.search(rf"^Error: (.*{re.escape(UnusableFileError.REMEDY)})", said, re.M):
        return RunError(unusable[1])
    if shutil.disk_usage(folder).free < _FULL_BELOW_BYTES:
        return RunError(f"The disk of {folder} is full. Make room, and run the same command again.")
    if outcome.status == -signal.SIGKILL or re.search(_KILLED, said):
        return RunError(f"A job was killed, most likely by the system. {OUT_OF_MEMORY}")
    found = re.search(r"(?im)^.*error(.*:\n)?.*", said)
    cause = " ".join(found[0].split()) if found else "no reason given"
    return RunError(
        f"The workflow stopped ({cause}). The details are in {outcome.log or log}. "
        "The same command will go on from the finished work."
    )

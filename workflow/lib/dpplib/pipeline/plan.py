"""The jobs that compute a folder's posteriors, and the names of the files that they pass on.

A file is named by a label: a readable name, and a hash of the settings, the code and the libraries
that make it. So a file that exists is current whatever its date, and is used again if its settings
come back. Paths start with Snakemake's path variable `<work>`, as those in the rules do.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dpplib.errors import InputError
from dpplib.runtime.costs import Cost
from dpplib.runtime.fingerprint import (
    PACKAGE,
    as_data,
    code_fingerprint,
    digest,
    numerical_versions,
)

LABEL = r"[\w+]+-[0-9a-f]{10}"

# ROOT holds the Snakefile and all that it needs. It is inside the installed package, or else it is
# the checkout.
ROOT = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parents[2]
SCRIPTS = ROOT / "workflow/scripts"


class Job(NamedTuple):
    output: str  # the job's first output
    cost: Cost
    given: Mapping[str, Any]  # its inputs and params, by their names in its rule
    is_temporary: bool = False  # whether its output is removed once it has been used


@dataclass
class Plan:
    """The jobs of one folder of results. `stages.py` adds them, and the rules look them up."""

    folder: str  # the rules' wildcard
    work: Path  # what `<work>` stands for
    # This enters the labels, because jobs in conda environments have other libraries than this
    # process.
    deployment: tuple[str, ...] = ()
    # A job's key is its stage (the name of its script), its label and its range of draws.
    jobs: dict[tuple[str, str, str], Job] = field(default_factory=dict)
    # The files that the tables are made from:
    posteriors: list[str] = field(default_factory=list)  # one for each analysis of observed data
    # The batches of estimates for each analysis of simulated data, keyed by the analysis's name.
    replicates: dict[str, list[str]] = field(default_factory=dict)
    curves: list[str] = field(default_factory=list)  # the curves of a user's main analysis

    def add(
        self,
        stage: str,
        label: str,
        draws: range | None,
        stem: str,
        cost: Cost,
        *,
        is_temporary: bool = False,
        **given: Any,
    ) -> str:
        """Add a job, and return its output: `stem.npz`, or for some draws `stem/START-STOP.npz`.

        Analyses that need the same job share it.
        """
        shard = f"{draws.start}-{draws.stop}" if draws else ""
        file = self.file(f"{stem}/{shard}.npz" if draws else f"{stem}.npz")
        job = Job(file, cost, given | {"draws": draws}, is_temporary)
        self.jobs[stage, label, shard] = job
        return job.output

    def will_have(self, name: str) -> bool:
        """Whether the file exists, or a job that makes it is planned."""
        file = self.file(name)
        return self.path(file).exists() or any(job.output == file for job in self.jobs.values())

    def job(self, stage: str, label: str, draws: str = "") -> Job:
        if (stage, label, draws) not in self.jobs:
            known = ["/".join(filter(None, key[1:])) for key in self.jobs if key[0] == stage]
            raise InputError(
                f"{self.folder} has no job {stage} for {label} {draws}. "
                f"Its settings give these: {', '.join(known) or 'none'}."
            )
        return self.jobs[stage, label, draws]

    def jobs_left(self) -> dict[Path, Job]:
        """Give the jobs that have yet to run, keyed by the paths of their outputs."""
        lasting = {self.path(job.output): job for job in self.jobs.values() if not job.is_temporary}
        return {path: job for path, job in lasting.items() if not path.exists()}

    def file(self, name: str) -> str:
        return work_file(self.folder, name)

    def path(self, file: str) -> Path:
        return self.work / file.removeprefix("<work>/")

    def label(self, names: Sequence[str], settings: Any, stages: Sequence[str]) -> str:
        """Give NAME-HASH, with a hash of the settings, the stages' code and the libraries."""
        name = names[0] + (f"+{len(names) - 1}_more" if len(names) > 1 else "")
        code = [code_fingerprint(SCRIPTS / f"{stage}.py") for stage in stages]
        hashed = digest(as_data(settings), code, numerical_versions(), self.deployment)
        return re.sub(r"[^\w+]+", "_", name, flags=re.ASCII)[:40] + f"-{hashed[:10]}"

    def keeping_finished(self, directory: str, shards: Iterable[range]) -> list[range]:
        """Cut the shards further, so that finished files in `directory` can be used again.

        An earlier run with fewer draws may have ended in a shard that is shorter than the new one.
        """
        stops: dict[int, list[int]] = {}
        for path in self.path(self.file(directory)).glob("*.npz"):
            if found := re.fullmatch(r"(\d+)-(\d+)", path.stem):
                stops.setdefault(int(found[1]), []).append(int(found[2]))
        pieces = []
        for left in shards:
            while left:
                ends = [
                    stop for stop in stops.get(left.start, []) if left.start < stop <= left.stop
                ]
                pieces.append(range(left.start, max(ends, default=left.stop)))
                left = range(pieces[-1].stop, left.stop)
        return pieces


def work_file(folder: str, name: str) -> str:
    return f"<work>/{folder}/{name}"


def beside(outputs: Iterable[str], part: str) -> list[str]:
    """Name another output of each job, `STEM.PART.npz`, from its first output `STEM.npz`."""
    return [f"{output.removesuffix('.npz')}.{part}.npz" for output in outputs]

# The forecast and the share of the work done, from the resources `cpu_seconds` and `kernels` of
# the jobs that are due.

import logging
import subprocess
import sys

from snakemake_interface_logger_plugins.common import LogEvent

from dpplib.launch import events
from dpplib.pipeline.forecast import forecast
from dpplib.pipeline.kernels import seconds_to_compile


def tell(text):
    if events.is_listened_to():
        events.send("message", text=text)
    else:
        logger.warning(text)  # also shown with --quiet


def follow_progress(logs):
    events.send("started", log=next(iter(logs), None))
    logger.addHandler(ProgressWatcher(workflow.dag))


def compile_ahead(kernels):
    """While the first jobs wait for their own kernels, an idle core compiles those of later ones."""
    is_ours = not workflow.deployment_settings.deployment_method
    if kernels and is_ours and (workflow.resource_settings.cores or 1) > 1:
        command = [sys.executable, "-m", "dpplib.pipeline.kernels", *kernels]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


class ProgressWatcher(logging.Handler):
    def __init__(self, dag):
        super().__init__()
        self.dag, self.seconds, self.compiling, self.compiler = dag, {}, None, None
        self.look()

    def emit(self, record):
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS:
            self.look()
        elif event == LogEvent.JOB_ERROR and record.log:
            events.send("failed", rule=record.rule_name, log=record.log[0])

    def look(self):
        due = list(self.dag.needrun_jobs())
        if any(job.is_checkpoint for job in due):
            return  # the jobs are not all known yet
        for job in due:
            if job not in self.seconds:
                self.seconds[job] = costs.start_seconds() + job.resources.get("cpu_seconds", 0)
        if self.compiling is None:
            self.begin(due)
        if self.compiler:
            self.compiler.poll()
        left = sum(self.seconds[job] for job in due)
        if due:
            left += sum(seconds_to_compile(self.compiling).values())
        total = sum(self.seconds.values()) + sum(self.compiling.values())
        events.send("progress", share=1 - left / max(total, 1))

    def begin(self, due):
        if not workflow.local_exec:
            self.compiling = {}
            tell(f"Submitting {sum(not job.is_local for job in due)} jobs.")
            return
        kernels = (name for job in due for name in job.resources.get("kernels", "").split(","))
        self.compiling = seconds_to_compile(kernels)
        self.tell_forecast(due)
        self.compiler = compile_ahead(self.compiling)

    def tell_forecast(self, due):
        @cache
        def longest_chain(job):
            before = (other for other in self.dag.job_dependencies(job) if other in self.seconds)
            return self.seconds[job] + max(map(longest_chain, before), default=0)

        serial_seconds = max(map(longest_chain, due), default=0)
        cpu_seconds, compiling = sum(self.seconds.values()), sum(self.compiling.values())
        tell(forecast(cpu_seconds, serial_seconds, compiling, workflow.resource_settings.cores))

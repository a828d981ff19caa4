"""Ask a batch system whether its jobs still exist, and read why they ended."""

import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from ensemble.base.errors import RunError

FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0
"""Seconds between two questions. They grow, since a queue's server is shared by many."""

_QUESTIONS = {"slurm": ("squeue", "--noheader", "--format=%T", "--jobs"), "pbs": ("qstat", "-f")}
_ENDED = re.compile(r"Invalid job id|Unknown Job Id|Job has finished|job_state = [CF]\b")
_TELLING = (
    re.compile(r"\*\*\* JOB|PBS: job killed"),
    re.compile(r"error|no such|no module|not found|denied|killed", re.IGNORECASE),
    re.compile(r"\S"),
)
"""The lines of a log that are worth quoting, with the batch system's own verdict first."""


class BatchJobs:
    """The jobs that one run has submitted."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._logs: dict[str, Path] = {}
        self._ended: list[str] = []
        self._pause, self._asked = FIRST_PAUSE, time.monotonic()

    def add(self, job: str, log_folder: str | None) -> None:
        self._logs[job] = Path(log_folder or ".")

    def require_one(self) -> None:
        """Stop the run if every job has ended, so that no worker can come any more."""
        if not self._logs or time.monotonic() - self._asked < self._pause:
            return
        self._pause, self._asked = min(1.2 * self._pause, LONGEST_PAUSE), time.monotonic()
        for job in [job for job in self._logs if job not in self._ended]:
            if not self._has_ended(job):
                return
            self._ended.append(job)
        raise RunError(
            f"every {self.kind} job has ended, and the same command goes on from here; "
            f"{self._last_words()}"
        )

    def _has_ended(self, job: str) -> bool:
        """A batch system that gives no answer may still hold the job."""
        try:
            question = [*_QUESTIONS[self.kind], job]
            answer = subprocess.run(question, capture_output=True, errors="replace", timeout=20)
        except (OSError, subprocess.TimeoutExpired):
            return False
        unlisted = answer.returncode == 0 and not answer.stdout.strip()
        return unlisted or bool(_ENDED.search(answer.stdout + answer.stderr))

    def _last_words(self) -> str:
        lines: list[tuple[Path, str]] = []
        job, folder = next(reversed(self._logs.items()))
        name = re.compile(rf".*-{job}\.(out|err)|.*\.[oe]{job}|{job}\..*\.(OU|ER)")
        with suppress(OSError):
            for path in sorted(p for p in folder.iterdir() if name.fullmatch(p.name)):
                lines += [(path, line) for line in path.read_text(errors="replace").splitlines()]
        for telling in _TELLING:
            for path, line in reversed(lines):
                if telling.search(line):
                    return f'{path} says "{line.strip()[:300]}"'
        return f"job {job} left no log in {folder.absolute()}; can the nodes write there?"

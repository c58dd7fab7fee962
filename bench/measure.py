"""Whole-process times and memory."""

import os
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

Word = str | Path

MEMORY_RUNS = 5


@dataclass(frozen=True)
class Job:
    """One command, and what it makes. `output` is removed before each run, outside the timing."""

    command: Sequence[Word]
    output: Path | None = None
    output_is_folder: bool = False
    output_is_stdout: bool = False
    statuses: tuple[int, ...] | None = (0,)  # None: any, for a peer that fails on some classes
    most_runs: int | None = None
    check: Callable[[str], bool] | None = (
        None  # of what it printed, and of its files; after each run, untimed
    )

    def start(self, log: Path) -> tuple[int, float]:
        """Gives the process's id and when it was started. `subprocess` would add half a millisecond."""
        stdout = self.output if self.output and self.output_is_stdout else log
        words, environment = [os.fsencode(word) for word in self.command], dict(os.environb)
        program = shutil.which(words[0]) or words[0]
        with Path(os.devnull).open("rb") as nothing, stdout.open("ab") as out, log.open("ab") as err:
            streams = [(os.POSIX_SPAWN_DUP2, file.fileno(), n) for n, file in enumerate((nothing, out, err))]
            started = time.perf_counter()
            return os.posix_spawn(program, words, environment, file_actions=streams), started

    def clean(self, log: Path) -> None:
        log.unlink(missing_ok=True)
        if self.output and self.output_is_folder:
            shutil.rmtree(self.output, ignore_errors=True)
            self.output.mkdir()
        elif self.output:
            self.output.unlink(missing_ok=True)


@dataclass(frozen=True)
class Memory:
    """Peaks, in MB."""

    heap: float  # all anonymous memory, so stacks and the allocator's slack too
    resident: float  # with the pages of files: the binary, and whatever is mapped


@dataclass
class Times:
    """The seconds of each run of a job."""

    wall: list[float] = field(default_factory=list)
    cpu: list[float] = field(default_factory=list)  # user and system, of all threads
    user: list[float] = field(default_factory=list)


class Meter:
    """Runs jobs, with their messages in the file `log`."""

    def __init__(self, log: Path, runs: int) -> None:
        self.log = log
        self.runs = runs

    def run(self, job: Job, times: Times | None = None) -> None:
        job.clean(self.log)
        process, started = job.start(self.log)
        _, ending, usage = os.wait4(process, 0)
        if times is not None:
            times.wall.append(time.perf_counter() - started)
            times.cpu.append(usage.ru_utime + usage.ru_stime)
            times.user.append(usage.ru_utime)
        self.check(job, ending)

    def printed(self) -> str:
        """What the last job wrote to its two streams."""
        return self.log.read_text(errors="replace")

    def check(self, job: Job, ending: int) -> None:
        status = os.waitstatus_to_exitcode(ending)
        command = " ".join(map(str, job.command[:12]))
        if job.statuses is not None and status not in job.statuses:
            raise SystemExit(f"{command} exited {status}:\n{self.printed()[:2000]}")
        if job.output is not None and not job.output.exists():
            raise SystemExit(f"{command} wrote no {job.output}:\n{self.printed()[:2000]}")
        if job.check is not None and not job.check(self.printed()):
            raise SystemExit(f"Wrong output of {command}:\n{self.printed()[:2000]}")

    def samples(self, jobs: Sequence[Job], repeat: int = 1, warm: bool = False) -> list[Times]:
        """Runs the jobs in turn, round after round, so that a slow spell falls on all alike.

        With `warm`, each timed run follows an untimed one of the same job. A virtual machine can be slow to
        hand out memory that has been idle, which falls on the first short job after a long one.
        """
        all_times = [Times() for _ in jobs]
        for number in range(self.runs * repeat):
            for job, times in zip(jobs, all_times, strict=True):
                if job.most_runs is None or number < job.most_runs:
                    if warm:
                        self.run(job)
                    self.run(job, times)
        return all_times

    def memory(self, job: Job) -> Memory | None:
        """Medians, since the peak depends on how far one thread gets ahead of another."""
        runs = [found for _ in range(MEMORY_RUNS) if (found := self.memory_of_one_run(job))]
        if not runs:
            return None
        return Memory(median(run.heap for run in runs), median(run.resident for run in runs))

    def memory_of_one_run(self, job: Job) -> Memory | None:
        """Samples /proc during a run of its own."""
        job.clean(self.log)
        process, peaks = job.start(self.log)[0], {"RssAnon": 0, "VmHWM": 0}
        while (ended := os.waitpid(process, os.WNOHANG))[0] == 0:
            try:
                status = Path(f"/proc/{process}/status").read_text()
            except OSError:
                ended = os.waitpid(process, 0)
                break
            for name, _, value in (line.partition(":") for line in status.splitlines()):
                if name in peaks:
                    peaks[name] = max(peaks[name], int(value.split()[0]))
            time.sleep(0.001)
        self.check(job, ended[1])
        return Memory(peaks["RssAnon"] / 1024, peaks["VmHWM"] / 1024) if peaks["RssAnon"] else None

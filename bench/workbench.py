"""What the sections share: the binaries, the peers, the classes of java.base, and the checks of outputs."""

import functools
import itertools
import os
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import corpus
from measure import Job, Meter, Word

PEERS = {
    "KRAKATAU": "Krakatau 2",
    "ASMTOOLS9": "AsmTools 9.1",
    "ASMTOOLS7": "AsmTools 7.0",
    "ASM": "ASM",
    "JDK_25": "JDK 25",
    "SPARK": "Spark",
}

DESCRIPTOR = "module-info.class"

# A peer on the JVM takes up to half a minute for each run.
SLOW_PEER_RUNS = 3

Check = Callable[[str], bool]


@dataclass(frozen=True)
class Peer:
    name: str
    job: Job


@dataclass(frozen=True)
class Builds:
    """What is timed. Only `binary` must be there."""

    binary: Path
    plain: Path | None = None  # as `cargo install` makes it, with examples/inflate beside it
    jar: Path | None = None


def find_peers() -> dict[str, Path]:
    found = {variable: Path(value).resolve() for variable in PEERS if (value := os.environ.get(variable))}
    if absent := [variable for variable, path in found.items() if not path.exists()]:
        raise SystemExit(f"There is no such file as {', '.join(absent)} names.")
    return found


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def output_of(words: Sequence[str]) -> Path | None:
    return next((Path(after) for word, after in itertools.pairwise(words) if word in ("-o", "--out")), None)


def says(*texts: str) -> Check:
    return lambda printed: all(text in printed for text in texts)


def is_silent(printed: str) -> bool:
    return not printed


def has_classes_of(jar: str, original: str | Path) -> Check:
    """Byte for byte."""
    expected = functools.cache(lambda: corpus.classes_in(original))
    return lambda _: corpus.classes_in(jar) == expected()


def has_each_class(archive: str, suffix: str, original: str | Path) -> Check:
    """One entry for each class. What it holds is checked on the way back."""
    return lambda _: corpus.count_entries(archive, suffix) == corpus.count_entries(original, ".class")


class Workbench:
    """Works in the current folder."""

    def __init__(self, builds: Builds, peers: dict[str, Path], jdk: Path, runs: int, every: int) -> None:
        self.builds, self.peers, self.jdk, self.every = builds, peers, jdk, every
        self.meter = Meter(Path("log.txt"), runs)
        base = corpus.jmod_classes(jdk / "jmods" / "java.base.jmod")
        # Without the module's descriptor, the JDK would hide these classes and `verify` pass over them.
        self.classes = dict(list(base.items())[::every]) | {DESCRIPTOR: base[DESCRIPTOR]}
        self.size = sum(map(len, self.classes.values()))
        corpus.write_jar(Path("base.jar"), self.classes.items())

    def ours(self, arguments: str, check: Check | None = None, statuses: tuple[int, ...] = (0,)) -> Job:
        words = arguments.split()
        return Job([self.builds.binary, *words], output_of(words), statuses=statuses, check=check)

    def prepare(self, arguments: str) -> None:
        """Runs a command that is not timed, and must succeed."""
        self.meter.run(self.ours(arguments))

    def in_plain_build(self, job: Job) -> list[Job]:
        return [replace(job, command=[self.builds.plain, *job.command[1:]])] if self.builds.plain else []

    def supports(self, arguments: str) -> bool:
        """An older binary may lack a flag or a format."""
        command, *words = arguments.replace("=", " ").split()
        usage = subprocess.run([self.builds.binary, command, "--help"], capture_output=True, text=True).stdout
        return all(word in usage for word in words if word.startswith("--") or word == "sarif")

    def inflate(self, jars: Sequence[Word]) -> list[Peer]:
        program = (self.builds.plain or self.builds.binary).parent / "examples" / "inflate"
        return [Peer("Inflating", Job([program, *jars]))] if program.exists() else []

    def jdk_tool(self, tool: str, *words: Word, runs: int = SLOW_PEER_RUNS) -> Job:
        return Job([self.jdk / "bin" / tool, *words], most_runs=runs)

    def java_peer(self, name: str, variable: str, program: str, *words: Word) -> list[Peer]:
        """A program of `peers/`, which needs the jar or the JDK that `variable` names."""
        if (found := self.peers.get(variable)) is None:
            return []
        tools = (found if found.is_dir() else self.jdk) / "bin"
        source, class_path = Path(__file__).parent / "peers" / f"{program}.java", f"peers{os.pathsep}{found}"
        subprocess.run([tools / "javac", "-cp", class_path, "-d", "peers", source], check=True)
        command: list[Word] = [tools / "java", "-cp", class_path, program, *words]
        return [Peer(name, Job(command, most_runs=SLOW_PEER_RUNS))]

    def krakatau(self, arguments: str) -> list[Peer]:
        if "KRAKATAU" not in self.peers:
            return []
        words = arguments.split()
        return [Peer(PEERS["KRAKATAU"], Job([self.peers["KRAKATAU"], *words], output_of(words)))]

    def asmtools(
        self, peer: str, tool: str, output: str, inputs: Sequence[Path], runs: int = SLOW_PEER_RUNS
    ) -> list[Peer]:
        if peer not in self.peers:
            return []
        prints = peer == "ASMTOOLS7" and tool == "jdis"  # It has no -d.
        command: list[Word] = [self.jdk / "bin" / "java", "-jar", self.peers[peer], tool]
        command += [*([] if prints else ["-d", output]), *inputs]
        job = Job(
            command,
            Path(output),
            output_is_folder=not prints,
            output_is_stdout=prints,
            statuses=None,
            most_runs=runs,
        )
        return [Peer(PEERS[peer], job)]


def on_one_thread(job: Job) -> Job:
    return replace(job, command=[*job.command, "-j", "1"])

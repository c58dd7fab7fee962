"""What the sections share: the tools, the classes of java.base, and a row that compares."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import corpus
from measure import Job, Meter, Word
from report import duration, megabytes, ratio, row

PEERS = {
    "KRAKATAU": "Krakatau 2",
    "ASMTOOLS9": "AsmTools 9.1",
    "ASMTOOLS7": "AsmTools 7.0",
    "ASM": "ASM",
    "JDK_25": "JDK 25",
    "SPARK": "Spark",
    "CLASSFORGE_JAR": "classforge.jar",
}
COMPARISON = ("Work", "Time", "`-j 1`", "Heap", "Resident", "Peer", "Peer's time", "Ratio", "Ratio, `-j 1`")

DESCRIPTOR = "module-info.class"

# A peer on the JVM takes up to a minute for each run.
SLOW_PEER_RUNS = 3

Peer = tuple[str, Job]


def find_peers() -> dict[str, Path]:
    peers = {}
    for variable, name in PEERS.items():
        if (value := os.environ.get(variable)) and Path(value).exists():
            peers[variable] = Path(value).resolve()
        else:
            print(f"{name} is absent: {variable} names nothing.")
    return peers


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


class Workbench:
    """Works in the current folder."""

    def __init__(self, binary: Path, peers: dict[str, Path], jdk: Path, runs: int, every: int) -> None:
        self.binary, self.peers, self.jdk = binary, peers, jdk
        self.meter = Meter(Path("log.txt"), runs)
        base = corpus.jmod_classes(jdk / "jmods" / "java.base.jmod")
        # Without the module's descriptor, the JDK would hide these classes and `verify` pass over them.
        self.classes = dict(list(base.items())[::every]) | {DESCRIPTOR: base[DESCRIPTOR]}
        self.size = sum(map(len, self.classes.values()))
        corpus.write_jar(Path("base.jar"), self.classes.items())

    def ours(self, arguments: str, statuses: tuple[int, ...] = (0,)) -> Job:
        words = arguments.split()
        output = Path(words[words.index("-o") + 1]) if "-o" in words else None
        return Job([self.binary, *words], output, statuses=statuses)

    def printed(self, job: Job) -> str:
        self.meter.run(job)
        return self.meter.log.read_text(errors="replace")

    def inflate(self, jars: Sequence[Word]) -> Peer:
        return "Floor: inflating, on one thread", Job([self.binary.parent / "examples" / "inflate", *jars])

    def jdk_tool(self, tool: str, *words: Word, runs: int = SLOW_PEER_RUNS) -> Job:
        return Job([self.jdk / "bin" / tool, *words], most_runs=runs)

    def java_peer(self, name: str, variable: str, program: str, *words: Word) -> list[Peer]:
        """A program of `peers/`, which needs the jar or the JDK that `variable` names."""
        if (found := self.peers.get(variable)) is None:
            return []
        tools = (found if found.is_dir() else self.jdk) / "bin"
        source, class_path = Path(__file__).parent / "peers" / f"{program}.java", f"peers{os.pathsep}{found}"
        subprocess.run([tools / "javac", "-cp", class_path, "-d", "peers", source], check=True)
        return [(name, Job([tools / "java", "-cp", class_path, program, *words], most_runs=SLOW_PEER_RUNS))]

    def krakatau(self, arguments: str) -> list[Peer]:
        if "KRAKATAU" not in self.peers:
            return []
        words = arguments.split()
        output = Path(words[words.index("--out") + 1])
        return [(PEERS["KRAKATAU"], Job([self.peers["KRAKATAU"], *words], output))]

    def asmtools(
        self, peer: str, tool: str, output: str, inputs: Sequence[Path], runs: int = SLOW_PEER_RUNS
    ) -> list[Peer]:
        if peer not in self.peers:
            return []
        prints = peer == "ASMTOOLS7" and tool == "jdis"  # It has no -d.
        command: list[Word] = [self.jdk / "bin" / "java", "-jar", self.peers[peer], tool]
        command += [*([] if prints else ["-d", output]), *inputs]
        return [(PEERS[peer], Job(command, Path(output), not prints, prints, statuses=None, most_runs=runs))]

    def compare(self, arguments: str, peers: Sequence[Peer] = (), statuses: tuple[int, ...] = (0,)) -> None:
        job = self.ours(arguments, statuses)
        jobs = [job, self.ours(f"{arguments} -j 1", statuses), *(job for _, job in peers)]
        memory = self.meter.memory(job)
        parallel, single, *others = self.meter.samples(jobs)
        work = arguments if len(arguments) < 80 else f"{arguments[:60]}..."
        ours = (f"`{work}`", duration(parallel), duration(single), *megabytes(memory))
        if not peers:
            row(*ours, "", "", "", "")
        for (name, peer), seconds in zip(peers, others, strict=True):
            made = len(files_in(peer.output)) if peer.output and peer.output_is_folder else None
            if made is not None and made < len(self.classes):
                name += f" (wrote {made} of {len(self.classes)})"
            if name.startswith("Floor"):
                row(*ours, name, duration(seconds), "", f"{ratio(single, seconds)} times the floor")
            else:
                row(*ours, name, duration(seconds), ratio(seconds, parallel), ratio(seconds, single))

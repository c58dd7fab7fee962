#!/usr/bin/env python3
"""Times classforge and its peers on the same work, checks the output, and prints Markdown tables.

The peers come from the environment, and each may be absent:
  KRAKATAU    the krak2 binary
  ASMTOOLS9   the jar of AsmTools 9.1
  ASMTOOLS7   the jar of AsmTools 7.0
The classes are those of JAVA_HOME, or of the java on PATH.
"""

import argparse
import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import corpus
from measure import Job, Memory, Meter, Word

PROJECT = Path(__file__).resolve().parent.parent
PEERS = {"KRAKATAU": "Krakatau 2", "ASMTOOLS9": "AsmTools 9.1", "ASMTOOLS7": "AsmTools 7.0"}
COMPARISON = ("Work", "Time", "`-j 1`", "Heap", "Mapped", "Peer", "Peer's time", "Ratio", "Ratio, `-j 1`")

# AsmTools takes up to a minute for each run on java.base.
SLOW_PEER_RUNS = 3

Peer = tuple[str, Job]


def heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.{0 if seconds >= 0.02 else 2}f} ms"


def megabytes(memory: Memory | None) -> tuple[str, str]:
    return (f"{memory.heap:.1f} MB", f"{memory.mapped:.0f} MB") if memory else ("", "")


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong output: {what}")


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


class Benchmark:
    """Works in the current folder. Each public method is a section of the report."""

    def __init__(self, binary: Path, peers: dict[str, Path], jdk: Path, runs: int, every: int) -> None:
        self.binary, self.peers, self.jdk = binary, peers, jdk
        self.meter = Meter(Path("log.txt"), runs)
        base = corpus.jmod_classes(jdk / "jmods" / "java.base.jmod")
        self.classes = dict(list(base.items())[::every])
        self.size = sum(map(len, self.classes.values()))
        corpus.write_jar(Path("base.jar"), self.classes.items())

    def _ours(self, arguments: str, statuses: tuple[int, ...] = (0,)) -> Job:
        words = arguments.split()
        output = Path(words[words.index("-o") + 1]) if "-o" in words else None
        return Job([self.binary, *words], output, statuses=statuses)

    def _krakatau(self, arguments: str) -> list[Peer]:
        if "KRAKATAU" not in self.peers:
            return []
        words = arguments.split()
        return [
            (PEERS["KRAKATAU"], Job([self.peers["KRAKATAU"], *words], Path(words[words.index("--out") + 1])))
        ]

    def _asmtools(
        self, peer: str, tool: str, output: str, inputs: Sequence[Path], runs: int = SLOW_PEER_RUNS
    ) -> list[Peer]:
        if peer not in self.peers:
            return []
        prints = peer == "ASMTOOLS7" and tool == "jdis"  # It has no -d.
        command: list[Word] = [self.jdk / "bin" / "java", "-jar", self.peers[peer], tool]
        command += [*([] if prints else ["-d", output]), *inputs]
        return [(PEERS[peer], Job(command, Path(output), not prints, prints, statuses=None, most_runs=runs))]

    def _compare(self, arguments: str, peers: Sequence[Peer] = ()) -> None:
        job = self._ours(arguments)
        jobs = [job, self._ours(f"{arguments} -j 1"), *(job for _, job in peers)]
        memory = self.meter.memory(job)
        parallel, single, *others = self.meter.medians(jobs)
        ours = (f"`{arguments}`", duration(parallel), duration(single), *megabytes(memory))
        if not peers:
            row(*ours, "", "", "", "")
        for (name, peer), seconds in zip(peers, others, strict=True):
            if (
                peer.output
                and peer.output_is_folder
                and (made := len(files_in(peer.output))) < len(self.classes)
            ):
                name += f" (wrote {made} of {len(self.classes)})"
            row(*ours, name, duration(seconds), f"{seconds / parallel:.1f}", f"{seconds / single:.1f}")

    def _require_base(self, jar: str) -> None:
        with zipfile.ZipFile(jar) as archive:
            found = {name: archive.read(name) for name in archive.namelist()}
        require(found == self.classes, f"{jar} does not hold the classes of base.jar")

    def exact(self) -> None:
        heading("Exact JASM", COMPARISON)
        self._compare(
            "jdis --exact --store -o exact.zip base.jar", self._krakatau("dis -r --out k.zip base.jar")
        )
        self._compare("jasm --store -o exact.jar exact.zip", self._krakatau("asm --out k.jar k.zip"))
        self._require_base("exact.jar")

    def jcod(self) -> None:
        heading("JCOD (AsmTools works on folders)", COMPARISON)
        classes = corpus.write_tree(Path("classes"), self.classes)
        self._compare("jdec -o jcod.zip base.jar", self._asmtools("ASMTOOLS9", "jdec", "jcod9", classes))
        texts = files_in(Path("jcod9"))
        self._compare("jcoder -o jcod.jar jcod.zip", self._asmtools("ASMTOOLS9", "jcoder", "back9", texts))
        self._require_base("jcod.jar")
        self._compare("jdec --store -o stored.zip base.jar")
        self._compare("jcoder --store -o stored.jar stored.zip")
        self._require_base("stored.jar")

    def plain(self) -> None:
        heading("Plain JASM (AsmTools works on folders)", COMPARISON)
        classes = corpus.write_tree(Path("classes"), self.classes)
        self._compare(
            "jdis --store -o plain.zip base.jar", self._asmtools("ASMTOOLS7", "jdis", "all7.jasm", classes)
        )
        texts = []
        if "ASMTOOLS7" in self.peers:
            parts = re.findall(rb".*?^} // end [^\n]*\n", Path("all7.jasm").read_bytes(), re.S | re.M)
            texts = corpus.write_tree(Path("jasm7"), {f"{n}.jasm": part for n, part in enumerate(parts)})
        self._compare(
            "jasm --store -o plain.jar plain.zip", self._asmtools("ASMTOOLS7", "jasm", "back7", texts)
        )
        self.meter.run(self._ours("diff --ignore debug base.jar plain.jar"))

    def analysis(self) -> None:
        heading("Analysis", COMPARISON)
        self.meter.run(self._ours("jdis --store -o plain.zip base.jar"))
        self._compare("jasm --auto=all --store -o auto.jar plain.zip")
        self.meter.run(self._ours("verify auto.jar"))
        self._compare("verify base.jar")
        self.meter.run(self._ours("jasm -o plain.jar plain.zip"))
        self._compare("diff --ignore debug base.jar plain.jar")

    def small(self) -> None:
        heading("One small file", ("Work", "Time", "Peer", "Peer's time", "Ratio"))
        Path("Hello.jasm").write_text(corpus.HELLO_JASM)
        assemble = Job(
            [self.binary, "jasm", "-d", "small", "Hello.jasm"], Path("small"), output_is_folder=True
        )
        self.meter.run(assemble)
        shutil.copy("small/Hello.class", "Hello.class")
        for _, job in self._krakatau("dis --out Hello.j Hello.class"):
            self.meter.run(job)
        java = Job([self.jdk / "bin" / "java", "-cp", ".", "Hello"], most_runs=20)
        self.meter.run(java)
        require(self.meter.log.read_text().strip() == "Hello", "Hello.class does not print Hello")
        peers = self._krakatau("asm --out Hello.k.class Hello.j")
        for peer in ("ASMTOOLS9", "ASMTOOLS7"):
            peers += self._asmtools(peer, "jasm", "small9", [Path("Hello.jasm")], runs=20)
        peers += [("Floor: `true`", Job([true]))] if (true := shutil.which("true")) else []
        works = [("jasm Hello.jasm", assemble, peers)]
        works += [("verify Hello.class", self._ours("verify Hello.class"), [("`java Hello`", java)])]
        for work, job, others in works:
            ours, *times = self.meter.medians([job, *(job for _, job in others)], repeat=20)
            for (name, _), seconds in zip(others, times, strict=True):
                row(f"`{work}`", duration(ours), name, duration(seconds), f"{seconds / ours:.1f}")

    def floors(self) -> None:
        heading("Floors", ("Work", "Time"))
        self.meter.run(self._ours("jdis --exact --store -o exact.zip base.jar"))
        # Choosing a class that is not there reads every entry twice: to look, and for the nearest names.
        inflate = self._ours("jdis -j 1 --class no/such/Class base.jar", statuses=(1,))
        copy = Job(["cp", "--reflink=never", "exact.zip", "copy.zip"], Path("copy.zip"))
        inflating, copying = self.meter.medians([inflate, copy])
        row("Inflating the jar and framing its classes, on one thread", duration(inflating / 2))
        row(f"Copying the {Path('exact.zip').stat().st_size / 1e6:.0f} MB of exact text", duration(copying))

    def scale(self) -> None:
        heading("Ten times the input", ("Work", "ns a byte", "At 10 times", "Change", "Heap", "At 10 times"))
        corpus.write_jar(Path("base10.jar"), corpus.jdk_classes(self.jdk, 10 * self.size))
        expected = corpus.checksums(Path("base10.jar"))
        sizes = (self.size, sum(size for size, _ in expected.values()))
        for there, back in (("jdis --exact", "jasm"), ("jdec", "jcoder")):
            for tool, files in ((there, "-o text{0}.zip base{0}.jar"), (back, "-o back{0}.jar text{0}.zip")):
                jobs = [self._ours(f"{tool} --store {files.format(times)}") for times in ("", "10")]
                heaps = [megabytes(self.meter.memory(job))[0] for job in jobs]
                one, ten = (
                    time / size * 1e9 for time, size in zip(self.meter.medians(jobs), sizes, strict=True)
                )
                row(f"`{tool}`", f"{one:.1f}", f"{ten:.1f}", f"{ten / one - 1:+.0%}", *heaps)
            require(corpus.checksums(Path("back10.jar")) == expected, f"{back} changed a class")
        Path("text10.zip").unlink()

    def limits(self) -> None:
        heading(
            "One class at the format's limits",
            ("Work", "A quarter of it", "All of it", "Growth (4 is linear)"),
        )
        sizes = {"quarter": 0.25, "whole": 1.0}
        for name, share in sizes.items():
            Path(f"{name}.jasm").write_text(corpus.huge_class(share))
            Path("edited.jasm").write_text(corpus.huge_class(share).replace("iinc 0, 1", "iinc 0, 2"))
            self.meter.run(self._ours(f"jasm --auto -o {name}.edited.class edited.jasm"))
        for work in (
            "jasm --auto -o {0}.class {0}.jasm",
            "jdis -o {0}.plain.jasm {0}.class",
            "jdis --types -o {0}.types.jasm {0}.class",
            "jdis --exact -o {0}.exact.jasm {0}.class",
            "jasm -o {0}.exact.class {0}.exact.jasm",
            "jdec -o {0}.jcod {0}.class",
            "jcoder -o {0}.jcod.class {0}.jcod",
            "jasml -d -o --out {0} {0}.class",
            "verify {0}.class",
            "diff {0}.class {0}.edited.class",
            "cfg --method m0 {0}.class",
            "fmt --check {0}.plain.jasm",
            "patch -o {0}.patched.class {0}.class {0}.plain.jasm",
        ):
            status = int(work.startswith("diff"))
            quarter, whole = self.meter.medians([self._ours(work.format(name), (status,)) for name in sizes])
            row(
                f"`{re.split(' -o| {', work)[0]}`",
                duration(quarter),
                duration(whole),
                f"{whole / quarter:.1f}",
            )
        for copy in ("whole.exact.class", "whole.jcod.class"):
            require(Path(copy).read_bytes() == Path("whole.class").read_bytes(), f"{copy} differs")


SECTIONS: dict[str, Callable[[Benchmark], None]] = {
    name: method for name, method in vars(Benchmark).items() if not name.startswith("_")
}


def build() -> Path:
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=PROJECT, check=True)
    return PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "classforge"


def find_peers() -> dict[str, Path]:
    peers = {}
    for variable, name in PEERS.items():
        if (path := Path(os.environ.get(variable, ""))).is_file():
            peers[variable] = path.resolve()
        else:
            print(f"{name} is absent: {variable} names no file.")
    return peers


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--binary", type=Path, help="default: build the release binary")
    parser.add_argument("--runs", type=int, default=5, help="how many runs each median is taken from")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth class, for a trial")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no such section: {', '.join(unknown)}")
    binary, peers, jdk = (args.binary or build()).resolve(), find_peers(), corpus.find_jdk().resolve()
    with tempfile.TemporaryDirectory(prefix="classforge-bench-") as scratch, contextlib.chdir(scratch):
        benchmark = Benchmark(binary, peers, jdk, args.runs, args.every)
        print(f"base.jar: {len(benchmark.classes)} classes, {benchmark.size / 1e6:.1f} MB, from {jdk.name}.")
        print(f"{os.cpu_count()} cores; medians of {args.runs} runs.")
        for name in args.sections or SECTIONS:
            SECTIONS[name](benchmark)


if __name__ == "__main__":
    main()

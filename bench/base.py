"""The sections on the classes of java.base."""

import re
from dataclasses import replace
from pathlib import Path

import corpus
from comparison import Comparison
from measure import Job
from report import Table, duration, heading, megabytes, paragraph, ratio
from workbench import Check, Peer, Workbench, files_in, has_classes_of, has_each_class, is_silent


def base(bench: Workbench) -> None:
    heading(f"All of `java.base`: {len(bench.classes):,} classes, {bench.size / 1e6:.1f} MB")
    comparison = Comparison(bench)
    classes = corpus.write_tree(Path("classes"), bench.classes)  # for the peers that read no archive
    exact(bench, comparison)
    jcod(bench, comparison, classes)
    plain(bench, comparison, classes)
    analysis(bench, comparison)
    comparison.print()
    tree(bench)


def disassembly(bench: Workbench, command: str, output: str, suffix: str) -> Job:
    return bench.ours(f"{command} -o {output} base.jar", has_each_class(output, suffix, "base.jar"))


def exact(bench: Workbench, comparison: Comparison) -> None:
    there = disassembly(bench, "jdis --exact --store", "exact.zip", ".jasm")
    comparison.add("`jdis --exact --store`", there, floors=bench.inflate(["base.jar"]))
    back = bench.ours("jasm --store -o exact.jar exact.zip", has_classes_of("exact.jar", "base.jar"))
    copy = Peer("Copying the text", Job(["cp", "--reflink=never", "exact.zip", "cp.zip"], Path("cp.zip")))
    comparison.add("`jasm --store`, exact text", back, floors=[copy])


def jcod(bench: Workbench, comparison: Comparison, classes: list[Path]) -> None:
    there = disassembly(bench, "jdec", "jcod.zip", ".jcod")
    comparison.add("`jdec`", there, bench.asmtools("ASMTOOLS9", "jdec", "jcod9", classes))
    back = bench.ours("jcoder -o jcod.jar jcod.zip", has_classes_of("jcod.jar", "base.jar"))
    comparison.add("`jcoder`", back, bench.asmtools("ASMTOOLS9", "jcoder", "back9", files_in(Path("jcod9"))))


def plain(bench: Workbench, comparison: Comparison, classes: list[Path]) -> None:
    peers = [Peer("`javap -c -p`", bench.jdk_tool("javap", "-c", "-p", *classes, runs=1))]
    peers += bench.java_peer("ASM's Textifier", "ASM", "Asm", "text", "base.jar")
    peers += bench.asmtools("ASMTOOLS7", "jdis", "all7.jasm", classes, runs=1)
    comparison.add("`jdis --store`", disassembly(bench, "jdis --store", "plain.zip", ".jasm"), peers)
    texts = []
    if "ASMTOOLS7" in bench.peers:
        parts = re.findall(rb".*?^} // end [^\n]*\n", Path("all7.jasm").read_bytes(), re.S | re.M)
        texts = corpus.write_tree(Path("jasm7"), {f"{n}.jasm": part for n, part in enumerate(parts)})
    peers = bench.asmtools("ASMTOOLS7", "jasm", "back7", texts, runs=1)
    comparison.add("`jasm --store`, plain text", bench.ours("jasm --store -o plain.jar plain.zip"), peers)
    bench.prepare("diff --ignore debug base.jar plain.jar")


def analysis(bench: Workbench, comparison: Comparison) -> None:
    comparison.add("`jasm --auto=all --store`", bench.ours("jasm --auto=all --store -o auto.jar plain.zip"))
    bench.meter.run(bench.ours("verify auto.jar", is_silent))
    peers = bench.java_peer("ASM's CheckClassAdapter", "ASM", "Asm", "check", "base.jar")
    peers += bench.java_peer("JDK 25's `ClassFile.verify`", "JDK_25", "ClassFileVerify", "base.jar")
    comparison.add("`verify`", bench.ours("verify base.jar", is_silent), peers, bench.inflate(["base.jar"]))
    bench.prepare("jasm -o plain.jar plain.zip")
    comparison.add("`diff --ignore debug`", bench.ours("diff --ignore debug base.jar plain.jar", is_silent))


def tree(bench: Workbench) -> None:
    over = bench.ours("jdis --exact -d tree base.jar")
    new, again = bench.meter.samples([replace(over, output=Path("tree"), output_is_folder=True), over])
    bench.meter.run(bench.ours("jasm -o tree.jar tree", has_classes_of("tree.jar", "base.jar")))
    paragraph(
        f"`jdis --exact -d` takes {duration(new.wall)} into a new folder, "
        f"and {duration(again.wall)} over the tree that it made."
    )


def scale(bench: Workbench) -> None:
    heading("Ten times `java.base`")
    table = Table(
        "Work", "Time", "Growth", "Growth of user time", "Heap", "Resident", "Heap at 10", "Resident at 10"
    )
    corpus.write_jar(Path("base10.jar"), corpus.jdk_classes(bench.jdk, 10 * bench.size))
    expected = corpus.checksums("base10.jar")

    def add(work: str, files: str, check: Check | None = None) -> None:
        jobs = [bench.ours(f"{work} {files.format('')}"), bench.ours(f"{work} {files.format(10)}", check)]
        small, large = (megabytes(bench.meter.memory(job)) for job in jobs)
        one, ten = bench.meter.samples(jobs)
        growths = ratio(ten.wall, one.wall), ratio(ten.user, one.user)
        table.add(f"`{work}`", duration(one.wall), *growths, *small, *large)

    for there, back in (("jdis --exact", "jasm"), ("jdec", "jcoder")):
        add(f"{there} --store", "-o text{0}.zip base{0}.jar")
        add(
            f"{back} --store",
            "-o back{0}.jar text{0}.zip",
            lambda _: corpus.checksums("back10.jar") == expected,
        )
    add("diff", "base{0}.jar back{0}.jar", is_silent)
    Path("text10.zip").unlink()
    table.print()

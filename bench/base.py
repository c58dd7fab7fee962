"""The sections on the classes of java.base, and on one small file."""

import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import corpus
from measure import Job
from report import duration, heading, ratio, require, row
from workbench import COMPARISON, Workbench, files_in


def require_base(bench: Workbench, jar: str) -> None:
    with zipfile.ZipFile(jar) as archive:
        found = {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}
    require(found == bench.classes, f"{jar} does not hold the classes of base.jar")


def exact(bench: Workbench) -> None:
    heading("Exact JASM", COMPARISON)
    there = [*bench.krakatau("dis -r --out k.zip base.jar"), bench.inflate(["base.jar"])]
    bench.compare("jdis --exact --store -o exact.zip base.jar", there)
    copy = ("Floor: copying the text", Job(["cp", "--reflink=never", "exact.zip", "cp.zip"], Path("cp.zip")))
    bench.compare("jasm --store -o exact.jar exact.zip", [*bench.krakatau("asm --out k.jar k.zip"), copy])
    require_base(bench, "exact.jar")


def jcod(bench: Workbench) -> None:
    heading("JCOD (AsmTools works on folders)", COMPARISON)
    classes = corpus.write_tree(Path("classes"), bench.classes)
    bench.compare("jdec -o jcod.zip base.jar", bench.asmtools("ASMTOOLS9", "jdec", "jcod9", classes))
    texts = files_in(Path("jcod9"))
    bench.compare("jcoder -o jcod.jar jcod.zip", bench.asmtools("ASMTOOLS9", "jcoder", "back9", texts))
    require_base(bench, "jcod.jar")


def plain(bench: Workbench) -> None:
    heading("Plain JASM (AsmTools and javap work on folders)", COMPARISON)
    classes = corpus.write_tree(Path("classes"), bench.classes)
    peers = [("`javap -c -p`", bench.jdk_tool("javap", "-c", "-p", *classes))]
    peers += bench.java_peer("ASM's Textifier", "ASM", "Asm", "text", "base.jar")
    peers += bench.asmtools("ASMTOOLS7", "jdis", "all7.jasm", classes)
    bench.compare("jdis --store -o plain.zip base.jar", peers)
    texts = []
    if "ASMTOOLS7" in bench.peers:
        parts = re.findall(rb".*?^} // end [^\n]*\n", Path("all7.jasm").read_bytes(), re.S | re.M)
        texts = corpus.write_tree(Path("jasm7"), {f"{n}.jasm": part for n, part in enumerate(parts)})
    bench.compare("jasm --store -o plain.jar plain.zip", bench.asmtools("ASMTOOLS7", "jasm", "back7", texts))
    bench.meter.run(bench.ours("diff --ignore debug base.jar plain.jar"))


def analysis(bench: Workbench) -> None:
    heading("Analysis", COMPARISON)
    bench.meter.run(bench.ours("jdis --store -o plain.zip base.jar"))
    bench.compare("jasm --auto=all --store -o auto.jar plain.zip")
    require(not bench.printed(bench.ours("verify auto.jar")), "`verify` has a word on computed frames")
    peers = bench.java_peer("ASM's CheckClassAdapter", "ASM", "Asm", "check", "base.jar")
    peers += bench.java_peer("JDK 25's `ClassFile.verify`", "JDK_25", "ClassFileVerify", "base.jar")
    bench.compare("verify base.jar", [*peers, bench.inflate(["base.jar"])])
    bench.meter.run(bench.ours("jasm -o plain.jar plain.zip"))
    bench.compare("diff --ignore debug base.jar plain.jar")


def tree(bench: Workbench) -> None:
    heading("Unpacking to a folder", ("Work", "Into a new tree", "Over that tree", "Ratio"))
    over = bench.ours("jdis --exact -d tree base.jar")
    new, again = bench.meter.samples([replace(over, output=Path("tree"), output_is_folder=True), over])
    row("`jdis --exact -d`", duration(new), duration(again), ratio(again, new))
    bench.meter.run(bench.ours("jasm -o tree.jar tree"))
    require_base(bench, "tree.jar")


def small(bench: Workbench) -> None:
    heading("One small file", ("Work", "Time", "Peer", "Peer's time", "Ratio"))
    Path("Hello.jasm").write_text(corpus.HELLO_JASM)
    assemble = Job([bench.binary, "jasm", "-d", "small", "Hello.jasm"], Path("small"), output_is_folder=True)
    bench.meter.run(assemble)
    shutil.copy("small/Hello.class", "Hello.class")
    for _, job in bench.krakatau("dis --out Hello.j Hello.class"):
        bench.meter.run(job)
    java = bench.jdk_tool("java", "-cp", ".", "Hello", runs=20)
    require(bench.printed(java).strip() == "Hello", "Hello.class does not print Hello")
    asmtools = bench.asmtools("ASMTOOLS9", "jasm", "small9", [Path("Hello.jasm")], runs=20)
    works = [("jasm Hello.jasm", assemble, bench.krakatau("asm --out Hello.k.class Hello.j") + asmtools)]
    works += [("verify Hello.class", bench.ours("verify Hello.class"), [("`java Hello`", java)])]
    if jar := bench.peers.get("CLASSFORGE_JAR"):
        through_jar = bench.jdk_tool("java", "-jar", jar, *assemble.command[1:], runs=20)
        Path("small/Hello.class").unlink()
        bench.meter.run(through_jar)
        require(Path("small/Hello.class").read_bytes() == Path("Hello.class").read_bytes(), "the jar's class")
        works += [("java -jar classforge.jar jasm Hello.jasm", through_jar, asmtools)]
    for work, job, others in works:
        ours, *times = bench.meter.samples([job, *(job for _, job in others)], repeat=20)
        for (name, _), seconds in zip(others, times, strict=True):
            row(f"`{work}`", duration(ours), name, duration(seconds), ratio(seconds, ours))

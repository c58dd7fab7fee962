"""The section on a whole application, Spark's jars, and the jobs on them that have targets."""

import os
from pathlib import Path

from comparison import Comparison
from measure import Job
from report import Table, duration, heading, megabytes
from workbench import Peer, Workbench, says

# Spark lacks its optional libraries, so `verify` is undecided and `link` has findings. One class of
# Hadoop extends a class that the JDK does not export, and is rejected.
VERDICTS, FINDINGS = (1, 3), (1,)


class Spark:
    """The folder `spark` has links to the jars, or to a sample for a trial. `libraries` always has all."""

    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        everything = sorted(bench.peers["SPARK"].glob("*.jar"))
        needed = [jar for jar in everything if jar.name.startswith(("hive-exec", "spark-core", "scala-"))]
        self.jars = sorted({Path("spark", jar.name) for jar in (*everything[:: bench.every], *needed)})
        if not Path("spark").exists():
            Path("libraries").symlink_to(bench.peers["SPARK"])
            Path("spark").mkdir()
            for jar in self.jars:
                jar.symlink_to(bench.peers["SPARK"] / jar.name)
        self.hive = [str(jar) for jar in self.jars if jar.name.startswith("hive-")]
        self.rest = os.pathsep.join(str(jar) for jar in self.jars if str(jar) not in self.hive)

    def find_calls(self) -> Job:
        return self.bench.ours("find spark/* --calls java.lang.System.exit", says("RBackend"))

    def find_subtypes(self) -> Job:
        return self.bench.ours("find spark/* --subtypes org.apache.spark.rdd.RDD", says("HadoopRDD"))

    def verify(self) -> Job:
        def check(printed: str) -> bool:
            return "class-not-found" in printed and "VerifyError" not in printed

        return self.bench.ours("verify spark/*", check, VERDICTS)

    def link(self) -> Job:
        return self.bench.ours("link spark/*", says("NoClassDefFoundError"), FINDINGS)

    def link_hive(self) -> Job:
        arguments = f"link {' '.join(self.hive)} -cp {self.rest}"
        return self.bench.ours(arguments, says("NoClassDefFoundError"), FINDINGS)

    def jdeps_hive(self) -> Peer:
        flags = ("--missing-deps", "--multi-release", "17", "-cp", self.rest)
        job = Job([self.bench.jdk / "bin" / "jdeps", *flags, *self.hive], check=says("not found"))
        return Peer("`jdeps --missing-deps`", job)


def spark(bench: Workbench) -> None:
    if "SPARK" not in bench.peers:
        return
    application = Spark(bench)
    heading(f"Spark's {len(application.jars)} jars")
    comparison = Comparison(bench)
    name, class_path = "org.apache.spark.SparkContext", os.pathsep.join(map(str, application.jars))
    javap = Peer("`javap -c`", bench.jdk_tool("javap", "-c", "-cp", class_path, name))
    one_class = bench.ours(f"jdis -cp spark/* {name}", says("Method stop:"))
    comparison.add("`jdis -cp` of one class by name", one_class, [javap])
    comparison.add("`find --calls`", application.find_calls(), floors=bench.inflate(application.jars))
    comparison.print()

    # The targets have the CPU time of these, so one thread is not timed again.
    table = Table("Work", "Time", "Heap", "Resident")
    for work, job in (("`verify`", application.verify()), ("`link`", application.link())):
        (times,) = bench.meter.samples([job])
        table.add(work, duration(times.wall), *megabytes(bench.meter.memory(job)))
    table.print()

"""The section on a whole application: Spark's jars."""

import os
from pathlib import Path

from report import heading, megabytes, require, row
from workbench import COMPARISON, Workbench

# Spark lacks its optional libraries, so `verify` is undecided and `link` has findings. One class of
# Hadoop extends a class that the JDK does not export, and is rejected.
VERDICTS, FINDINGS = (0, 1, 3), (0, 1)


def spark(bench: Workbench) -> None:
    if "SPARK" not in bench.peers:
        return
    Path("spark").symlink_to(bench.peers["SPARK"])
    jars = sorted(Path("spark").glob("*.jar"))
    heading(f"Spark's {len(jars)} jars", COMPARISON)

    name, class_path = "org.apache.spark.SparkContext", os.pathsep.join(map(str, jars))
    one_class = f"jdis -cp spark/* {name}"
    require("Method stop:" in bench.printed(bench.ours(one_class)), f"{name} is not listed")
    bench.compare(one_class, [("`javap -c`", bench.jdk_tool("javap", "-c", "-cp", class_path, name))])

    find = "find spark/* --calls java.lang.System.exit"
    require("SparkSubmit" in bench.printed(bench.ours(find)), "SparkSubmit's exit is not found")
    bench.compare(find, [bench.inflate(jars)])
    verdicts = bench.printed(bench.ours("verify spark/*", VERDICTS))
    require("class-not-found" in verdicts and "VerifyError" not in verdicts, "Spark's verdicts")
    bench.compare("verify spark/*", [bench.inflate(jars)], VERDICTS)

    hive = [str(jar) for jar in jars if jar.name.startswith("hive-")]
    rest = os.pathsep.join(str(jar) for jar in jars if str(jar) not in hive)
    link = f"link {' '.join(hive)} -cp {rest}"
    require("NoClassDefFoundError" in bench.printed(bench.ours(link, (1,))), "no class is missing")
    jdeps = bench.jdk_tool("jdeps", "--missing-deps", "--multi-release", "17", "-cp", rest, *hive)
    bench.compare(link, [("`jdeps --missing-deps`", jdeps)], FINDINGS)
    bench.compare("link spark/*", statuses=FINDINGS)

    # The class path is the same in both, and so is its index.
    heading("Memory for a tenth of Spark, and for all", ("Work", "Heap", "Resident", "Heap", "Resident"))
    tenth = " ".join(map(str, jars[::10]))
    for work, statuses in (("verify", VERDICTS), ("link", FINDINGS), ("find --calls *.exit", FINDINGS)):
        jobs = [bench.ours(f"{work} {inputs} -cp spark/*", statuses) for inputs in (tenth, "spark/*")]
        cells = [megabytes(bench.meter.memory(job)) for job in jobs]
        row(f"`{work}`", *cells[0], *cells[1])

"""The Maven plugin's descriptor. Maven's own generator needs a Maven build, and so a network."""

from __future__ import annotations

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

ARTIFACT = "classforge-maven-plugin"
# Not used. A plugin that names no plexus-utils makes Maven 3.8 download version 1.1, which fails offline.
DEPENDENCY = (
    "<dependency><groupId>org.codehaus.plexus</groupId><artifactId>plexus-utils</artifactId>"
    "<version>3.4.2</version><scope>runtime</scope></dependency>"
)
FILE, FLAG, LIST = "java.io.File", "boolean", "java.util.List"


class Parameter(NamedTuple):
    name: str
    type: str
    default: str = ""
    property: str = ""  # for -D


def _parameters(source_set: str) -> list[Parameter]:
    is_test = source_set == "test"
    output = "testOutputDirectory" if is_test else "outputDirectory"
    return [
        Parameter("basedir", FILE, "${project.basedir}"),
        Parameter("jdk", FILE, "${java.home}", "classforge.jdk"),
        Parameter("skip", FLAG, "${maven.test.skip}" if is_test else "false", "classforge.skip"),
        Parameter("auto", FLAG, "false"),
        Parameter("arguments", LIST),
        Parameter("classPath", LIST, f"${{project.{'test' if is_test else 'compile'}ClasspathElements}}"),
        Parameter("sourceRoots", LIST, f"${{project.{'testCompile' if is_test else 'compile'}SourceRoots}}"),
        Parameter("sourceDirectory", FILE, f"${{project.basedir}}/src/{source_set}/jasm"),
        Parameter("outputDirectory", FILE, f"${{project.build.{output}}}"),
        Parameter("assembledDirectory", FILE, f"${{project.build.directory}}/classforge/{source_set}"),
    ]


MAIN, TEST = _parameters("main"), _parameters("test")
RUNTIME = Parameter("runtimeClassPath", LIST, "${project.runtimeClasspathElements}")
BASELINE = [
    Parameter("baseline", FILE, "${project.basedir}/link-baseline.txt"),
    Parameter("writeBaseline", FLAG, "false", "classforge.writeBaseline"),
]

# The goal, its class, its phase, the dependencies that it needs, and its parameters.
GOALS = [
    ("assemble", "AssembleGoal", "process-resources", "compile", MAIN),
    ("test-assemble", "AssembleGoal", "process-test-resources", "test", TEST),
    ("verify", "VerifyGoal", "process-classes", "compile+runtime", [*MAIN, RUNTIME]),
    ("test-verify", "VerifyGoal", "process-test-classes", "test", TEST),
    ("link", "LinkGoal", "process-classes", "compile+runtime", [*MAIN, RUNTIME, *BASELINE]),
]


def descriptor(version: str) -> bytes:
    plugin = Element("plugin")
    _fill(plugin, groupId="classforge", artifactId=ARTIFACT, version=version, goalPrefix="classforge")
    mojos = SubElement(plugin, "mojos")
    for goal, implementation, phase, scope, parameters in GOALS:
        mojo = SubElement(mojos, "mojo")
        _fill(mojo, goal=goal, implementation=f"classforge.maven.{implementation}", language="java")
        _fill(mojo, phase=phase, requiresDependencyResolution=scope, requiresProject="true")
        _fill(mojo, instantiationStrategy="per-lookup", threadSafe="true")
        declared, configuration = SubElement(mojo, "parameters"), SubElement(mojo, "configuration")
        for each in parameters:
            _fill(SubElement(declared, "parameter"), name=each.name, type=each.type, editable="true")
            if each.default:
                value = SubElement(configuration, each.name, {"default-value": each.default})
                value.set("implementation", each.type)
                value.text = each.property and f"${{{each.property}}}"
    indent(plugin)
    return bytes(tostring(plugin, encoding="utf-8"))


def _fill(parent: Element, **children: str) -> None:
    for name, text in children.items():
        SubElement(parent, name).text = text

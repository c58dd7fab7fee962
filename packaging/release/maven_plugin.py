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
FILE, FLAG, LIST, TEXT = "java.io.File", "boolean", "java.util.List", "java.lang.String"


class Parameter(NamedTuple):
    name: str
    type: str
    default: str = ""
    property: str = ""  # for -D


class Goal(NamedTuple):
    name: str
    implementation: str
    phase: str
    scope: str  # of the dependencies that it needs
    parameters: list[Parameter]
    resolves_artifacts: bool = False


def _parameters(source_set: str) -> list[Parameter]:
    is_test = source_set == "test"
    output = "testOutputDirectory" if is_test else "outputDirectory"
    return [
        Parameter("project", "org.apache.maven.project.MavenProject", "${project}"),
        Parameter("jdk", FILE, "${java.home}", "classforge.jdk"),
        Parameter("skip", FLAG, "${maven.test.skip}" if is_test else "false", "classforge.skip"),
        Parameter("assembleGoal", TEXT, "test-assemble" if is_test else "assemble"),
        Parameter("auto", FLAG, "false"),
        Parameter("arguments", LIST),
        Parameter("classPath", LIST, f"${{project.{'test' if is_test else 'compile'}ClasspathElements}}"),
        Parameter("sourceRoots", LIST, f"${{project.{'testCompile' if is_test else 'compile'}SourceRoots}}"),
        Parameter("sourceDirectory", FILE, f"${{project.basedir}}/src/{source_set}/jasm"),
        Parameter("outputDirectory", FILE, f"${{project.build.{output}}}"),
        Parameter("assembledDirectory", FILE, f"${{project.build.directory}}/classforge/{source_set}"),
    ]


MAIN, TEST = _parameters("main"), _parameters("test")
RUNTIME = [
    Parameter("runtimeClassPath", LIST, "${project.runtimeClasspathElements}"),
    Parameter("useModulePath", FLAG, "true", "classforge.useModulePath"),
]
LINK = [
    Parameter("compilerRelease", TEXT, "${maven.compiler.release}"),
    Parameter("compilerTarget", TEXT, "${maven.compiler.target}"),
    Parameter("baseline", FILE, "${project.basedir}/link-baseline.txt"),
    Parameter("writeBaseline", FLAG, "false", "classforge.writeBaseline"),
]
API = [
    Parameter("earlierJar", FILE, property="classforge.earlierJar"),
    Parameter("earlierVersion", TEXT, property="classforge.earlierVersion"),
    Parameter("session", "org.apache.maven.execution.MavenSession", "${session}"),
]

GOALS = [
    Goal("assemble", "AssembleGoal", "process-resources", "compile", MAIN),
    Goal("test-assemble", "AssembleGoal", "process-test-resources", "test", TEST),
    Goal("verify", "VerifyGoal", "process-classes", "compile+runtime", MAIN + RUNTIME),
    Goal("test-verify", "VerifyGoal", "process-test-classes", "test", TEST),
    Goal("link", "LinkGoal", "process-classes", "compile+runtime", MAIN + RUNTIME + LINK),
    Goal("check-api", "ApiGoal", "verify", "compile+runtime", MAIN + RUNTIME + API, resolves_artifacts=True),
]


def descriptor(version: str) -> bytes:
    plugin = Element("plugin")
    _fill(plugin, groupId="classforge", artifactId=ARTIFACT, version=version, goalPrefix="classforge")
    mojos = SubElement(plugin, "mojos")
    for goal in GOALS:
        mojo = SubElement(mojos, "mojo")
        _fill(mojo, goal=goal.name, implementation=f"classforge.maven.{goal.implementation}", language="java")
        _fill(mojo, phase=goal.phase, requiresDependencyResolution=goal.scope, requiresProject="true")
        _fill(mojo, instantiationStrategy="per-lookup", threadSafe="true")
        declared, configuration = SubElement(mojo, "parameters"), SubElement(mojo, "configuration")
        for each in goal.parameters:
            _fill(SubElement(declared, "parameter"), name=each.name, type=each.type, editable="true")
            if each.default or each.property:
                value = SubElement(configuration, each.name, implementation=each.type)
                value.text = each.property and f"${{{each.property}}}"
                if each.default:
                    value.set("default-value", each.default)
        if goal.resolves_artifacts:
            requirement = SubElement(SubElement(mojo, "requirements"), "requirement")
            _fill(requirement, **{"role": "org.eclipse.aether.RepositorySystem", "field-name": "resolver"})
    indent(plugin)
    return bytes(tostring(plugin, encoding="utf-8"))


def _fill(parent: Element, **children: str) -> None:
    for name, text in children.items():
        SubElement(parent, name).text = text

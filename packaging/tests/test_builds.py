"""A build of two projects with dependencies, in Maven and in Gradle."""

from io import BytesIO
from zipfile import ZipFile

from build_tools import REPOSITORY, VERSION, Gradle, Maven
from support import JAR, java


def jasm(name, **methods):
    """A class whose static methods each call those named."""
    text = f"public super class {name} version 52:0 {{\n"
    for method, callees in methods.items():
        calls = "".join(f'invokestatic Method {callee}:"()V"; ' for callee in callees)
        text += f'public static Method {method}:"()V" {{ {calls}return; }}\n'
    return text + "}\n"


def dependency(name, version, more=""):
    return f"<dependency>{coordinates(name, version)}{more}</dependency>"


def coordinates(name, version):
    return f"<groupId>demo</groupId><artifactId>{name}</artifactId><version>{version}</version>"


def pom(name, version, dependencies="", more=""):
    content = f"{coordinates(name, version)}<dependencies>{dependencies}</dependencies>{more}"
    return f"<project><modelVersion>4.0.0</modelVersion>{content}</project>"


# Version 2 of `mail` drops what `notify` needs. `notify` can use `chart`, which nobody has.
# A container provides `server`, and with it `engine`. Version 1 of the project `core` is published.
LIBRARIES = {
    ("mail", 1): (jasm("mail/Mail", send=[]) + jasm("mail/Queue", flush=[]), ""),
    ("mail", 2): (jasm("mail/Mail", post=[]), ""),
    ("notify", 1): (
        jasm("notify/Notify", all=["mail/Mail.send", "mail/Queue.flush"], plot=["chart/Chart.draw"]),
        dependency("mail", 1) + dependency("chart", 1, "<optional>true</optional>"),
    ),
    ("engine", 1): (jasm("engine/Engine", start=[]), ""),
    ("server", 1): (
        jasm("server/Server", log=["engine/Engine.start"]),
        dependency("engine", 1, "<scope>runtime</scope>"),
    ),
    ("core", 1): (jasm("core/Core", start=[], stop=[]), ""),
}

CORE = "core/src/main/jasm/Core.jasm"
MAIN = "app/src/main/java/app/Main.java"
HELPER = "app/src/main/jasm/Helper.jasm"


class TwoProjects:
    """`app` needs `core`, `notify` and, at run time, a version of `mail`."""

    def setUp(self):
        super().setUp()
        for (name, version), (source, dependencies) in LIBRARIES.items():
            stem = f"libraries/demo/{name}/{version}/{name}-{version}"
            self.write(f"{stem}.pom", pom(name, version, dependencies))
            self.write("library.jasm", source)
            self.run_(*java(), "-jar", JAR, "jasm", "--auto", "-o", f"{stem}.jar", "library.jasm")
        self.write(CORE, jasm("core/Core", start=[], stop=[]) + jasm("core/hidden/Secret", tell=[]))
        self.write(HELPER, jasm("helper/Helper", help=["core/Core.start"]))
        calls = "helper.Helper.help();\nnotify.Notify.all();\nserver.Server.log();\n"
        self.write(MAIN, f"package app; public class Main {{ static void run() {{\n{calls}}} }}")
        self.write_build(mail=1, target=8)

    def test_it_fails_on_what_would_fail_at_run_time(self):
        for part in (self.conflict, self.target_release, self.optional_library, self.api, self.modules):
            part()

    def conflict(self):
        self.write_build(mail=2, target=8)
        printed = self.build(self.checks, status=1)
        self.assertRegex(printed, r"notify-1\.jar.*no-such-method.*mail/Mail\.send")
        self.assertRegex(printed, r"notify-1\.jar.*class-not-found.*mail/Queue")
        self.write_build(mail=1, target=8)
        self.assertNotRegex(self.build(self.checks), "Chart|Engine")

    def target_release(self):
        line = self.edit(MAIN, "notify.Notify.all();", "java.util.List.of();")
        printed = self.build(self.checks, status=1)
        self.assertRegex(printed, self.error_at(MAIN, line) + r".*java/util/List\.of.*on Java 8")

    def optional_library(self):
        self.write_build(mail=1, target=11)
        self.edit(MAIN, "java.util.List.of();", "java.util.List.of(); notify.Notify.plot();")
        printed = self.build(self.checks, status=1)
        self.assertIn("chart/Chart", printed)
        self.assertNotIn("List.of", printed)
        self.edit(MAIN, "plot", "all")

    def api(self):
        self.build(self.check_api)
        self.edit(CORE, "stop", "halt")
        self.edit(CORE, "version 52", "version 55")
        printed = self.build(self.check_api, status=1)
        self.assertRegex(printed, r"BREAKS core/Core\.stop")
        self.assertRegex(printed, "BREAKS .*UnsupportedClassVersionError")

    def modules(self):
        self.write_build(mail=1, target=11)
        self.write("core/src/main/java/module-info.java", "module core { exports core; }")
        requires = "requires core; requires notify; requires static server;"
        self.write(
            "app/src/main/java/module-info.java",
            f"/* module x {{ */ module app {{ {requires} exports helper; }}",
        )
        self.build(self.checks)
        line = self.edit(HELPER, "core/Core.start", "core/hidden/Secret.tell")
        self.assertRegex(self.build(self.checks, status=1), self.error_at(HELPER, line) + ".*closed-module")


class InMaven(TwoProjects, Maven):
    checks = ("process-classes",)
    check_api = ("-pl=core", "compile", "jar:jar", "classforge:check-api", "-Dclassforge.earlierVersion=1")

    def write_build(self, mail, target):
        def plugin(name, version, more=""):
            return f"<plugin><artifactId>{name}</artifactId><version>{version}</version>{more}</plugin>"

        goals = """<groupId>classforge</groupId><executions>
            <execution><id>a</id><goals><goal>assemble</goal></goals>
              <configuration><auto>true</auto></configuration></execution>
            <execution><id>b</id><goals><goal>verify</goal><goal>link</goal></goals></execution>
          </executions>"""
        levels = f"<configuration><source>{target}</source><target>{target}</target></configuration>"
        shared = f"""<packaging>pom</packaging><modules><module>core</module><module>app</module></modules>
          <repositories>
            <repository><id>libraries</id><url>{(self.folder / "libraries").as_uri()}</url></repository>
          </repositories>
          <pluginRepositories>
            <pluginRepository><id>own</id><url>{REPOSITORY.as_uri()}</url></pluginRepository>
          </pluginRepositories>
          <build><plugins>
            {plugin("classforge-maven-plugin", VERSION, goals)}
            {plugin("maven-compiler-plugin", "3.10.1", levels)}
            {plugin("maven-jar-plugin", "3.3.0")}
            {plugin("maven-resources-plugin", "3.3.0")}
          </plugins></build>"""
        self.write("pom.xml", pom("parent", 2, more=shared))
        parent = f"<parent>{coordinates('parent', 2)}</parent>"
        self.write("core/pom.xml", pom("core", 2, more=parent))
        dependencies = dependency("core", 2) + dependency("notify", 1)
        dependencies += dependency("mail", mail, "<scope>runtime</scope>")
        dependencies += dependency("server", 1, "<scope>provided</scope>")
        self.write("app/pom.xml", pom("app", 2, dependencies, parent))

    def test_goals_alone_and_changes_of_sources(self):
        # Without `auto`, this method would have no stack.
        self.edit(CORE, "return;", "iconst_0; pop; return;")
        self.build(["-pl=core", "classforge:verify", "classforge:link"])
        self.assertFalse((self.folder / "core/target").exists())

        self.write("core/src/main/java/core/User.java", "package core; class User { Gone gone; }")
        self.assertIn("run `compile` first", self.build(["-pl=core", "classforge:link"], status=1))
        self.write("core/src/main/jasm/Gone.jasm", jasm("core/Gone"))
        invalid = 'class core/Invalid version 52:0 { static Method f:"()I" stack 0 { return; } }'
        self.write("core/src/main/jasm/Invalid.jasm", f"#[expect(VerifyError)] #[auto(off)] {invalid}")
        self.build(["-pl=core", "compile", "classforge:verify"])
        self.assertIn("Nothing to compile", self.build(["-pl=core", "compile"]))

        (self.folder / "core/src/main/jasm/Gone.jasm").unlink()
        self.assertIn("cannot find symbol", self.build(["-pl=core", "compile"], status=1))


class InGradle(TwoProjects, Gradle):
    checks = ("check",)
    check_api = (":core:check", "-Pearlier=1")

    def setUp(self):
        super().setUp()
        # Gradle keeps a jar on the class path unless it names its module.
        for name in ("notify", "server"):
            path = self.folder / f"libraries/demo/{name}/1/{name}-1.jar"
            with ZipFile(BytesIO(path.read_bytes())) as old, ZipFile(path, "w") as new:
                new.writestr("META-INF/MANIFEST.MF", f"Automatic-Module-Name: {name}\n")
                for entry in old.namelist():
                    new.writestr(entry, old.read(entry))

    def write_build(self, mail, target):
        plugins = f"pluginManagement {{ repositories {{ maven {{ url = '{REPOSITORY.as_uri()}' }} }} }}"
        self.write("settings.gradle", f"{plugins}\ninclude 'core', 'app'")
        shared = f"""plugins {{ id 'java-library'; id 'classforge' version '{VERSION}' }}
            group = 'demo'
            version = '2'
            repositories {{ maven {{ url = '{(self.folder / "libraries").as_uri()}' }} }}
            java.sourceCompatibility = {target}
            classforge {{ auto = true; verify = true; link = true }}
            """
        self.write(
            "core/build.gradle", shared + "classforge.earlierVersion = providers.gradleProperty('earlier')"
        )
        dependencies = f"""dependencies {{
              implementation project(':core'), 'demo:notify:1'
              runtimeOnly 'demo:mail:{mail}'
              compileOnly 'demo:server:1'
            }}"""
        self.write("app/build.gradle", shared + dependencies)

"""The wheel, the archive and the checksums."""

import platform
import sys

from support import DIST, Case

MINE = f"linux*{platform.machine()}"


class Archives(Case):
    def test_the_wheel_installs_runs_the_readme_and_uninstalls(self):
        self.run_(sys.executable, "-m", "venv", "--without-pip", "env")
        pip = (sys.executable, "-m", "pip", "--python", "env/bin/python", "--disable-pip-version-check")
        self.run_(*pip, "install", "--no-index", "--find-links", DIST, "classforge")
        self.follow_readme('env/bin/classforge "$@"')
        self.run_(*pip, "uninstall", "-y", "classforge")
        self.assertFalse((self.folder / "env/bin/classforge").exists())

    def test_the_archive_has_the_binary_its_manuals_and_the_licences(self):
        self.run_("tar", "xf", *DIST.glob(f"*{MINE}.tar.gz"), "--strip-components=1")
        self.run_("./classforge", "jasm", "-nowrite", "examples/Hello.jasm")
        self.assertIn(".TH classforge-jdis", (self.folder / "man/man1/classforge-jdis.1").read_text())
        self.assertIn("-F _classforge", self.run_("bash", "-c", ". completions/classforge.bash; complete -p"))
        self.assertIn("Eric Biggers", (self.folder / "THIRD-PARTY.txt").read_text("utf-8"))

    def test_the_checksums_cover_every_file(self):
        checked = self.run_("sha256sum", "--check", "SHA256SUMS", cwd=DIST).splitlines()
        self.assertCountEqual(checked, [f"{file.name}: OK" for file in DIST.glob("classforge*")])

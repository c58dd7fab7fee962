"""The wheel and the plain archive. The same inputs give the same bytes."""

from __future__ import annotations

import base64
import gzip
import hashlib
import io
import json
import tarfile
import tempfile
import zipfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from . import tools
from .platforms import Platform

Files = dict[str, bytes]

COMPLETIONS = {
    "bash": "classforge.bash",
    "elvish": "classforge.elv",
    "fish": "classforge.fish",
    "powershell": "_classforge.ps1",
    "zsh": "_classforge",
}


@dataclass(frozen=True)
class Crate:
    """What Cargo knows of the project."""

    version: str
    description: str
    licence: str
    licences: Files

    @staticmethod
    def read() -> Crate:
        metadata = json.loads(tools.run("cargo", "metadata", "--locked", "--format-version", "1"))
        own = next(package for package in metadata["packages"] if package["name"] == "classforge")
        tree = ("cargo", "tree", "--locked", "--edges", "normal,no-proc-macro", "--prefix", "none")
        linked = {tuple(line.split()[:2]) for line in tools.run(*tree, "--target", "all").splitlines()}
        notices = [
            _notice(
                f"{package['name']} {package['version']} ({package['license']})", package["manifest_path"]
            )
            for package in metadata["packages"]
            if package is not own and (package["name"], f"v{package['version']}") in linked
        ]
        licences = {name: (tools.ROOT / name).read_bytes() for name in ("LICENSE-APACHE", "LICENSE-MIT")}
        licences["THIRD-PARTY.txt"] = (tools.PACKAGING / "third-party.txt").read_bytes() + b"".join(notices)
        return Crate(own["version"], own["description"], own["license"], licences)


def _notice(title: str, manifest: str) -> bytes:
    folder = Path(manifest).parent
    found = (file for pattern in ("LICEN[CS]E*", "COPYING*") for file in sorted(folder.rglob(pattern)))
    return f"\n== {title} ==\n\n".encode() + b"\n".join(file.read_bytes() for file in found if file.is_file())


def read_tree(root: Path) -> Files:
    files = (file for file in sorted(root.rglob("*")) if file.is_file())
    return {file.relative_to(root).as_posix(): file.read_bytes() for file in files}


def below(folder: str, files: Files) -> Files:
    return {f"{folder}/{name}": data for name, data in files.items()}


def zipped(files: Files, executables: Collection[str] = ()) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name, (1980, 2, 1, 0, 0, 0))
            entry.create_system = 3  # Unix, whose modes these are
            entry.external_attr = (0o100755 if name in executables else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def _tarred(files: Files, executables: Collection[str]) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime = len(data), 318_211_200  # the same day as in a zip
            entry.mode = 0o755 if name in executables else 0o644
            archive.addfile(entry, io.BytesIO(data))
    return gzip.compress(out.getvalue(), 6, mtime=0)


def manuals(runnable: Path) -> Files:
    """The man pages and completions, which a binary for this machine writes."""
    with tempfile.TemporaryDirectory() as folder:
        tools.run(runnable, "man", "-d", folder)
        pages = below("man/man1", read_tree(Path(folder)))
    scripts = {
        file: tools.run(runnable, "completions", shell).encode() for shell, file in COMPLETIONS.items()
    }
    return pages | below("completions", scripts)


def archive(crate: Crate, target: Platform, binary: bytes, documents: Files) -> Files:
    stem = f"classforge-{crate.version}-{target.name}"
    readme = {"README.md": (tools.ROOT / "README.md").read_bytes()}
    files = below(stem, {target.program: binary} | readme | crate.licences | documents)
    if target.program.endswith(".exe"):
        return {f"{stem}.zip": zipped(files)}
    return {f"{stem}.tar.gz": _tarred(files, [f"{stem}/{target.program}"])}


def wheel(crate: Crate, target: Platform, binary: bytes) -> Files:
    """The binary is the wheel's script, so no Python runs when it starts."""
    stem = f"classforge-{crate.version.replace('-', '')}"
    script, info = f"{stem}.data/scripts/{target.program}", f"{stem}.dist-info"
    metadata = [
        "Metadata-Version: 2.4",
        "Name: classforge",
        f"Version: {crate.version}",
        f"Summary: {crate.description}",
        f"License-Expression: {crate.licence}",
        *(f"License-File: {name}" for name in crate.licences),
        "Description-Content-Type: text/markdown",
        "",
    ]
    tags = (f"Tag: py3-none-{tag}" for tag in target.wheel_tag.split("."))
    files = {
        script: binary,
        f"{info}/METADATA": _lines(metadata) + (tools.ROOT / "README.md").read_bytes(),
        f"{info}/WHEEL": _lines(
            ["Wheel-Version: 1.0", "Generator: classforge", "Root-Is-Purelib: false", *tags]
        ),
        **below(f"{info}/licenses", crate.licences),
    }
    record = [f"{name},sha256={_record_digest(data)},{len(data)}" for name, data in files.items()]
    files[f"{info}/RECORD"] = _lines([*record, f"{info}/RECORD,,"])
    return {f"{stem}-py3-none-{target.wheel_tag}.whl": zipped(files, [script])}


def checksums(files: Files) -> Files:
    rows = (f"{hashlib.sha256(data).hexdigest()}  {name}" for name, data in sorted(files.items()))
    return {"SHA256SUMS": _lines(rows)}


def _record_digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()

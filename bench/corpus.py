"""The benchmark's inputs from a JDK, and the archives that hold them."""

import itertools
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

Files = dict[str, bytes]


def find_jdk() -> Path:
    home, java = os.environ.get("JAVA_HOME"), shutil.which("java")
    jdk = Path(home) if home else Path(java).resolve().parent.parent if java else None
    if jdk is None or not (jdk / "jmods").is_dir():
        raise SystemExit("The benchmark needs a JDK with jmods: set JAVA_HOME.")
    return jdk


def jmod_classes(jmod: Path) -> Files:
    return {name.removeprefix("classes/"): data for name, data in classes_in(jmod).items()}


def jdk_classes(jdk: Path, size: int) -> Iterator[tuple[str, bytes]]:
    """The classes of all modules, again and again in new folders, up to `size` bytes."""
    for copy in itertools.count():
        for jmod in sorted((jdk / "jmods").glob("*.jmod")):
            for name, data in jmod_classes(jmod).items():
                if size <= 0:
                    return
                size -= len(data)
                yield f"{copy}/{jmod.stem}/{name}", data


def write_jar(path: Path, files: Iterable[tuple[str, bytes]]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files:
            archive.writestr(name, data)


def write_tree(root: Path, files: Files) -> list[Path]:
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    return [root / name for name in files]


def checksums(jar: str | Path) -> dict[str, tuple[int, int]]:
    """Each class's size and CRC, as the archive's directory has them."""
    with zipfile.ZipFile(jar) as archive:
        classes = (entry for entry in archive.infolist() if entry.filename.endswith(".class"))
        return {entry.filename: (entry.file_size, entry.CRC) for entry in classes}


def count_entries(archive: str | Path, suffix: str) -> int:
    with zipfile.ZipFile(archive) as opened:
        return sum(name.endswith(suffix) for name in opened.namelist())


def classes_in(jar: str | Path) -> Files:
    with zipfile.ZipFile(jar) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name.endswith(".class")}

"""The benchmark's inputs."""

import itertools
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

Files = dict[str, bytes]

HELLO_JASM = """\
public super class Hello version 61:0 {
  public static Method main:"([Ljava/lang/String;)V" stack 2 locals 1 {
    getstatic Field java/lang/System.out:"Ljava/io/PrintStream;";
    ldc String "Hello";
    invokevirtual Method java/io/PrintStream.println:"(Ljava/lang/String;)V";
    return;
  }
}
"""


def find_jdk() -> Path:
    home, java = os.environ.get("JAVA_HOME"), shutil.which("java")
    jdk = Path(home) if home else Path(java).resolve().parent.parent if java else None
    if jdk is None or not (jdk / "jmods").is_dir():
        raise SystemExit("The benchmark needs a JDK with jmods: set JAVA_HOME.")
    return jdk


def jmod_classes(jmod: Path) -> Files:
    with zipfile.ZipFile(jmod) as archive:
        names = (name for name in archive.namelist() if name.endswith(".class"))
        return {name.removeprefix("classes/"): archive.read(name) for name in names}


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


def checksums(jar: Path) -> dict[str, tuple[int, int]]:
    """Each entry's size and CRC, after checking that its contents have them."""
    with zipfile.ZipFile(jar) as archive:
        if damaged := archive.testzip():
            raise SystemExit(f"{jar}: {damaged} is damaged")
        return {
            entry.filename: (entry.file_size, entry.CRC) for entry in archive.infolist() if not entry.is_dir()
        }


def huge_class(share: float) -> str:
    """JASM for a class with this share of what the format allows: constants, code, labels, handlers."""
    fields, blocks = int(30_000 * share), int(5_000 * share)
    lines = ["public super class Huge version 61:0 {"]
    lines += (f"  static final Field f{n}:I = int {100_000 + n};" for n in range(fields))
    for method in range(4):
        lines.append(f'  static Method m{method}:"(I)V" {{')
        for n in range(blocks):  # 13 bytes each
            lines += (f"  L{n}:", f"    try T{n};", "    iinc 0, 1;", f"    endtry T{n};", "    iload_0;")
            lines += (f"    ifeq L{n + 1};", f"    goto L{max(n - 7, 0)};", f"    catch T{n} #0;")
            lines += ("    pop;", "    nop;", "    nop;")
        lines += (f"  L{blocks}:", "    return;", "  }")
    return "\n".join([*lines, "}\n"])


def method(name: str, blocks: int = 12) -> str:
    body = "".join(f"    iload_0;\n    ifeq L{n};\n    iinc 0, 1;\n  L{n}:\n" for n in range(blocks))
    return f'  static Method {name}:"(I)I" stack 1 locals 1 {{\n{body}    iload_0;\n    ireturn;\n  }}\n'


def many_classes(count: int) -> str:
    methods = "".join(method(f"m{n}") for n in range(4))
    return "".join(f"super class C{n} version 61:0 {{\n{methods}}}\n" for n in range(count))


def many_methods(count: int) -> str:
    return f"super class Wide version 61:0 {{\n{''.join(method(f'm{n}', 2) for n in range(count))}}}\n"


def deep_hierarchy(depth: int) -> str:
    """Each class extends the one before, calls a method of the first, and returns itself as the first."""
    body = 'Method m{0}:"()LD0;" {{ aload_0; invokevirtual D{0}.m0:"()LD0;"; pop; aload_0; areturn; }}'
    parents = ["java/lang/Object", *(f"D{n}" for n in range(depth - 1))]
    return "".join(
        f"super class D{n} extends {parent} version 61:0 {{ {body.format(n)} }}\n"
        for n, parent in enumerate(parents)
    )

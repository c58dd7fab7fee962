"""The platforms of a release, and how the binary for each is compiled."""

from __future__ import annotations

import json
import os
import platform
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from . import tools


@dataclass(frozen=True)
class Platform:
    name: str  # as Bundled.java spells it
    triple: str
    wheel_tag: str

    @property
    def program(self) -> str:
        return "classforge.exe" if self.name.startswith("windows") else "classforge"


def _static_linux(processor: str) -> Platform:
    tags = (f"{libc}_{processor}" for libc in ("manylinux2014", "manylinux_2_17", "musllinux_1_1"))
    return Platform(f"linux-{processor}", f"{processor}-unknown-linux-musl", ".".join(tags))


PLATFORMS = {
    each.name: each
    for each in (
        _static_linux("x86_64"),
        _static_linux("aarch64"),
        # Zig links for macOS 13 and later.
        Platform("macos-aarch64", "aarch64-apple-darwin", "macosx_13_0_arm64"),
        Platform("macos-x86_64", "x86_64-apple-darwin", "macosx_13_0_x86_64"),
        Platform("windows-x86_64", "x86_64-pc-windows-gnu", "win_amd64"),
    )
}

BUILD_STD = "-Zbuild-std=std,panic_unwind"


def host() -> Platform:
    """This machine. Its own Rust links against its own C library, so the wheel claims no other machine."""
    system, processor = platform.system().lower(), platform.machine().lower()
    system = {"darwin": "macos"}.get(system, system)
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(processor, processor)
    name = f"{system}-{processor}"
    if system == "macos":
        return replace(PLATFORMS[name], triple="")
    return Platform(name, "", sysconfig.get_platform().replace("-", "_").replace(".", "_"))


@dataclass(frozen=True)
class Rust:
    """A toolchain: this machine's own, or the one that builds the standard library for any target."""

    is_cross: bool

    @property
    def target_folder(self) -> Path:
        return tools.TOOLS / ("cross" if self.is_cross else "own")

    def environment(self) -> dict[str, str]:
        if not self.is_cross:
            return {}
        return tools.cross_rust() | {"RUSTC_WRAPPER": str(Path(__file__).with_name("same_symbols.py"))}

    def describe(self, key: str) -> str:
        """A line of `rustc -vV`."""
        lines = tools.run("rustc", "-vV", env=self.environment()).splitlines()
        return dict(line.split(": ", 1) for line in lines[1:])[key]

    def host_libraries(self) -> Path:
        return Path(tools.run("rustc", "--print", "target-libdir", env=self.environment()).strip())

    def arguments_for(self, triple: str) -> list[str]:
        """With a target named, Cargo keeps RUSTFLAGS from build scripts."""
        arguments = ["--target", triple, "--target-dir", str(self.target_folder)]
        return [*arguments, BUILD_STD] if self.is_cross else arguments


def rust_for(target: Platform) -> Rust:
    return Rust(is_cross=bool(target.triple))


def compile_for(target: Platform, profile: str, rustflags: Sequence[str] = ()) -> Path:
    """Builds the binary, and gives its path."""
    rust = rust_for(target)
    env = rust.environment() | _with_rustflags(rustflags)
    if not rust.is_cross:
        # A plain build shares its files with `cargo build`.
        arguments = rust.arguments_for(rust.describe("host")) if rustflags else []
        return _compile("cargo", profile, arguments, env)

    zigbuild = tools.zigbuild()
    env["PATH"] = f"{zigbuild.parent}{os.pathsep}{env['PATH']}"
    arguments = [*rust.arguments_for(target.triple), "--", "-C", "strip=symbols"]
    if "musl" in target.triple:
        arguments += ["-C", "link-self-contained=no"]  # Zig brings the C library.
    if target.triple.startswith("x86_64"):
        # Zig turns this off, and then refuses the AVX-512 routines that libdeflate picks at run time.
        env[f"CFLAGS_{target.triple.replace('-', '_')}"] = "-mevex512"
    return _compile(zigbuild, profile, arguments, env)


def compile_trainer(rust: Rust) -> Path:
    """Builds a binary for this machine that writes a profile of each run."""
    rustflags = ["-Cprofile-generate"]
    arguments = rust.arguments_for(rust.describe("host"))
    if rust.is_cross:
        # The standard library's source lacks that of the profiler, which is in C. So the built one is linked.
        (profiler,) = rust.host_libraries().glob("libprofiler_builtins-*.rlib")
        rustflags.append("-Zno-profiler-runtime")
        arguments += ["--", f"-Clink-arg={profiler}"]
    return _compile("cargo", "release", arguments, rust.environment() | _with_rustflags(rustflags))


def _with_rustflags(rustflags: Sequence[str]) -> dict[str, str]:
    """In the form that allows a blank in a path."""
    if not rustflags:
        return {}
    return {"CARGO_ENCODED_RUSTFLAGS": "\x1f".join([*os.environ.get("RUSTFLAGS", "").split(), *rustflags])}


def _compile(cargo: str | Path, profile: str, arguments: Sequence[str], env: dict[str, str]) -> Path:
    build = ["rustc", "--locked", "--bin", "classforge", "--profile", profile]
    printed = tools.run(cargo, *build, "--message-format", "json-render-diagnostics", *arguments, env=env)
    messages = (json.loads(line) for line in printed.splitlines() if line.startswith("{"))
    return Path([message["executable"] for message in messages if message.get("executable")][-1])


def type_check(*triples: str) -> None:
    """Runs Clippy for other targets. No C is compiled: an override stands in for each script that would."""
    command = ["cargo", "clippy", "--quiet", "--locked", "--target-dir", str(tools.TOOLS / "checked")]
    if not set(triples) <= set(tools.PREBUILT):
        command.append(BUILD_STD)
    for triple in triples:
        command += ["--target", triple]
        for library in ("libdeflate", "mimalloc"):
            command += ["--config", f"target.{triple}.{library}.rustc-link-lib=[]"]
    tools.run(*command, "--", "-D", "warnings", env=tools.cross_rust())

"""The platforms of a release, and how the binary for each is compiled."""

from __future__ import annotations

import json
import os
import platform
import sysconfig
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


def compile_for(target: Platform, profile: str) -> Path:
    """Builds the binary, and gives its path."""
    build = ["rustc", "--locked", "--bin", "classforge", "--profile", profile]
    build += ["--message-format", "json-render-diagnostics"]
    if not target.triple:
        printed = tools.run("cargo", *build)
    else:
        zigbuild, env = tools.zigbuild(), tools.cross_rust()
        env["PATH"] = f"{zigbuild.parent}{os.pathsep}{env['PATH']}"
        build += ["--target", target.triple, "--target-dir", str(tools.TOOLS / "cross"), BUILD_STD]
        build += ["--", "-C", "strip=symbols"]
        if "musl" in target.triple:
            build += ["-C", "link-self-contained=no"]  # Zig brings the C library.
        if target.triple.startswith("x86_64"):
            # Zig turns this off, and then refuses the AVX-512 routines that libdeflate picks at run time.
            env[f"CFLAGS_{target.triple.replace('-', '_')}"] = "-mevex512"
        printed = tools.run(zigbuild, *build, env=env)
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

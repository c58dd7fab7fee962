#!/usr/bin/env python3
"""A RUSTC_WRAPPER that gives a function the same symbol on every target, so that one profile fits them all.

A profile names functions by their symbols. Those hold a hash of `-C metadata`, into which Cargo mixes
the target.
"""

from __future__ import annotations

import os
import sys


def without_target(word: str, is_standard_library: bool) -> str:
    if not word.startswith("metadata="):
        return word
    # The standard library has its own copies of some crates, whose symbols must differ from ours.
    owner = "std" if is_standard_library else "classforge"
    return f"metadata={owner}-{os.environ['CARGO_PKG_NAME']}-{os.environ['CARGO_PKG_VERSION']}"


if __name__ == "__main__":
    command = sys.argv[1:]
    # Without a target, Cargo compiles a build script or a macro.
    if "--target" in command:
        is_std = any(word.endswith("force-unstable-if-unmarked") for word in command)
        command = [without_target(word, is_std) for word in command]
    os.execvp(command[0], command)

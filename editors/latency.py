#!/usr/bin/env python3
"""Time a keystroke in `classforge lsp` against `classforge jasm`, on a 10,000-line source.

    editors/latency.py [PATH_OF_CLASSFORGE]

A keystroke lasts from sending the change to receiving the new diagnostics. The exit status is 1 if
it takes more than ten times as long as `jasm`.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

LINES = 10_000
ROUNDS = 41
ALLOWED_RATIO = 10

METHOD = """\
  static Method count{number}:"(Ljava/util/List;)I" stack 2 locals 2 {{
    iconst_0;
    istore_1;
  again:
    stack_frame_type append; locals_map int;
    getstatic Field java/lang/System.out:"Ljava/io/PrintStream;";
    ldc String "round of method {number}";
    invokevirtual Method java/io/PrintStream.println:"(Ljava/lang/Object;)V";
    iinc 1, 1;
    iload_1;
    aload_0;
    invokeinterface InterfaceMethod java/util/List.size:"()I", 1;
    if_icmplt again;
    iload_1;
    ireturn;
  }}
"""


def send(pipe: IO[bytes], message: dict[str, Any]) -> None:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    pipe.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    length = int(pipe.readline().split(b":")[1])
    pipe.readline()
    return json.loads(pipe.read(length))


def median_ms(action: Callable[[int], object]) -> float:
    times = []
    for number in range(ROUNDS):
        start = time.perf_counter()
        action(number)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def time_keystrokes(binary: str, source: Path) -> float:
    with subprocess.Popen([binary, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        requests, replies = server.stdin, server.stdout

        def count_diagnostics(method: str, params: dict[str, Any]) -> int:
            send(requests, {"method": f"textDocument/{method}", "params": params})
            return len(receive(replies)["params"]["diagnostics"])

        def keystroke(number: int) -> None:
            """Misspell the first mnemonic, or mend it."""
            misspells = number % 2 == 0
            start, end = ({"line": 2, "character": column} for column in (4, 5))
            change = {"range": {"start": start, "end": end}, "text": "x" if misspells else "i"}
            document = {"uri": source.as_uri(), "version": number + 1}
            found = count_diagnostics("didChange", {"textDocument": document, "contentChanges": [change]})
            assert found == misspells, f"{found} diagnostics after keystroke {number}"

        send(requests, {"id": 0, "method": "initialize", "params": {"capabilities": {}}})
        receive(replies)
        opened = {"uri": source.as_uri(), "languageId": "jasm", "version": 0, "text": source.read_text()}
        assert count_diagnostics("didOpen", {"textDocument": opened}) == 0, "is a JDK on PATH?"
        return median_ms(keystroke)


def main() -> int:
    binary = sys.argv[1] if len(sys.argv) > 1 else "classforge"
    methods = (METHOD.format(number=number) for number in range(LINES // METHOD.count("\n")))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "Big.jasm")
        source.write_text("super class Big version 61:0 {\n" + "".join(methods) + "}\n")
        jasm = median_ms(lambda _: subprocess.run([binary, "jasm", "-d", folder, source], check=True))
        keystroke = time_keystrokes(binary, source)
    print(f"jasm {jasm:.1f} ms, keystroke {keystroke:.1f} ms, ratio {keystroke / jasm:.2f}")
    return int(keystroke > ALLOWED_RATIO * jasm)


if __name__ == "__main__":
    sys.exit(main())

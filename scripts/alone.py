"""Checks that each header compiles by itself, and with --all each source of a unity build. Needs a build tree.

Usage: python3 scripts/alone.py [--all | FILE...]

The build itself proves the first file of each unit, and a file proves the header that it includes first. Neither is
compiled again. A file that includes one of the slowest library headers anyway gets that header precompiled.
"""
import functools
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path.cwd()
# The first of these that a file includes is precompiled for it.
SLOW_HEADERS = ["gmock/gmock.h", "gtest/gtest.h", "spdlog/spdlog.h", "boost/interprocess/mapped_region.hpp", "chrono"]
Command = tuple[str, ...]


@functools.cache
def includes_of(path: Path) -> list[Path | str]:
    """A path for each of the project's headers, and a name for any other."""
    def find(name: str) -> Path | str:
        folders = (path.parent, ROOT, ROOT / "tests", ROOT / "kernel/include", ROOT / "modelling/include")
        places = (folder / name for folder in folders)
        return next((place.resolve() for place in places if place.is_file()), name)
    return [find(name) for name in re.findall(r'^#include [<"](.+?)[>"]', path.read_text(), flags=re.M)]


def reached_from(path: Path) -> set[Path | str]:
    reached: set[Path | str] = set()
    waiting = [path]
    while waiting:
        fresh = set(includes_of(waiting.pop())) - reached
        reached |= fresh
        waiting += (header for header in fresh if isinstance(header, Path))
    return reached


def read_build() -> tuple[dict[Path, Command], set[Path]]:
    """The command of every source, and the sources that the build compiles with nothing before them."""
    commands: dict[Path, Command] = {}
    proven: set[Path] = set()
    for entry in json.loads(Path("build/compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace(" -isystem ", " -isystem"))
        flags = (word for word in words if re.match("-(std|isystem|[DIU]|f(?!plugin))", word))
        command = (words[0], "-xc" if entry["file"].endswith(".c") else "-xc++", "-w", *flags)
        names = [entry["file"]]
        if "/Unity/" in entry["file"]:
            names = re.findall(r'#include "(.+)"', Path(entry["file"]).read_text())
        proven.add(Path(names[0]).resolve())
        for name in names:
            commands.setdefault(Path(name).resolve(), command)
    return commands, proven


def command_for(path: Path, commands: dict[Path, Command]) -> Command:
    """A header takes the command of the nearest source that includes it, or else of the nearest, as for a model."""
    if path in commands:
        return commands[path]
    nearest = sorted(commands, key=lambda source: len(os.path.commonpath([source, path])), reverse=True)
    if includer := next((source for source in nearest if path in reached_from(source)), None):
        return commands[includer]
    return (*commands[nearest[0]], f"-isystem{ROOT}/build/include")


@functools.cache
def slow_header_of(path: Path) -> str | None:
    reached = reached_from(path)
    return next((header for header in SLOW_HEADERS if header in reached), None)


def prelude_of(path: Path, command: Command) -> Command | None:
    """The command and header to precompile for a file. Include folders and the project's macros do not bear on it."""
    header = slow_header_of(path)
    if header is None or "-xc" in command:
        return None
    own = "-I|-DTIDEMARK|-x|-isystem" + re.escape(str(ROOT)) + ("" if "spdlog" in header else "|-D(SPDLOG|FMT)")
    return (*(word for word in command if not re.match(own, word)), header)


def run(command: list[str]) -> str:
    """What the command printed, if it failed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    return "" if done.returncode == 0 else done.stdout or f"{command[0]} failed with status {done.returncode}\n"


def report(results: Iterable[str]) -> int:
    """Prints each failure as it comes, and counts them."""
    failures = 0
    for failures, text in enumerate(filter(None, results), start=1):
        print(text, end="", flush=True)
    return failures


def unproven(commands: dict[Path, Command], proven: set[Path], with_sources: bool) -> list[Path]:
    # The shim's headers stand in for the system's, which need not compile alone.
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard", "*.h", "*.hpp", ":!stubs/shim"])
    files = {*(commands if with_sources else proven), *(ROOT / name for name in listed.decode().splitlines())}
    # A precompiled header comes before the first include, and could supply what that lacks.
    first_includes = {header for path in files for header in includes_of(path)[:1] if isinstance(header, Path)
                      and (path in proven or slow_header_of(path) == slow_header_of(header))}
    return sorted(path for path in files - proven if path not in first_includes)


def main() -> int:
    commands, proven = read_build()
    named = [Path(name).resolve() for name in sys.argv[1:] if name != "--all"]
    files = named or unproven(commands, proven, "--all" in sys.argv)
    command_of = {path: command_for(path, commands) for path in files}
    preludes = {path: prelude_of(path, command_of[path]) for path in files}

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        worthwhile = [prelude for prelude, uses in Counter(preludes.values()).items() if prelude and uses > 3]
        precompiled = {prelude: Path(scratch, f"{number}.h") for number, prelude in enumerate(worthwhile)}

        def precompile(prelude: Command) -> str:
            precompiled[prelude].write_text(f"#include <{prelude[-1]}>\n")
            return run([*prelude[:-1], "-xc++-header", str(precompiled[prelude])])

        def check(path: Path) -> str:
            first = [f"-include{precompiled[prelude]}" for prelude in worthwhile if prelude == preludes[path]]
            errors = run([*command_of[path], *first, "-fsyntax-only", "-fmax-errors=3", str(path)])
            return errors and f"{path.relative_to(ROOT)} does not compile alone:\n{errors}"

        failures = report(pool.map(precompile, worthwhile))
        failures += report(pool.map(check, files))
    print(f"alone: {failures} failures in {len(files)} files")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

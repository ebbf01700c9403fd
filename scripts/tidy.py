"""Runs clang-tidy on the C and C++ files named, as few large units.

clang-tidy spends nearly all its time in the libraries' headers, once for each unit. So C++ files with like flags are
pasted into one. They are pasted and not included, because some checks look only at the main file. A file whose names
clash with another's moves to a further unit, and one with a finding is checked again alone, which has the last word.
A whole program gets a namespace of its own there.
"""
import bisect
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# Warnings are GCC's job, so Clang's own are off.
QUIET = ["-w", "-fno-caret-diagnostics"]
TIDY = ["clang-tidy", "--quiet", "--config-file=.clang-tidy"]


@dataclass(frozen=True)
class Source:
    path: Path
    language: tuple[str, ...]  # the flags that files of one unit must agree on
    additions: tuple[str, ...]  # those that a unit takes from all its files

    def text(self) -> str:
        """Its text, fit to be compiled in another folder."""
        def anchored(include: re.Match[str]) -> str:
            beside = self.path.parent / include[1]
            return f'#include "{beside}"' if beside.exists() else include[0]
        text = re.sub(r'^#include "(.+?)"', anchored, self.path.read_text(), flags=re.M) + "\n"
        if not re.search(r"^int main\(", text, flags=re.M) or re.search("^namespace tidemark", text, flags=re.M):
            return text
        name = re.sub(r"\W", "_", str(self.path.relative_to(Path.cwd())))
        return re.sub("^(?=[a-z])", f"namespace {name} {{\n", text, count=1, flags=re.M) + "}\n"


def compiled_sources() -> dict[Path, Source]:
    sources: dict[Path, Source] = {}
    for entry in json.loads(Path("build/compile_commands.json").read_text()):
        # clang-tidy 14 crashes on the `if consteval` of C++23 in libstdc++.
        flags = shlex.split(entry["command"].replace(" -isystem ", " -isystem").replace("=gnu++23", "=gnu++20"))
        additions = tuple(flag for flag in flags if flag.startswith(("-I", "-D", "-isystem/usr/include")))
        language = tuple(flag for flag in flags
                         if re.match("-(std|isystem|U|f(?!plugin))", flag) and flag not in additions)
        paths = [entry["file"]]
        if "/Unity/" in entry["file"]:
            paths = re.findall(r'#include "(.+)"', Path(entry["file"]).read_text())
        for path in paths:
            sources.setdefault(Path(path).resolve(), Source(Path(path).resolve(), language, additions))
    return sources


def flags_of(sources: list[Source]) -> list[str]:
    return [*sources[0].language, *dict.fromkeys(flag for source in sources for flag in source.additions), *QUIET]


def run(command: list[str]) -> str:
    """What the command printed, if it failed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    return "" if done.returncode == 0 else done.stdout or f"{command[0]} failed with status {done.returncode}\n"


def suspects(command: list[str], sources: list[Source]) -> set[Source]:
    """Runs the command on the sources as one unit. Blames, for each error, the last source that it mentions."""
    texts = [source.text() for source in sources]
    ends: list[int] = []
    for text in texts:
        ends.append(text.count("\n") + (ends[-1] if ends else 0))
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as unit:
        unit.write("".join(texts))
        unit.flush()
        output = run([word.replace("UNIT", unit.name) for word in command] + flags_of(sources))
    blamed: set[Source] = set()
    for error in re.findall(r"^(?:In file included.*\n)*.* error: .*\n(?:(?:In file included.*\n)*.* note: .*\n)*",
                            output, flags=re.M):
        if lines := re.findall(re.escape(unit.name) + r":(\d+)", error):
            blamed.add(sources[bisect.bisect_left(ends, min(max(map(int, lines)), ends[-1]))])
        elif header := re.match(r"[^:]*/([^:/]+):", error):
            blamed |= {source for source, text in zip(sources, texts) if header[1] in text} or set(sources)
        else:
            return set(sources)
    return blamed or (set(sources) if output else set())


def units_of(sources: list[Source]) -> list[list[Source]]:
    """Splits sources with like flags into units that compile."""
    if len(sources) < 3:
        return [[source] for source in sources]
    clashing = suspects(["clang++", "-fsyntax-only", "-ferror-limit=0", "UNIT"], sources) - {sources[0]}
    return [[source for source in sources if source not in clashing],
            *units_of([source for source in sources if source in clashing])]


def main() -> int:
    known = compiled_sources()
    named = [Path(name).resolve() for name in sys.argv[1:]]
    groups: dict[object, list[Source]] = {}
    for source in (known[path] for path in named if path in known):
        part = source.path.relative_to(Path.cwd()).parts[0]
        groups.setdefault(source if source.path.suffix == ".c" else (part, source.language), []).append(source)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        units = [unit for some in pool.map(units_of, groups.values()) for unit in some]
        units.sort(key=len, reverse=True)

        def check(unit: list[Source]) -> str:
            alone = unit if len(unit) == 1 else suspects([*TIDY, "UNIT", "--"], unit)
            return "".join(run([*TIDY, str(source.path), "--", *flags_of([source])]) for source in alone)

        def check_unbuilt(path: Path) -> str:
            return run([*TIDY, "-p", "build", *(f"--extra-arg={flag}" for flag in QUIET), str(path)])

        findings = [*pool.map(check, units), *pool.map(check_unbuilt, (path for path in named if path not in known))]
    print("".join(findings), end="")
    return 1 if any(findings) else 0


if __name__ == "__main__":
    sys.exit(main())

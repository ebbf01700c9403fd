"""What a model gains from a second thread, and what it pays, when its assembly is instrumented in place of the plugin.

A figure is the median of the rounds' ratios of wall times, and its 95% interval.
"""

import os
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cases import SIX
from timing import Command, Times, in_turn, median_within, parser_for, table, workplace

ROOT = Path(__file__).resolve().parent.parent


def ratio(first: list[Times], second: list[Times]) -> str:
    return median_within([one.wall / other.wall for one, other in zip(first, second)], ".2f")


def main() -> None:
    parser = parser_for(__doc__, runs=7)
    parser.add_argument("--clang", default="clang", help="the C compiler; that for C++ has ++ after `clang`")
    given = parser.parse_args()
    with_clang = {"TIDEMARK_CC": given.clang, "TIDEMARK_CXX": given.clang.replace("clang", "clang++")}
    builds: dict[str, tuple[list[str], dict[str, str]]] = {
        "plugin": ([], {}), "GCC": (["--no-plugin"], {}), "Clang": ([], with_clang)}

    def rows(folder: Path, model: str, driver: str, sources: list[Path], command: Command) -> Iterator[list[str]]:
        commands = []
        for name, (flags, variables) in builds.items():
            program = folder / name
            subprocess.run([given.build / "bin" / driver, "-O3", *flags, *sources, "-o", program], check=True,
                           env={**os.environ, **variables})
            # Compilers may round differently, so their outputs are not compared.
            run = replace(command, words=[program, *command.words], exact=name != "Clang")
            commands += [replace(run, variables={"TIDEMARK_SEQUENTIAL": 1}),
                         replace(run, variables={"TIDEMARK_THREADS": given.threads}, parallel=True)]
        times = in_turn(commands, given.runs, folder)
        for index, name in enumerate(builds):
            sequential, parallel = times[2 * index:2 * index + 2]
            yield [model, name, ratio(sequential, parallel), ratio(sequential, times[0])]

    def all_rows(folder: Path) -> Iterator[list[str]]:
        case = next(case for case in SIX if case.name == "1 µs events")
        yield from rows(folder, f"PHOLD, {case.name}", "tidemark-cc", [ROOT / "bench/phold.c"],
                        Command([given.threads, *case.arguments()]))
        yield from rows(folder, "PCS", "tidemark-c++", sorted(ROOT.glob("models/pcs/*.cpp")),
                        Command(["--end", 100]))

    with workplace() as folder:
        table(["Model", "Build", "Speed-up over its own `--sequential`", "Sequential time, over the plugin's"],
              all_rows(folder))


if __name__ == "__main__":
    main()

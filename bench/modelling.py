"""The speed of processes, studies and actions at commit.

A figure is the median of the rounds' ratios of wall times, and its 95% interval.
"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from timing import Command, in_turn, median_within, parser_for, table, workplace

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    parser = parser_for(__doc__, runs=7)
    parser.add_argument("--cimba", type=Path, help="Cimba's benchmark MM1_single")
    parser.add_argument("--simpy", type=Path, help="the same model as a script for SimPy")
    given = parser.parse_args()
    clinic = given.build / "bin/tidemark-clinic"

    def speed(base: Command, own: Command, folder: Path) -> str:
        bases, owns = in_turn([base, own], given.runs, folder)
        return median_within([one.wall / other.wall for one, other in zip(bases, owns)], ".2f")

    def gain(words: list[object], base: dict[str, int], folder: Path) -> str:
        return speed(Command(words, base), Command(words, {"TIDEMARK_THREADS": given.threads}, parallel=True), folder)

    def rows(folder: Path) -> Iterator[list[str]]:
        queue = Command([given.build / "bench/mm1"], exact=False)
        if given.cimba:
            yield ["M/M/1 with a million customers", "Cimba",
                   speed(Command([given.cimba.resolve()], exact=False), queue, folder)]
        if given.simpy:
            yield ["M/M/1 with a million customers", "SimPy",
                   speed(Command([sys.executable, given.simpy.resolve()], exact=False), queue, folder)]
        sequential = {"TIDEMARK_SEQUENTIAL": 1}
        yield ["40 replications of one clinic", "`--sequential`",
               gain([clinic, "--replications", 40, "--end", 30000], sequential, folder)]
        yield ["256 clinics", "`--sequential`", gain([clinic, "--lps", 256, "--end", 2000], sequential, folder)]
        subprocess.run([given.build / "bin/tidemark-c++", "-O2", ROOT / "bench/sqlite_rows.cpp", "-lsqlite3",
                        "-o", folder / "rows"], check=True)
        yield ["1 µs events, of which 1% write to SQLite at commit", "`--sequential`",
               gain([folder / "rows", "--lps", 1024, "--end", 1500], sequential, folder)]

    with workplace() as folder:
        table(["Case", "Against", "Speed of the default mode"], rows(folder))


if __name__ == "__main__":
    main()

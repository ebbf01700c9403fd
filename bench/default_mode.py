"""The default mode against --sequential, on tiny events, on habits that are hard to speculate on, and on whole models.

A speed is the best time of --sequential over the best of the default mode.
"""

from collections.abc import Iterator
from pathlib import Path

from timing import Command, in_turn, parser_for, table, workplace

MICROSECOND = "--work 500"
HABITS = "bench/slow-habits"

# Each has its command, and whether it must run in parallel.
CASES: dict[str, tuple[str, bool]] = {
    "fine": ("bench/phold 2 8192 1500 0 0", True),
    "3,000 LPs": ("bench/phold 2 3000 3000 0 0", True),
    "fine, with one event in 10,000 sent at no delay": ("bench/phold 2 8192 1500 0 0 instant", True),
    "crowded": ("bench/phold 2 64 150000 0 0", False),
    "PCS": ("bin/tidemark-pcs", True),
    "An array of 6 MiB in each LP, 6 µs": (f"{HABITS} large_array --lps 64 --end 2000 --work 3000", True),
    "A map of 2 MiB in each LP, 1 µs": (f"{HABITS} small_nodes --lps 64 --tokens 8 --end 1500 {MICROSECOND}", True),
    "A vector that grows in each LP": (f"{HABITS} growing_state --lps 64 --tokens 8 --end 20000", False),
    "The same, 1 µs": (f"{HABITS} growing_state --lps 64 --tokens 8 --end 1500 {MICROSECOND}", True),
    "`std::pmr::list`, 1 µs": (f"{HABITS} default_resource --lps 1024 --end 800 {MICROSECOND}", True),
    "Copies of a `shared_ptr`, 1 µs": (f"{HABITS} shared_table --lps 4096 --end 200 {MICROSECOND}", True),
    "State in a global vector, 1 µs": (f"{HABITS} state_in_main --lps 4096 --end 200 {MICROSECOND}", True),
    "A global generator": (f"{HABITS} global_generator --lps 1024 --end 7000", False),
    "A global container": (f"{HABITS} global_container --lps 4096 --end 2500", False),
    "A foreign call in 1% of events": (f"{HABITS} foreign_call --lps 1024 --end 10000", False)}


def main() -> None:
    parser = parser_for(__doc__, runs=5)
    parser.add_argument("--case", action="append", choices=CASES, help="only this case")
    given = parser.parse_args()

    def rows(folder: Path) -> Iterator[list[str]]:
        for name in given.case or CASES:
            line, parallel = CASES[name]
            words = [given.build / line.split()[0], *line.split()[1:]]
            commands = [Command(words, {"TIDEMARK_SEQUENTIAL": 1}, watched=True),
                        Command(words, {"TIDEMARK_THREADS": given.threads}, watched=True, parallel=parallel)]
            base, own = (min(times, key=lambda one: one.wall) for times in in_turn(commands, given.runs, folder))
            yield [name, f"{base.wall / own.wall:.2f}", f"{own.parallel_share:.0%}",
                   f"{base.peak_memory >> 20}, {own.peak_memory >> 20}"]

    with workplace() as folder:
        table(["Case", "Speed", "Events run in parallel", "Peak MiB: `--sequential`, default"], rows(folder))


if __name__ == "__main__":
    main()

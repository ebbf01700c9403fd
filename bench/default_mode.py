"""The default mode against --sequential, on tiny events, on habits that are hard to speculate on, and on whole models.

A speed is the best time of --sequential over the best of the default mode. The machine's own limit is the speed of as
many sequential runs at once as there are threads, for virtual cores often share a real one.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from timing import Command, in_turn, parser_for, table, workplace

MICROSECOND = "--work 500"
HABITS = "bench/slow-habits"
AT_ONCE = 'for _ in $(seq "$0"); do "$@" >/dev/null 2>&1 & done; wait'


@dataclass(frozen=True)
class Case:
    line: str
    parallel: bool = True  # Its best run must have run mostly in parallel.
    lookahead: float = 0  # for a comparison with `conservative`


CASES = {
    "fine": Case("bench/phold 2 8192 1500 0 0", lookahead=0.1),
    "3,000 LPs": Case("bench/phold 2 3000 3000 0 0", lookahead=0.1),
    "fine, with one event in 10,000 sent at no delay": Case("bench/phold 2 8192 1500 0 0 instant"),
    "crowded": Case("bench/phold 2 64 150000 0 0", parallel=False),
    "PCS": Case("bin/tidemark-pcs"),
    "An array of 6 MiB in each LP, 6 µs": Case(f"{HABITS} large_array --lps 64 --end 2000 --work 3000"),
    "A map of 2 MiB in each LP, 1 µs": Case(f"{HABITS} small_nodes --lps 64 --tokens 8 --end 1500 {MICROSECOND}"),
    "A vector that grows in each LP": Case(f"{HABITS} growing_state --lps 64 --tokens 8 --end 20000", parallel=False),
    "The same, 1 µs": Case(f"{HABITS} growing_state --lps 64 --tokens 8 --end 1500 {MICROSECOND}"),
    "`std::pmr::list`, 1 µs": Case(f"{HABITS} default_resource --lps 1024 --end 800 {MICROSECOND}"),
    "Copies of a `shared_ptr`, 1 µs": Case(f"{HABITS} shared_table --lps 4096 --end 200 {MICROSECOND}"),
    "State in a global vector, 1 µs": Case(f"{HABITS} state_in_main --lps 4096 --end 200 {MICROSECOND}"),
    "A global generator": Case(f"{HABITS} global_generator --lps 1024 --end 7000", parallel=False),
    "A global container": Case(f"{HABITS} global_container --lps 4096 --end 2500", parallel=False),
    "A foreign call in 1% of events": Case(f"{HABITS} foreign_call --lps 1024 --end 10000", parallel=False)}


def main() -> None:
    parser = parser_for(__doc__, runs=5)
    parser.add_argument("--case", action="append", choices=CASES, help="only this case")
    given = parser.parse_args()
    serial: list[str] = []

    def row(name: str, case: Case, folder: Path) -> list[str]:
        words = [given.build / case.line.split()[0], *case.line.split()[1:]]
        threads: dict[str, object] = {"TIDEMARK_THREADS": given.threads}
        commands = [Command(words, {"TIDEMARK_SEQUENTIAL": 1}, watched=True), Command(words, threads, watched=True),
                    Command(["sh", "-c", AT_ONCE, given.threads, *words], {"TIDEMARK_SEQUENTIAL": 1}, exact=False)]
        if case.lookahead:
            told = {"TIDEMARK_SCHEDULER": "conservative", "TIDEMARK_LOOKAHEAD": case.lookahead}
            commands.append(Command(words, threads | told, parallel=True))
        base, own, at_once, *conservative = (min(times, key=lambda one: one.wall)
                                             for times in in_turn(commands, given.runs, folder))
        if case.parallel and own.parallel_share < 0.5:
            serial.append(name)
        return [name, f"{base.wall / own.wall:.2f}", "".join(f"{base.wall / one.wall:.2f}" for one in conservative),
                f"{given.threads * base.wall / at_once.wall:.2f}", f"{own.parallel_share:.0%}",
                f"{base.peak_memory >> 20}, {own.peak_memory >> 20}"]

    def rows(folder: Path) -> Iterator[list[str]]:
        return (row(name, CASES[name], folder) for name in given.case or CASES)

    with workplace() as folder:
        table(["Case", "Speed", "`conservative`", "The machine's limit", "Events run in parallel",
               "Peak MiB: `--sequential`, default"], rows(folder))
    if serial:
        sys.exit(f"These did not run in parallel: {'; '.join(serial)}")


if __name__ == "__main__":
    main()

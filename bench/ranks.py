"""Runs on ranks: their speed on long runs, their memory, and the bytes between them."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from timing import Command, in_turn, parser_for, speeds, table, workplace

LONG_RUNS = {"fine": "8192 6000 0 0", "printing": "8192 2400 0.35 0", "10 µs events": "1024 800 0 5000"}
MEBIBYTE = 1 << 20
LARGE_MODELS = [("plain", MEBIBYTE // 16), ("plain", MEBIBYTE), ("registry", MEBIBYTE), ("generator", MEBIBYTE)]


def on_ranks(ranks: int, words: Sequence[object], stats: Path | None = None) -> Command:
    mpirun = ["mpirun", "-np", ranks, "--oversubscribe", *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]
    return Command([*mpirun, *words], {"TIDEMARK_THREADS": 1, **({"TIDEMARK_STATS": stats} if stats else {})},
                   parallel=stats is None)


def main() -> None:
    given = parser_for(__doc__, runs=3).parse_args()
    phold = given.build / "bench/phold"

    def speed_rows(folder: Path) -> Iterator[list[str]]:
        for name, line in LONG_RUNS.items():
            yardstick = Command([given.build / "bench/phold-yardstick", 0, *line.split()])
            commands = [Command([phold, 0, *line.split()]), on_ranks(given.threads, [phold, 1, *line.split()])]
            sequential, ranks = speeds(yardstick, commands, given.runs, folder)
            yield [name, f"`{line}`", f"{ranks:.2f}", f"{ranks / sequential:.2f}"]

    def memory_rows(folder: Path) -> Iterator[list[str]]:
        for kind, size in LARGE_MODELS:
            words = [given.build / "tests/kernel/network/spread", kind, 1024, size, 100]
            commands = [Command(words, {"TIDEMARK_SEQUENTIAL": 1}, watched=True), on_ranks(4, words, folder / "stats")]
            sequential, ranks = in_turn(commands, 1, folder)
            stats = json.loads((folder / "stats").read_text())
            if stats["events_rolled_back"] == 0:
                sys.exit(f"{kind} did not roll back")
            yield [kind, str(size >> 10), f"{stats['peak_memory_of_any_rank'] / sequential[0].peak_memory:.0%}",
                   str(stats["bytes_between_ranks"] >> 20), f"{stats['state_bytes_between_ranks'] / MEBIBYTE:.1f}",
                   f"{sequential[0].wall / ranks[0].wall:.2f}"]

    with workplace() as folder:
        table(["Case", "LPS END PRINT_SHARE WORK_STEPS", "Over the yardstick", "Over `--sequential`"],
              speed_rows(folder))
        table(["Kind", "KiB an LP", "Largest rank's memory, over `--sequential`", "MiB between ranks",
               "Of those, LP state", "Speed"], memory_rows(folder))


if __name__ == "__main__":
    main()

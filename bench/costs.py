"""What a line, a start and an LP cost, and how much of the daemon a worker needs."""

import argparse
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cases import FINE, PRINTING, WIDE, Phold, pcs
from timing import (Command, children_of, daemons_of, in_turn, median_within, parser_for, processor_seconds, running,
                    table, timed, workplace)


def count_lines(output: Path) -> int:
    return output.read_bytes().count(b"\n")


def line_costs(given: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    """The processor time that `printing` takes beyond `fine`, which runs the same events under one scheduler."""
    model = given.build / "bench/phold"
    ways = {"glibc, under `--sequential`": 0, "1 thread and the daemon": 1,
            f"{given.threads} threads and the daemon": given.threads}
    commands = [replace(case.on(model, threads, TIDEMARK_SCHEDULER="bound"), exact=case is PRINTING)
                for threads in ways.values() for case in (PRINTING, FINE)]
    times = in_turn(commands, given.runs, folder)
    lines = count_lines(folder / "expected.out")
    costs = [[(loud.processor - silent.processor) / lines for loud, silent in zip(*times[at:at + 2])]
             for at in range(0, len(times), 2)]
    for name, cost in zip(ways, costs):
        share = median_within([own / glibc for own, glibc in zip(cost, costs[0])], ".2f")
        yield [name, f"{statistics.median(cost) * 1e9:.0f} ns", share]


def daemon_loads(given: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    """The daemon's processor time, against that of the workers which feed it."""
    def measure(command: Command) -> tuple[float, float]:
        daemon_seconds = model_seconds = 0.0
        with running(command, folder / "out") as process:
            for daemon in daemons_of(process, 0.005):
                with suppress(OSError, IndexError):  # It has just ended.
                    daemon_seconds, model_seconds = map(processor_seconds, (daemon, children_of(process.pid)[0]))
        if daemon_seconds == 0:
            sys.exit("cannot see the daemon in /proc")
        return daemon_seconds / count_lines(folder / "out"), model_seconds / daemon_seconds

    for name, command in {"PCS, 35% printing": pcs(given.build, given.threads, 0.35),
                          "printing": PRINTING.on(given.build / "bench/phold", given.threads)}.items():
        found = [measure(command) for _ in range(given.runs)]
        cost, workers = (statistics.median(figures[column] for figures in found) for column in (0, 1))
        yield [name, f"{cost * 1e9:.0f} ns", f"{workers:.0f}"]


def start_up(given: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    trivial = Phold("trivial", 2, 2, 1)
    for name, threads in {"`--sequential`": 0, f"{given.threads} threads": given.threads}.items():
        command = trivial.on(given.build / "bench/phold", threads)
        walls = [timed(command, folder / "out").wall for _ in range(5 * given.runs)]
        yield [name, f"{statistics.median(walls) * 1e3:.1f} ms"]


def note_peaks(parent: int, peaks: dict[int, int]) -> None:
    """Records the peak resident KiB of every process below `parent`."""
    with suppress(FileNotFoundError, ProcessLookupError):  # It has just ended.
        for child in children_of(parent):
            for line in Path(f"/proc/{child}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    peaks[child] = int(line.split()[1])
            note_peaks(child, peaks)


def memory(given: argparse.Namespace, folder: Path) -> Iterator[list[str]]:
    """The sum of the peaks of the model and its daemon, so shared pages count twice."""
    for case in (PRINTING, replace(PRINTING, name="printing, ten times as long", end=10 * PRINTING.end),
                 Phold("10,000 LPs", 10_000, 500), Phold("100,000 LPs", 100_000, 50), WIDE):
        peaks: dict[int, int] = {}
        with running(case.on(given.build / "bench/phold", given.threads), folder / "out") as process:
            while process.poll() is None:
                note_peaks(process.pid, peaks)
                time.sleep(0.005)
        if len(peaks) < 2:
            sys.exit("cannot see the model and its daemon in /proc")
        yield [case.name, f"{sum(peaks.values()) / 1024:.0f}"]


def main() -> None:
    given = parser_for(__doc__, runs=9).parse_args()
    with workplace() as folder:
        table(["A line through", "Processor time", "Over glibc's"], line_costs(given, folder))
        table(["Load", "Daemon's time for a line", "Workers that would fill its core"], daemon_loads(given, folder))
        table(["A trivial model that prints", "From start to end"], start_up(given, folder))
        table([f"Peak memory on {given.threads} threads, daemon included", "MiB"], memory(given, folder))


if __name__ == "__main__":
    main()

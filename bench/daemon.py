"""What a line costs the daemon, beside other builds of it: behind `printing`, and behind lanes that are full."""

import statistics
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cases import PRINTING
from timing import Command, daemons_of, median_within, parser_for, processor_seconds, running, table, timed, workplace


def behind_printing(model: Command, daemon: Path, output: Path) -> float:
    """The daemon's processor time."""
    seconds = 0.0
    with running(replace(model, variables={**model.variables, "TIDEMARK_OUTPUTD": daemon}), output) as process:
        for found in daemons_of(process, 0.005):
            with suppress(OSError):  # It has just ended.
                seconds = processor_seconds(found)
    return seconds


def behind_lanes(feeder: Path, lanes: int, daemon: Path, output: Path) -> float:
    """The wall time until all is written."""
    timed(Command([feeder, daemon, lanes]), output)
    return float(output.with_suffix(".err").read_text().split()[1])


def compare(name: str, measure: Callable[[Path, Path], float], daemons: list[Path], runs: int,
            output: Path) -> list[list[str]]:
    costs: dict[Path, list[float]] = {daemon: [] for daemon in daemons}
    checksums = set()
    for number in range(runs):
        for daemon in daemons[::1 if number % 2 == 0 else -1]:
            output.unlink(missing_ok=True)
            seconds = measure(daemon, output)
            text = output.read_bytes()
            checksums.add(zlib.crc32(text))
            costs[daemon].append(seconds / text.count(b"\n"))
    if len(checksums) != 1:
        sys.exit(f"the daemons did not write the same for {name}")
    return [[name, str(daemon), f"{statistics.median(cost) * 1e9:.0f} ns",
             median_within([own / first for own, first in zip(cost, costs[daemons[0]])], ".2f")]
            for daemon, cost in costs.items()]


def main() -> None:
    parser = parser_for(__doc__, runs=9)
    parser.add_argument("--against", type=Path, action="append", default=[], help="another tidemark-outputd")
    given = parser.parse_args()
    daemons = [*(path.resolve() for path in given.against), given.build / "bin/tidemark-outputd"]
    model = PRINTING.on(given.build / "bench/phold", given.threads)
    with workplace() as folder:
        table(["Fed by", "Daemon", "A line", "Over the first daemon's"], [
            *compare("`printing`", lambda daemon, out: behind_printing(model, daemon, out), daemons, given.runs,
                     folder / "out"),
            *compare("64 full lanes", lambda daemon, out: behind_lanes(given.build / "bench/lanes", 64, daemon, out),
                     daemons, given.runs, folder / "out")])


if __name__ == "__main__":
    main()

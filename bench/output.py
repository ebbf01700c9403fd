"""What committed output costs on PCS: overhead, delay and shared memory, as tables and an SVG plot.

Each round runs every case once, with a silent run after every third. A case's overhead is the median, over the rounds,
of its wall time over the mean of the silent runs on either side. Delay is from the model's printf to the line's arrival
through a pipe, so it includes the wait for GVT and bounds the delay from commit to write.
"""

import argparse
import json
import os
import random
import re
import statistics
import sys
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from plots import Series, panel, picture
from timing import Command, daemons_of, median_within, parser_for, processor_seconds, running, table, timed, workplace

CASES_BETWEEN_SILENT_RUNS = 3
SLICES = 20  # of a run, for the plot of delay


@dataclass(frozen=True)
class Case:
    name: str
    share: float
    peak: float = 0
    line: str = "float"
    printf: str = ""  # for bench/diverted_printf.c
    off: str = ""  # a variable that turns an optimisation off

    def unsafe(self) -> "Case":
        return replace(self, printf="unsafe")

    def text(self) -> tuple[float, float, str]:
        """What decides its output."""
        return self.share, self.peak, self.line


SILENT = Case("none", 0)
STEADY = [Case(f"{share:.0%}", share) for share in (0.01, 0.07, 0.12, 0.35)]
RATES = [*STEADY, Case("1% to 30% and back", 0.01, peak=0.3)]
HEAVY = STEADY[-1]
FORMATS = [replace(HEAVY, name="35%, integers", line="integer"),
           replace(HEAVY, name="35%, no arguments", line="nothing")]
SWITCHES = [replace(HEAVY, name="35%, no bloom filters", off="TIDEMARK_BLOOM_FILTERS"),
            replace(HEAVY, name="35%, no priority channel", off="TIDEMARK_PRIORITY_CHANNEL")]


@dataclass
class Bench:
    given: argparse.Namespace
    folder: Path
    checksums: dict[tuple[float, float, str], int] = field(default_factory=dict)

    def command(self, case: Case, sequential: bool = False) -> Command:
        build = self.given.build
        way = ["--sequential"] if sequential else ["--threads", self.given.threads]
        return Command([build / ("bench/pcs-diverted" if case.printf else "bin/tidemark-pcs"),
                        *way, "--lps", self.given.lps, "--end", self.given.end,
                        "--print-share", case.share, "--peak-share", case.peak, "--line", case.line,
                        "--stats", self.folder / "stats.json"],
                       {"PRINTF": case.printf, "TIDEMARK_OUTPUTD": build / "bin/tidemark-outputd",
                        **({case.off: 0} if case.off else {})})

    def timed(self, case: Case) -> dict[str, float]:
        """The numbers of --stats, and the wall time until all output is in its file."""
        output = self.folder / "out"
        wall = timed(self.command(case), output).wall
        stats = json.loads((self.folder / "stats.json").read_text())
        if not case.printf and zlib.crc32(output.read_bytes()) != self.checksums[case.text()]:
            sys.exit(f"the case {case.name} did not give the sequential output")
        if self.given.threads > 1 and stats["events_rolled_back"] == 0:
            sys.exit(f"the case {case.name} never rolled back; raise --end")
        if stats["events_run_alone"] != 0:
            sys.exit(f"in the case {case.name}, events ran alone because of {stats['run_alone_because']}")
        return {**stats, "wall": wall}

    def overheads(self, cases: list[Case]) -> dict[Case, list[dict[str, float]]]:
        found: dict[Case, list[dict[str, float]]] = {case: [] for case in cases}
        for case in {case.text(): case for case in (SILENT, *cases) if not case.printf}.values():
            timed(self.command(case, sequential=True), self.folder / "out")
            self.checksums[case.text()] = zlib.crc32((self.folder / "out").read_bytes())
        before = self.timed(SILENT)["wall"]
        dice = random.Random(1)
        for _ in range(self.given.runs):
            order = dice.sample(cases, len(cases))
            for first in range(0, len(order), CASES_BETWEEN_SILENT_RUNS):
                runs = [(case, self.timed(case)) for case in order[first:first + CASES_BETWEEN_SILENT_RUNS]]
                after = self.timed(SILENT)["wall"]
                for case, run in runs:
                    found[case].append({**run, "overhead": 100 * (2 * run["wall"] / (before + after) - 1)})
                before = after
        return found

    def delays(self, case: Case) -> list[tuple[float, float]]:
        """For each line: the share of the run that had passed when it was printed, and its delay in ms."""
        chunks: list[tuple[int, bytes]] = []
        with running(self.command(replace(case, printf="stamped")), self.folder / "out", piped=True) as process:
            assert process.stdout is not None
            while chunk := os.read(process.stdout.fileno(), 1 << 20):
                chunks.append((time.monotonic_ns(), chunk))
        lines: list[tuple[int, int]] = []
        unfinished = b""
        for arrival, chunk in chunks:
            whole, _, unfinished = (unfinished + chunk).rpartition(b"\n")
            lines += [(int(stamp), arrival) for stamp in re.findall(rb"@(\d+) +[\d.]+ s ", whole)]
        if len(lines) < SLICES:
            sys.exit(f"the case {case.name} printed too few lines; raise --end")
        first, last = min(lines)[0], max(lines)[0]
        return [((printed - first) / (last + 1 - first), (arrival - printed) / 1e6) for printed, arrival in lines]

    def watched(self, case: Case) -> tuple[float, float]:
        """The peak of shared memory in MiB, and the daemon's share of a core in percent, once it has started."""
        samples: list[tuple[float, float, int]] = []
        with running(self.command(case), self.folder / "out") as process:
            for daemon in daemons_of(process, 0.01):
                with suppress(OSError):  # It has just ended.
                    if size := device_bytes(daemon):
                        samples.append((time.perf_counter(), processor_seconds(daemon), size))
        if len(samples) < 2:
            sys.exit("the run was too short to watch its daemon; raise --end")
        (began, used_before, _), (ended, used, _) = samples[0], samples[-1]
        return max(size for _, _, size in samples) / (1 << 20), 100 * (used - used_before) / (ended - began)


def device_bytes(daemon: int) -> int:
    files = Path(f"/proc/{daemon}/fd").iterdir()
    return sum(512 * file.stat().st_blocks for file in files if "tidemark-device" in os.readlink(file))


def percentile_99(delays: list[tuple[float, float]], start: float = 0, end: float = 1) -> float:
    chosen = sorted(delay for when, delay in delays if start <= when < end)
    return chosen[len(chosen) * 99 // 100] if chosen else 0


def plot(overheads: Series, delays: Series) -> str:
    return picture(840, 350, [
        panel(50, "Overhead over a silent run (%)", "Events that print (%)", [1, 7, 12, 35], overheads),
        panel(470, "Delay of 99% of lines (ms)", "Wall time (% of the run)", [0, 25, 50, 75, 100], delays)])


def report_overheads(bench: Bench) -> Series:
    compared = [*RATES, *FORMATS]
    runs = bench.overheads([*(variant for case in compared for variant in (case, case.unsafe())), *SWITCHES])

    def median(case: Case, key: str = "overhead") -> float:
        return statistics.median(run[key] for run in runs[case])

    def overhead(case: Case) -> str:
        return median_within([run["overhead"] for run in runs[case]], ".1f")

    table(["Events that print", "Lines", "Seconds", "Overhead in % (95% interval)", "Unsafe stdio in % (95% interval)"],
          [[case.name, f"{median(case, 'records_committed'):.0f}", f"{median(case, 'wall'):.2f}", overhead(case),
            overhead(case.unsafe())] for case in compared])
    counts = ["records_cancelled", "records_skipped", "buckets_searched", "buckets_skipped"]
    table(["Case", "Overhead in % (95% interval)", "Daemon's CPU", *(f"`{key}`" for key in counts)],
          [[case.name, overhead(case), f"{bench.watched(case)[1]:.2f}%",
            *(f"{median(case, key):.0f}" for key in counts)] for case in (HEAVY, *SWITCHES)])
    return {"Tidemark": [(100 * case.share, median(case)) for case in STEADY],
            "unsafe stdio": [(100 * case.share, median(case.unsafe())) for case in STEADY]}


def report_rates(bench: Bench) -> None:
    table(["Events that print", "Overhead in % (95% interval)"],
          [[case.name, median_within([run["overhead"] for run in runs], ".1f")]
           for case, runs in bench.overheads(RATES).items()])


def report_delays(bench: Bench) -> Series:
    series: Series = {}
    rows = []
    for case in RATES:
        delays = bench.delays(case)
        memory, processor = bench.watched(case)
        parts = [percentile_99(delays), percentile_99(delays, 0, 1 / 3), percentile_99(delays, 2 / 3, 1)]
        rows.append([case.name, *(f"{delay:.1f} ms" for delay in parts), f"{memory:.2f} MiB", f"{processor:.2f}%"])
        series[case.name] = [(100 * (part + 0.5) / SLICES, percentile_99(delays, part / SLICES, (part + 1) / SLICES))
                             for part in range(SLICES)]
    memory, processor = bench.watched(SILENT)
    table(["Events that print", "Delay of 99% of lines", "In the first third", "In the last third", "Shared memory",
           "Daemon's CPU"], [*rows, ["none", "", "", "", f"{memory:.2f} MiB", f"{processor:.2f}%"]])
    return series


def main() -> None:
    parser = parser_for(__doc__, runs=5)
    parser.add_argument("--lps", type=int, default=1024, help="cells")
    parser.add_argument("--end", type=float, default=160, help="simulated seconds")
    parser.add_argument("--plot", type=Path, default=Path("output.svg"), help="where the plot goes")
    parser.add_argument("--rates", action="store_true", help="only the overhead at each rate, which takes many rounds")
    given = parser.parse_args()
    with workplace() as folder:
        bench = Bench(given, folder)
        if given.rates:
            return report_rates(bench)
        given.plot.write_text(plot(report_overheads(bench), report_delays(bench)))


if __name__ == "__main__":
    main()

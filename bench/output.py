"""What committed output costs on PCS: overhead, delay and shared memory, as tables and an SVG plot.

Each round runs every case once, with a silent run after every third. A case's overhead is the median, over the rounds,
of its wall time over the mean of the silent runs on either side. Delay is from the model's printf to the line's arrival
through a pipe, so it includes the wait for GVT and bounds the delay from commit to write.
"""

import argparse
import json
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

TIME_LIMIT_SECONDS = 600
ADDRESS_LIMIT_BYTES = 16 << 30
CASES_BETWEEN_SILENT_RUNS = 3
SLICES = 20  # of a run, for the plot of delay
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"]

Series = dict[str, list[tuple[float, float]]]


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

    @contextmanager
    def running(self, case: Case, out: int | IO[bytes]) -> Iterator["subprocess.Popen[bytes]"]:
        build = self.given.build.resolve()
        command = [build / ("bench/pcs-diverted" if case.printf else "bin/tidemark-pcs"),
                   "--threads", self.given.threads, "--lps", self.given.lps, "--end", self.given.end,
                   "--print-share", case.share, "--peak-share", case.peak, "--line", case.line,
                   "--stats", self.folder / "stats.json"]
        variables = {**os.environ, "PRINTF": case.printf, "TIDEMARK_OUTPUTD": str(build / "bin/tidemark-outputd"),
                     **({case.off: "0"} if case.off else {})}
        with (self.folder / "err").open("wb") as err, subprocess.Popen(
                ["timeout", str(TIME_LIMIT_SECONDS), *map(str, command)], stdin=subprocess.DEVNULL, stdout=out,
                stderr=err, env=variables) as process:
            yield process
        if process.returncode != 0:
            sys.exit(f"{process.args!r} ended with status {process.returncode}:\n{(self.folder / 'err').read_text()}")

    def timed(self, case: Case) -> dict[str, float]:
        """The numbers of --stats, and the wall time until all output is in its file."""
        output = self.folder / "out"
        output.unlink(missing_ok=True)
        with output.open("wb") as out:
            began = time.perf_counter()
            with self.running(case, out):
                pass
            wall = time.perf_counter() - began
        if not case.printf:
            checksum = zlib.crc32(output.read_bytes())
            if self.checksums.setdefault((case.share, case.peak, case.line), checksum) != checksum:
                sys.exit(f"two runs of the case {case.name} gave different output")
        return {**json.loads((self.folder / "stats.json").read_text()), "wall": wall}

    def overheads(self, cases: list[Case]) -> dict[Case, list[dict[str, float]]]:
        found: dict[Case, list[dict[str, float]]] = {case: [] for case in cases}
        before = self.timed(SILENT)["wall"]
        for turn in range(self.given.runs):
            order = cases[turn % len(cases):] + cases[:turn % len(cases)]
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
        with self.running(replace(case, printf="stamped"), subprocess.PIPE) as process:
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
        with (self.folder / "out").open("wb") as out, self.running(case, out) as process:
            while process.poll() is None:
                with suppress(OSError, IndexError):  # It has not started, or has just ended.
                    daemon = child_of(child_of(process.pid))
                    if size := device_bytes(daemon):
                        samples.append((time.perf_counter(), processor_seconds(daemon), size))
                time.sleep(0.01)
        if len(samples) < 2:
            sys.exit("the run was too short to watch its daemon; raise --end")
        (began, used_before, _), (ended, used, _) = samples[0], samples[-1]
        return max(size for _, _, size in samples) / (1 << 20), 100 * (used - used_before) / (ended - began)


def child_of(parent: int) -> int:
    return int(Path(f"/proc/{parent}/task/{parent}/children").read_text().split()[0])


def device_bytes(daemon: int) -> int:
    files = Path(f"/proc/{daemon}/fd").iterdir()
    return sum(512 * file.stat().st_blocks for file in files if "tidemark-device" in os.readlink(file))


def processor_seconds(process: int) -> float:
    return time.clock_gettime(~process << 3 | 2)  # the clock that clock_getcpuclockid gives on Linux


def percentile_99(delays: list[tuple[float, float]], start: float = 0, end: float = 1) -> float:
    chosen = sorted(delay for when, delay in delays if start <= when < end)
    return chosen[len(chosen) * 99 // 100] if chosen else 0


def panel(left: int, title: str, x_label: str, x_ticks: list[int], series: Series) -> str:
    width, height, top = 340, 220, 40
    values = [0, 1, *(y for points in series.values() for _, y in points)]
    step = next(s * 10 ** power for power in range(-1, 9) for s in (1, 2, 5)
                if (max(values) - min(values)) / (s * 10 ** power) <= 5)
    y_ticks = [step * tick for tick in range(int(min(values) // step), int(max(values) // step) + 2)]

    def x_of(x: float) -> float:
        return round(left + width * x / x_ticks[-1], 1)

    def y_of(y: float) -> float:
        return round(top + height * float(y_ticks[-1] - y) / float(y_ticks[-1] - y_ticks[0]), 1)

    def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "black") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'

    parts = [text(left + width / 2, 22, title), text(left + width / 2, top + height + 36, x_label)]
    parts += [text(x_of(tick), top + height + 16, str(tick)) for tick in x_ticks]
    for tick in y_ticks:
        parts += [f'<path d="M{left} {y_of(tick)}h{width}" stroke="#ddd"/>',
                  text(left - 6, y_of(tick) + 4, f"{tick:g}", "end")]
    for row, (colour, (name, points)) in enumerate(zip(COLOURS, series.items())):
        path = " ".join(f"{x_of(x)},{y_of(y)}" for x, y in points)
        parts += [f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>',
                  text(left + 120 * (row % 3), top + height + 58 + 16 * (row // 3), name, "start", colour)]
    return "\n".join(parts)


def plot(overheads: Series, delays: Series) -> str:
    return "\n".join([
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 840 350" font-family="sans-serif" font-size="12">',
        '<rect width="840" height="350" fill="white"/>',
        panel(50, "Overhead over a silent run (%)", "Events that print (%)", [1, 7, 12, 35], overheads),
        panel(470, "Delay of 99% of lines (ms)", "Wall time (% of the run)", [0, 25, 50, 75, 100], delays),
        "</svg>\n"])


def table(heading: list[str], rows: list[list[str]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)


def report_overheads(bench: Bench) -> Series:
    compared = [*RATES, *FORMATS]
    runs = bench.overheads([*(variant for case in compared for variant in (case, case.unsafe())), *SWITCHES])

    def median(case: Case, key: str = "overhead") -> float:
        return statistics.median(run[key] for run in runs[case])

    def overhead(case: Case) -> str:
        values = [run["overhead"] for run in runs[case]]
        return f"{median(case):.1f}% ({min(values):.1f} to {max(values):.1f})"

    table(["Events that print", "Lines", "Seconds", "Overhead (range)", "Unsafe stdio (range)"],
          [[case.name, f"{median(case, 'records_committed'):.0f}", f"{median(case, 'wall'):.2f}", overhead(case),
            overhead(case.unsafe())] for case in compared])
    counts = ["records_cancelled", "records_skipped", "buckets_searched", "buckets_skipped"]
    table(["Case", "Overhead (range)", "Daemon's CPU", *(f"`{key}`" for key in counts)],
          [[case.name, overhead(case), f"{bench.watched(case)[1]:.2f}%",
            *(f"{median(case, key):.0f}" for key in counts)] for case in (HEAVY, *SWITCHES)])
    return {"Tidemark": [(100 * case.share, median(case)) for case in STEADY],
            "unsafe stdio": [(100 * case.share, median(case.unsafe())) for case in STEADY]}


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


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build tree")
    parser.add_argument("--threads", type=int, default=2, help="threads of each run")
    parser.add_argument("--runs", type=int, default=5, help="rounds")
    parser.add_argument("--lps", type=int, default=1024, help="cells")
    parser.add_argument("--end", type=float, default=160, help="simulated seconds")
    parser.add_argument("--plot", type=Path, default=Path("output.svg"), help="where the plot goes")
    given = parser.parse_args()
    if given.runs < 1:
        parser.error("--runs must be at least 1")
    return given


def main() -> None:
    given = options()
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_LIMIT_BYTES, ADDRESS_LIMIT_BYTES))
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(given, Path(name))
        given.plot.write_text(plot(report_overheads(bench), report_delays(bench)))


if __name__ == "__main__":
    main()

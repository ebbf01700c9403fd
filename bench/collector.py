"""Measures the collector with real models, over loopback.

Throughput: the `printing` case is forwarded, and timed until the model exits, when every line is on the collector's
disk. The yardstick prints the same lines into a file. Runs alternate, the bytes must match, and the median counts.

Delay: a model prints the clock some hundred times a second, and each line is timed as it comes out of `tidemark tail`.
The clock is read before the line commits, so this is an upper bound on the delay from its commit.

Span: `tidemark tail` reads one hundredth of a long run by simulated time, and then all of it, from the page cache.
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def running(command: list[str], stdout: int | None = None, stderr: int | None = None,
            env: dict[str, str] | None = None) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, stdout=stdout, stderr=stderr, env=env) as process:
        try:
            yield process
        finally:
            process.terminate()


class Bench:
    def __init__(self, build: Path, folder: Path, endpoint: str, threads: int) -> None:
        self.build, self.folder, self.endpoint, self.threads = build, folder, endpoint, str(threads)

    def forwarding(self, name: str) -> dict[str, str]:
        return {**os.environ, "TIDEMARK_FORWARD": self.endpoint, "TIDEMARK_RUN": name,
                "TIDEMARK_SPOOL": str(self.folder / "spool")}

    def seconds(self, program: str, arguments: list[str], env: dict[str, str] | None = None) -> float:
        with open(self.folder / f"{program}.out", "wb") as out:
            start = time.perf_counter()
            subprocess.run([self.build / "bench" / program, *arguments], stdout=out, stderr=subprocess.PIPE, env=env,
                           check=True)
            return time.perf_counter() - start

    def throughput(self, end: int, repeats: int) -> None:
        case = ["8192", str(end), "0.35", "0"]
        expected = self.folder / "phold-yardstick.out"
        printed, collected = [], []
        for _ in range(repeats):
            printed.append(self.seconds("phold-yardstick", ["0", *case]))
            collected.append(self.seconds("phold", [self.threads, *case], self.forwarding("printing")))
            if not filecmp.cmp(expected, self.folder / "runs/printing/stdout", shallow=False):
                sys.exit("the collector's bytes are not the yardstick's")
            shutil.move(self.folder / "runs/printing", tempfile.mkdtemp(dir=self.folder))
        lines = expected.read_bytes().count(b"\n")
        yardstick, collector = (lines / statistics.median(times) for times in (printed, collected))
        print(f"throughput: {lines:,} lines; the yardstick prints {yardstick:,.0f} a second, "
              f"and the collector takes {collector:,.0f} ({collector / yardstick:.2f} times as many)")

    def span(self, end: int, repeats: int) -> None:
        self.seconds("phold", [self.threads, "8192", str(end), "0.35", "0"], self.forwarding("long"))
        run = self.folder / "runs/long"
        tail = [str(self.build / "bin/tidemark"), "tail", "--from", self.endpoint, "long"]
        since, until = end * 0.5, end * 0.51
        part = ["--since", str(since), "--until", str(until)]

        def seconds(options: list[str]) -> float:
            start = time.perf_counter()
            subprocess.run([*tail, *options], stdout=subprocess.DEVNULL, check=True)
            return time.perf_counter() - start

        text = subprocess.check_output([*tail, *part])
        times = [float(line.split()[0][2:]) for line in text.splitlines()]
        if not since <= times[0] < since + 0.01 or not until - 0.01 < times[-1] <= until:
            sys.exit("tail did not print the span")
        parts, wholes = zip(*((seconds(part), seconds(["-n", "all"])) for _ in range(repeats)))
        size = (run / "stdout").stat().st_size
        index = sum(file.stat().st_size for file in run.glob(".index*"))
        print(f"span: {statistics.median(parts):.3f} s for a hundredth of {size / (1 << 30):.2f} GiB, and "
              f"{statistics.median(wholes):.2f} s for all; the index is {index / size:.1%} of it")

    def delay(self, lines: int) -> None:
        follow = [str(self.build / "bin/tidemark"), "tail", "--from", self.endpoint, "--follow", "-n", "all", "stamps"]
        model = [str(self.build / "bench/stamps"), self.threads, str(lines)]
        with running(follow, stdout=subprocess.PIPE) as tail, running(model, env=self.forwarding("stamps")) as stamps:
            assert tail.stdout is not None
            delays = sorted((time.monotonic_ns() - int(line)) / 1e6 for line in tail.stdout)
            if stamps.wait() != 0 or len(delays) != lines:
                sys.exit(f"tail showed {len(delays)} lines of {lines}")
        print(f"delay: {lines:,} lines; median {statistics.median(delays):.1f} ms, "
              f"99% within {delays[(lines * 99 - 1) // 100]:.1f} ms, longest {delays[-1]:.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build", help="the build tree")
    parser.add_argument("--dir", type=Path, help="a folder on the disk to measure (default: the build tree)")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--end", type=int, default=600, help="the end time of the printing case")
    parser.add_argument("--lines", type=int, default=5000, help="how many lines to time")
    parser.add_argument("--span", type=int, metavar="END", help="only read by time, from a run with this end time")
    options = parser.parse_args()
    build = options.build.resolve()
    with tempfile.TemporaryDirectory(dir=options.dir or build) as folder:
        collect = [str(build / "bin/tidemark"), "collect", "--listen", "127.0.0.1:*", "--dir", f"{folder}/runs"]
        with running(collect, stderr=subprocess.PIPE, env={**os.environ, "TIDEMARK_LOG": "info"}) as collector:
            assert collector.stderr is not None
            greeting = collector.stderr.readline().decode()
            if "listening on" not in greeting:
                sys.exit(greeting)
            bench = Bench(build, Path(folder), greeting.split()[-1], options.threads)
            if options.span:
                return bench.span(options.span, options.repeats)
            bench.throughput(options.end, options.repeats)
            bench.delay(options.lines)


if __name__ == "__main__":
    main()

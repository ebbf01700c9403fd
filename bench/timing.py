"""What the benchmarks share: commands that run under limits and in turn, and tables."""

import argparse
import filecmp
import json
import math
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

TIME_LIMIT_SECONDS = 90
PEER_TIME_LIMIT_SECONDS = 15
STATUS_TIMED_OUT = 124
ADDRESS_LIMIT_BYTES = 16 << 30


@dataclass(frozen=True)
class Command:
    words: Sequence[object]
    variables: Mapping[str, object] = field(default_factory=dict)
    exact: bool = True  # whether its output must be that of the first command
    may_hang: bool = False  # as ROOT-Sim sometimes does at its end; such a run is left out
    parallel: bool = False  # Most of its events must run in parallel, in most of its runs.
    watched: bool = False  # Its statistics are read even so.


@dataclass(frozen=True)
class Times:
    wall: float
    processor: float  # of all its processes
    ended: bool
    parallel_share: float = 0  # These two are from its statistics.
    peak_memory: int = 0


def parser_for(description: str | None, runs: int) -> argparse.ArgumentParser:
    def positive(text: str) -> int:
        if int(text) < 1:
            raise argparse.ArgumentTypeError("must be at least 1")
        return int(text)

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--build", type=lambda text: Path(text).resolve(), default="build", help="the build tree")
    parser.add_argument("--threads", type=positive, default=2, help="threads, or ranks, of a parallel run")
    parser.add_argument("--runs", type=positive, default=runs, help="rounds")
    return parser


@contextmanager
def workplace() -> Iterator[Path]:
    """Limits the memory of all that is started from here on, and gives a folder for its output."""
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_LIMIT_BYTES, ADDRESS_LIMIT_BYTES))
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@contextmanager
def running(command: Command, output: Path, piped: bool = False) -> Iterator["subprocess.Popen[bytes]"]:
    """Waits for the command at the end of the block, and exits if it failed."""
    errors = output.with_suffix(".err")
    variables = {**os.environ, **{name: str(value) for name, value in command.variables.items()}}
    limit = PEER_TIME_LIMIT_SECONDS if command.may_hang else TIME_LIMIT_SECONDS
    words = ["timeout", "--kill-after=5", str(limit), *map(str, command.words)]
    with output.open("wb") as out, errors.open("wb") as err, subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE if piped else out, stderr=err, cwd=output.parent,
            env=variables) as process:
        yield process
    if process.returncode != 0 and not (command.may_hang and process.returncode == STATUS_TIMED_OUT):
        sys.exit(f"{process.args!r} ended with status {process.returncode}:\n{errors.read_text()}")


def with_statistics(times: Times, path: Path) -> Times:
    stats = json.loads(path.read_text())
    if "runs_side_by_side" in stats:
        share = (stats["runs_side_by_side"] + stats["runs_on_other_ranks"]) / stats["runs"]
    elif stats["threads"] == 1:
        share = 0
    else:
        share = 1 - (stats["events_run_alone"] + stats["events_on_one_thread"]) / stats["events_committed"]
    return replace(times, parallel_share=share, peak_memory=stats["peak_memory"])


def timed(command: Command, output: Path) -> Times:
    def processor() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    output.unlink(missing_ok=True)
    stats = output.with_suffix(".json") if command.parallel or command.watched else None
    if stats:
        command = replace(command, variables={**command.variables, "TIDEMARK_STATS": stats})
    used, began = processor(), time.perf_counter()
    with running(command, output) as process:
        pass
    times = Times(time.perf_counter() - began, processor() - used, process.returncode == 0)
    return with_statistics(times, stats) if stats else times


def in_turn(commands: Sequence[Command], runs: int, folder: Path) -> list[list[Times]]:
    """Each command's times, round by round. A run is slower after some others, so they change places."""
    dice = random.Random(1)
    found: list[list[Times]] = [[] for _ in commands]
    timed(commands[0], folder / "expected.out")
    for _ in range(runs):
        for command, times in dice.sample(list(zip(commands, found)), len(commands)):
            times.append(timed(command, folder / "actual.out"))
            filecmp.clear_cache()
            for suffix in (".out", ".err") if command.exact else ():
                if not filecmp.cmp(folder / f"expected{suffix}", folder / f"actual{suffix}", shallow=False):
                    sys.exit(f"{command} did not give the output of {commands[0]}")
    for command, times in zip(commands, found):
        if command.parallel and statistics.median(one.parallel_share for one in times) < 0.5:
            sys.exit(f"{command} did not run in parallel")
    return found


def speeds(base: Command, commands: Sequence[Command], runs: int, folder: Path) -> list[float]:
    """For each command, the median of the base's wall time over its own in the same round. 0 if none ended."""
    bases, *others = in_turn([base, *commands], runs, folder)
    return [statistics.median([first.wall / own.wall for first, own in zip(bases, times) if own.ended] or [0])
            for times in others]


def median_within(values: Sequence[float], form: str) -> str:
    """The median, and the ranks between which the true one lies with 95% confidence, or all if they are few."""
    ranked = sorted(values)
    outside = max(math.floor((len(ranked) - 1.96 * math.sqrt(len(ranked))) / 2), 0)
    return f"{statistics.median(ranked):{form}} ({ranked[outside]:{form}} to {ranked[-1 - outside]:{form}})"


def children_of(parent: int) -> list[int]:
    return [int(child) for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split()]


def processor_seconds(process: int) -> float:
    return time.clock_gettime(~process << 3 | 2)  # the clock that clock_getcpuclockid gives on Linux


def daemons_of(process: "subprocess.Popen[bytes]", period: float) -> Iterator[int]:
    """The daemon of a command from `running`, every so often while it lives."""
    while process.poll() is None:
        daemon = None
        with suppress(OSError, IndexError):  # It has not started, or has just ended.
            daemon = children_of(children_of(process.pid)[0])[0]
        if daemon is not None:
            yield daemon
        time.sleep(period)


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("|", " | ".join(heading), "|\n" + "|---" * len(heading) + "|", flush=True)
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
    print(flush=True)

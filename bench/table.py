"""Prints the benchmark table: the yardstick's wall time over each engine's. docs/performance.md has the method."""

import argparse
import filecmp
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

TIME_LIMIT_SECONDS = 90
ADDRESS_LIMIT_BYTES = 16 << 30


@dataclass(frozen=True)
class Case:
    name: str
    lps: int
    end: int
    print_share: float
    work_steps: int

    def arguments(self) -> list[str]:
        return [str(value) for value in (self.lps, self.end, self.print_share, self.work_steps)]


CASES = [
    Case("fine", 8192, 600, 0, 0),
    Case("printing", 8192, 600, 0.35, 0),
    Case("crowded", 64, 40000, 0, 0),
    Case("wide", 1000000, 5, 0, 0),
    Case("1 µs events", 8192, 200, 0, 500),
    Case("10 µs events", 1024, 200, 0, 5000),
]


@dataclass(frozen=True)
class Engine:
    name: str
    command: Callable[[Case], list[str]]
    exact: bool  # whether its output must be the yardstick's
    most_lps: int = sys.maxsize


def phold(name: str, program: Path, threads: int, exact: bool = True, launcher: tuple[str, ...] = ()) -> Engine:
    return Engine(name, lambda case: [*launcher, str(program.resolve()), str(threads), *case.arguments()], exact)


def ross(program: Path, launcher: tuple[str, ...]) -> Engine:
    def command(case: Case) -> list[str]:
        return [*launcher, str(program.resolve()), "--synch=3", f"--lps={case.lps}", f"--end={case.end}",
                f"--print-share={case.print_share}", f"--work-steps={case.work_steps}", "--tw-output=1"]
    return Engine("ROSS", command, exact=False)


def start(command: list[str], output: Path) -> "subprocess.Popen[bytes]":
    with output.open("wb") as out, output.with_suffix(".err").open("wb") as err:
        return subprocess.Popen(["timeout", "--kill-after=5", str(TIME_LIMIT_SECONDS), *command], stdout=out,
                                stderr=err, stdin=subprocess.DEVNULL, cwd=output.parent)


def finish(process: "subprocess.Popen[bytes]", output: Path) -> None:
    if process.wait() != 0:
        sys.exit(f"{process.args!r} ended with status {process.returncode}:\n{output.with_suffix('.err').read_text()}")


def seconds(command: list[str], output: Path) -> float:
    output.unlink(missing_ok=True)
    began = time.perf_counter()
    finish(start(command, output), output)
    return time.perf_counter() - began


def ratios(yardstick: Engine, engines: list[Engine], case: Case, runs: int, folder: Path) -> list[float]:
    """Each engine's median ratio to the yardstick's run of the same round."""
    rounds: list[list[float]] = [[] for _ in engines]
    for _ in range(runs):
        base = seconds(yardstick.command(case), folder / "expected.out")
        for engine, found in zip(engines, rounds):
            found.append(base / seconds(engine.command(case), folder / "actual.out"))
            for suffix in (".out", ".err") if engine.exact else ():
                if not filecmp.cmp(folder / f"expected{suffix}", folder / f"actual{suffix}", shallow=False):
                    sys.exit(f"{engine.name} did not give the yardstick's output in the case {case.name}")
    return [statistics.median(found) for found in rounds]


def note_peaks(parent: int, peaks: dict[int, int]) -> None:
    """Records the peak resident KiB of every process below `parent`."""
    try:
        for child in map(int, Path(f"/proc/{parent}/task/{parent}/children").read_text().split()):
            for line in Path(f"/proc/{child}/status").read_text().splitlines():
                if line.startswith("VmHWM:"):
                    peaks[child] = int(line.split()[1])
            note_peaks(child, peaks)
    except (FileNotFoundError, ProcessLookupError):
        pass  # It has just ended.


def peak_mebibytes(command: list[str], output: Path) -> float:
    """The sum of the peaks of the model and its daemon, so shared pages count twice."""
    peaks: dict[int, int] = {}
    process = start(command, output)
    while process.poll() is None:
        note_peaks(process.pid, peaks)
        time.sleep(0.005)
    finish(process, output)
    if len(peaks) < 2:
        sys.exit("cannot see the model and its daemon in /proc")
    return sum(peaks.values()) / 1024


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build tree")
    parser.add_argument("--threads", type=int, default=2, help="threads, or ranks, of each parallel engine")
    parser.add_argument("--runs", type=int, default=5, help="rounds for each case")
    parser.add_argument("--case", action="append", choices=[case.name for case in CASES], help="only this case")
    parser.add_argument("--rootsim", type=Path, help="bench/phold.c, built against ROOT-Sim 3")
    parser.add_argument("--ross", type=Path, help="bench/phold_ross.c, built against ROSS")
    return parser.parse_args()


def main() -> None:
    given = options()
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_LIMIT_BYTES, ADDRESS_LIMIT_BYTES))
    mpirun = ("mpirun", "-np", str(given.threads), *(["--allow-run-as-root"] if os.geteuid() == 0 else []))
    model = given.build / "bench/phold"
    yardstick = phold("yardstick", given.build / "bench/phold-yardstick", 0)
    parallel = phold(f"{given.threads} threads", model, given.threads)
    engines = [phold("--sequential", model, 0), parallel]
    if shutil.which("mpirun") and (given.build / "lib/libtidemark-mpi.so").exists():
        engines.append(phold(f"{given.threads} ranks", model, 1, launcher=mpirun))
    if given.rootsim:
        # With a million LPs it aborts under the limit on memory.
        engines.append(replace(phold("ROOT-Sim 3", given.rootsim, given.threads, exact=False), most_lps=100_000))
    if given.ross:
        engines.append(ross(given.ross, mpirun))

    print("| Case | LPS END PRINT_SHARE WORK_STEPS |", " | ".join(engine.name for engine in engines), "|")
    print("|---" * (2 + len(engines)) + "|", flush=True)
    cases = [case for case in CASES if not given.case or case.name in given.case]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in cases:
            able = [engine for engine in engines if case.lps <= engine.most_lps]
            found = dict(zip(able, ratios(yardstick, able, case, given.runs, folder)))
            cells = [f"{found[engine]:.2f}" if engine in found else "not run" for engine in engines]
            print(f"| {case.name} | `{' '.join(case.arguments())}` |", " | ".join(cells), "|", flush=True)
        print(f"\n| Peak memory on {parallel.name}, daemon included | MiB |\n|---|---|")
        for case in cases:
            longer = [replace(case, name="printing, ten times as long", end=10 * case.end)]
            for run in [case, *longer] if case.name == "printing" else [case] if case.name == "wide" else []:
                print(f"| {run.name} | {peak_mebibytes(parallel.command(run), folder / 'actual.out'):.0f} |")


if __name__ == "__main__":
    main()

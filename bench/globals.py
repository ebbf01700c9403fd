"""What shared globals cost: PCS with its statistics in globals or in a central LP, and instrumented PHOLD.

A figure is a wall time over the baseline's in the same round, as the median of the rounds and their quartiles. Every
other round runs in the reverse order, and every run must give the bytes of its sequential run.
"""

import argparse
import filecmp
import resource
import statistics
import sys
import tempfile
from pathlib import Path

from table import ADDRESS_LIMIT_BYTES, CASES, seconds

PCS_CELLS = 1024


def time_ratios(baseline: list[str], others: list[list[str]], sequential: list[str], runs: int) -> list[str]:
    """One cell of a table for each of `others`."""
    commands = [baseline, *others]
    times: list[list[float]] = [[] for _ in commands]
    with tempfile.TemporaryDirectory() as name:
        expected, actual = Path(name, "expected.out"), Path(name, "actual.out")
        seconds(sequential, expected)
        for turn in range(runs):
            for command, found in list(zip(commands, times))[::-1 if turn % 2 else 1]:
                found.append(seconds(command, actual))
                if command is not baseline and not filecmp.cmp(expected, actual, shallow=False):
                    sys.exit(f"{command!r} did not give the sequential output")
    cells = []
    for found in times[1:]:
        low, median, high = statistics.quantiles([own / base for own, base in zip(found, times[0])], method="inclusive")
        cells.append(f"{median:.2f} ({low:.2f} to {high:.2f})")
    return cells


def compare_statistics(given: argparse.Namespace) -> None:
    def pcs(keeping: str, *mode: str) -> list[str]:
        lps = PCS_CELLS + (1 if keeping == "central" else 0)
        return [str(given.build / "bin/tidemark-pcs"), "--lps", str(lps), "--end", str(given.end),
                "--statistics", keeping, *(mode or ("--threads", str(given.threads)))]

    cells = time_ratios(pcs("none"), [pcs("globals"), pcs("central")], pcs("globals", "--sequential"), given.runs)
    print("| PCS keeps its statistics | Time, over that with none |\n|---|---|")
    print(f"| In globals | {cells[0]} |\n| In a central LP | {cells[1]} |\n", flush=True)


def compare_instrumentation(given: argparse.Namespace) -> None:
    print("| PHOLD | Time, over that with `--no-instrument` |\n|---|---|")
    for case in (case for case in CASES if not given.case or case.name in given.case):
        plain, instrumented, sequential = (
            [str(given.build / "bench" / program), str(threads), *case.arguments()]
            for program, threads in (("phold-uninstrumented", given.threads), ("phold", given.threads), ("phold", 0)))
        print(f"| {case.name} | {time_ratios(plain, [instrumented], sequential, given.runs)[0]} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=lambda path: Path(path).resolve(), default="build", help="the build tree")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=11, help="rounds for each case, at least 2")
    parser.add_argument("--end", type=float, default=160, help="PCS's simulated seconds")
    parser.add_argument("--case", action="append", choices=["pcs", *(case.name for case in CASES)],
                        help="only this case")
    given = parser.parse_args()
    if given.runs < 2:
        parser.error("--runs must be at least 2")
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_LIMIT_BYTES, ADDRESS_LIMIT_BYTES))
    if not given.case or "pcs" in given.case:
        compare_statistics(given)
    if given.case != ["pcs"]:
        compare_instrumentation(given)


if __name__ == "__main__":
    main()

"""Prints the benchmark table: the yardstick's wall time over each engine's. docs/performance.md has the method."""

import argparse
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from cases import BETWEEN, SIX, VARIANTS, Phold, pcs
from plots import bars
from timing import Command, parser_for, speeds, table, workplace


@dataclass(frozen=True)
class Engine:
    name: str
    command: Callable[[Phold], Command | None]  # None for a case that it cannot run
    plotted: bool = True


def engines_for(given: argparse.Namespace) -> list[Engine]:
    mpirun = ["mpirun", "-np", given.threads, *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]
    model = given.build / "bench/phold"

    def rootsim(case: Phold) -> Command | None:
        # With a million LPs it aborts under the limit on memory.
        words = case.on(given.rootsim.resolve(), given.threads).words
        return Command(words, exact=False, may_hang=True) if case.lps < 1e5 else None

    def ross(case: Phold) -> Command | None:
        return None if case.variant else Command(
            [*mpirun, given.ross.resolve(), "--synch=3", f"--lps={case.lps}", f"--end={case.end}",
             f"--print-share={case.print_share}", f"--work-steps={case.work_steps}", "--tw-output=1"], exact=False)

    engines = [Engine("--sequential", lambda case: case.on(model, 0)),
               Engine(f"Tidemark, {given.threads} threads", lambda case: case.on(model, given.threads))]
    if shutil.which("mpirun") and (given.build / "lib/libtidemark-mpi.so").exists() and not given.between:
        engines.append(Engine(f"{given.threads} ranks",
                              lambda case: Command([*mpirun, *case.on(model, 1).words], parallel=case.pays_in_parallel),
                              plotted=False))
    if given.rootsim:
        engines.append(Engine(f"ROOT-Sim 3, {given.threads} threads", rootsim))
    if given.ross:
        engines.append(Engine(f"ROSS, {given.threads} ranks", ross))
    return engines


def main() -> None:
    parser = parser_for(__doc__, runs=5)
    parser.add_argument("--case", action="append", choices=[case.name for case in (*SIX, *VARIANTS)] + ["PCS"],
                        help="only this case")
    parser.add_argument("--between", action="store_true", help="run sizes and shares between the cases instead")
    parser.add_argument("--rootsim", type=Path, help="bench/phold.c, built against ROOT-Sim 3")
    parser.add_argument("--ross", type=Path, help="bench/phold_ross.c, built against ROSS")
    parser.add_argument("--plot", type=Path, help="where a plot goes, as SVG")
    given = parser.parse_args()
    engines = engines_for(given)
    chosen = [case for case in (*SIX, *VARIANTS) if not given.case or case.name in given.case]
    plotted: dict[str, list[float | None]] = {}

    def rows(folder: Path) -> Iterator[list[str]]:
        for case in BETWEEN if given.between else chosen:
            commands = [engine.command(case) for engine in engines]
            yardstick = case.on(given.build / "bench/phold-yardstick", 0)
            found = speeds(yardstick, [command for command in commands if command], given.runs, folder)
            cells = [found.pop(0) if command else None for command in commands]
            plotted[case.name] = [cell for cell, engine in zip(cells, engines) if engine.plotted]
            yield [case.name, f"`{' '.join(case.arguments())}`",
                   *(f"{cell:.2f}" if cell else "not run" for cell in cells)]

    with workplace() as folder:
        table(["Case", "LPS END PRINT_SHARE WORK_STEPS", *(engine.name for engine in engines)], rows(folder))
        if not given.between and (not given.case or "PCS" in given.case):
            speed, = speeds(pcs(given.build, 0), [pcs(given.build, given.threads)], given.runs, folder)
            print(f"PCS on {given.threads} threads runs at {speed:.2f} times the speed of --sequential.")
    if given.plot:
        names = [engine.name for engine in engines if engine.plotted]
        given.plot.write_text(bars("Speed, with the yardstick at 1 (higher is faster)", names, plotted))


if __name__ == "__main__":
    main()

"""What shared globals cost: PCS with its statistics in globals or in a central LP, and instrumented PHOLD.

A figure is a wall time over the baseline's in the same round, as the median of the rounds and its 95% interval.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cases import SIX
from timing import Command, Times, in_turn, median_within, parser_for, table, workplace

PCS_CELLS = 1024


def ratio(times: list[Times], baseline: list[Times]) -> str:
    return median_within([own.wall / base.wall for own, base in zip(times, baseline)], ".3f")


def main() -> None:
    parser = parser_for(__doc__, runs=11)
    parser.add_argument("--end", type=float, default=160, help="PCS's simulated seconds")
    parser.add_argument("--case", action="append", choices=["PCS", *(case.name for case in SIX)], help="only this case")
    given = parser.parse_args()

    def pcs(keeping: str) -> Command:
        return Command([given.build / "bin/tidemark-pcs", "--lps", PCS_CELLS + (keeping == "central"), "--end",
                        given.end, "--statistics", keeping, "--threads", given.threads], parallel=True)

    def pcs_rows(folder: Path) -> Iterator[list[str]]:
        commands = [pcs("globals"), replace(pcs("none"), exact=False), pcs("central")]
        in_globals, none, central = in_turn(commands, given.runs, folder)
        yield ["In globals", ratio(in_globals, none)]
        yield ["In a central LP", ratio(central, none)]

    def phold_rows(folder: Path) -> Iterator[list[str]]:
        for case in (case for case in SIX if not given.case or case.name in given.case):
            commands = [case.on(given.build / "bench" / program, given.threads)
                        for program in ("phold", "phold-uninstrumented")]
            yield [case.name, ratio(*in_turn(commands, given.runs, folder))]

    with workplace() as folder:
        if not given.case or "PCS" in given.case:
            table(["PCS keeps its statistics", "Time, over that with none"], pcs_rows(folder))
        if given.case != ["PCS"]:
            table(["PHOLD", "Time, over that with `--no-instrument`"], phold_rows(folder))


if __name__ == "__main__":
    main()

"""Every scheduler on three uneven loads and the six PHOLD cases, as its speed over that of --sequential."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cases import SIX
from timing import Command, parser_for, speeds, table, workplace

WAYS: dict[str, dict[str, object]] = {
    "One thread": {"TIDEMARK_THREADS": 1},
    "Fixed binding": {"TIDEMARK_SCHEDULER": "bound", "TIDEMARK_REBIND": "off"},
    "Rebinding": {"TIDEMARK_SCHEDULER": "bound"},
    "`shared`": {"TIDEMARK_SCHEDULER": "shared"},
    "`windowed`": {"TIDEMARK_SCHEDULER": "windowed"},
    "`auto`": {}}
UNEVEN = {
    "Traffic, hot region": "bin/tidemark-traffic --hot highwater --balanced --interarrival 3 --fuel --end 7200",
    "moving hot spot": "bench/uneven moving 1024 160 2000",
    "few LPs, long events": "bench/uneven few 6 600 50000"}


def main() -> None:
    parser = parser_for(__doc__, runs=5)
    parser.add_argument("--case", action="append", choices=[*UNEVEN, *(case.name for case in SIX)],
                        help="only this case")
    given = parser.parse_args()
    loads = {name: Command([given.build / line.split()[0], *line.split()[1:]], parallel=True)
             for name, line in UNEVEN.items()}
    loads |= {case.name: case.on(given.build / "bench/phold", given.threads) for case in SIX}

    def rows(folder: Path) -> Iterator[list[str]]:
        for name in given.case or loads:
            load = loads[name]
            ways = [replace(load, variables={"TIDEMARK_THREADS": given.threads, **way},
                            parallel="TIDEMARK_SCHEDULER" in way if way else load.parallel) for way in WAYS.values()]
            sequential = replace(load, variables={"TIDEMARK_SEQUENTIAL": 1}, parallel=False)
            found = speeds(sequential, ways, given.runs, folder)
            yield [name, *(f"{speed:.2f}" for speed in found), f"{found[-1] / max(found[:-1]):.0%}"]

    with workplace() as folder:
        table(["Load", *WAYS, "`auto` over the best other"], rows(folder))


if __name__ == "__main__":
    main()

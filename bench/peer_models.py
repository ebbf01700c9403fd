"""Times models of ROSS and WARPED2: the best mode of their own engine over Tidemark's default mode.

A folder holds each model twice: NAME built against its own engine, and NAME-tidemark. Its other files are the input.
"""

import os
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from timing import Command, in_turn, parser_for, table, timed, workplace


@dataclass(frozen=True)
class Model:
    name: str
    arguments: str
    lps_per_rank: tuple[str, int] | None = None  # ROSS's option for that, and the total

    def words(self, ranks: int = 1) -> list[str]:
        share = [f"--{self.lps_per_rank[0]}={self.lps_per_rank[1] // ranks}"] if self.lps_per_rank else []
        return self.arguments.split() + share


ROSS = [
    Model("phold", "--mean=2 --end=400", ("nlp", 4096)),
    Model("airport", "--end=25000"),
    Model("qhold", "--end=1.5e13", ("nlp_per_pe", 16)),
    Model("qhold_fp", "--end=6000", ("nlp_per_pe", 16)),
    Model("disksim", "--end=43800", ("nlp", 20000)),
    Model("raid", "--end=800000 --nfs=64"),
    Model("wifi", "--end=20000", ("nlp", 64)),
    Model("torus", "--end=1200 --mem_factor=1"),
    Model("phold-delta", "--end=70", ("nlp", 64)),
]
WARPED2 = [
    Model("phold", "--max-sim-time 600"),
    Model("airport", "--max-sim-time 600"),
    Model("pcs", "--max-sim-time 300 -x 40 -y 40"),
    Model("traffic", "--max-sim-time 600"),
    Model("epidemic", "--max-sim-time 1000 -m epidemic.config"),
    Model("volcano", "--max-sim-time 5"),
    Model("wildfire", "--max-sim-time 155"),
    Model("sandpile", "--max-sim-time 4000 -d 200"),
    Model("synthetic", "--max-sim-time 10 --num-nodes 350"),
    Model("neuron", "--max-sim-time 10 --connection-threshold 0.35"),
    Model("pandemic", "--max-sim-time 2400 -m input.json -o output.json"),
]


def ross_modes(program: Path, model: Model, cores: int) -> dict[str, list[object]]:
    mpirun = ["mpirun", "-np", cores, *(["--allow-run-as-root"] if os.geteuid() == 0 else [])]
    common = ["--extramem=20000"]
    return {"sequential": [program, "--synch=1", *common, *model.words()],
            "conservative": [*mpirun, program, "--synch=2", *common, *model.words(cores)],
            "optimistic": [*mpirun, program, "--synch=3", *common, *model.words(cores)]}


# Time Warp has a manager thread beside its workers.
def warped2_modes(program: Path, model: Model, cores: int) -> dict[str, list[object]]:
    modes: dict[str, list[object]] = {"sequential": [program, "--simulation-type", "sequential", *model.words()]}
    for workers in {max(cores - 1, 1), cores}:
        modes[f"Time Warp on {workers}"] = [program, "--time-warp-worker-threads", workers,
                                            "--time-warp-scheduler-count", workers, *model.words()]
    return modes


def best_of(modes: dict[str, list[object]], folder: Path) -> str:
    """Each mode runs once, and is stopped when it has lost. So is one that fails."""
    best = "sequential"
    least = timed(Command(modes[best]), folder / "trial.out").wall
    for name, words in modes.items():
        if name == "sequential":
            continue
        script = ["sh", "-c", '"$@" && echo > ended; true', "sh", "timeout", "--kill-after=2", f"{least:.2f}"]
        (folder / "ended").unlink(missing_ok=True)
        wall = timed(Command([*script, *words]), folder / "trial.out").wall
        if (folder / "ended").exists() and wall < least:
            best, least = name, wall
    return best


def main() -> None:
    parser = parser_for(__doc__, runs=3)
    parser.add_argument("--ross", type=Path, help="the folder of ROSS's models")
    parser.add_argument("--warped2", type=Path, help="the folder of WARPED2's")
    parser.add_argument("--model", action="append", help="only this model")
    given = parser.parse_args()
    engines = [engine for engine in (("ROSS", given.ross, ROSS, ross_modes),
                                     ("WARPED2", given.warped2, WARPED2, warped2_modes)) if engine[1]]
    if not engines:
        parser.error("give --ross or --warped2")
    ratios: list[float] = []

    def rows(folder: Path) -> Iterator[list[str]]:
        for engine, programs, models, modes_of in engines:
            here = folder / engine
            here.mkdir()
            for path in programs.resolve().iterdir():
                (here / path.name).symlink_to(path)
            for model in (model for model in models if not given.model or model.name in given.model):
                modes = modes_of(here / model.name, model, given.threads)
                best = best_of(modes, here)
                # WARPED2's PHOLD takes its seeds from the system.
                ours = Command([here / f"{model.name}-tidemark", *model.words()], {"TIDEMARK_THREADS": given.threads},
                               exact=(engine, model.name) != ("WARPED2", "phold"))
                sequential, default, theirs = in_turn(
                    [replace(ours, variables={"TIDEMARK_SEQUENTIAL": 1}), ours, Command(modes[best], exact=False)],
                    given.runs, here)
                speeds = [statistics.median(peer.wall / own.wall for peer, own in zip(theirs, times))
                          for times in (sequential, default)]
                ratios.append(speeds[1])
                yield [f"{engine} {model.name}", f"`{' '.join(model.words())}`",
                       f"{best}, {statistics.median(one.wall for one in theirs):.1f} s",
                       *(f"{speed:.1f}" for speed in speeds)]

    with workplace() as folder:
        table(["Model", "Arguments", "Its engine's best mode", "`--sequential`", "Default"], rows(folder))
    if not ratios:
        sys.exit("no model has that name")
    print(f"The median of the default mode is {statistics.median(ratios):.1f}.")


if __name__ == "__main__":
    main()

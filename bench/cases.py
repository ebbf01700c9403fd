"""The loads that the benchmarks run."""

from dataclasses import dataclass
from pathlib import Path

from timing import Command


@dataclass(frozen=True)
class Phold:
    name: str
    lps: int
    end: float
    print_share: float = 0
    work_steps: int = 0
    variant: str = ""

    def arguments(self) -> list[str]:
        return f"{self.lps} {self.end} {self.print_share} {self.work_steps} {self.variant}".split()

    @property
    def pays_in_parallel(self) -> bool:
        """With few LPs and tiny events, the default mode may well choose one thread."""
        return self.lps > 2048 or self.work_steps > 0

    def on(self, program: Path, threads: int, **variables: object) -> Command:
        """No threads means sequential."""
        return Command([program, threads, *self.arguments()], variables, parallel=threads > 1 and self.pays_in_parallel)


FINE = Phold("fine", 8192, 600)
PRINTING = Phold("printing", 8192, 600, 0.35)
WIDE = Phold("wide", 1_000_000, 5)
SIX = [FINE, PRINTING, Phold("crowded", 64, 40000), WIDE, Phold("1 µs events", 8192, 200, 0, 500),
       Phold("10 µs events", 1024, 200, 0, 5000)]
VARIANTS = [Phold("large state", 1024, 2000, variant="large"), Phold("ties", 8192, 600, variant="ties"),
            Phold("instant", 8192, 600, variant="instant")]
BETWEEN = [*(Phold(f"{lps} LPs", lps, 5_000_000 // lps) for lps in (256, 1024, 4096, 65536, 262144)),
           *(Phold(f"{share:.0%} printing", 8192, 600, share) for share in (0.01, 0.1, 0.2)),
           *(Phold(f"{steps} steps", 8192, 200, 0, steps) for steps in (100, 1500))]


def pcs(build: Path, threads: int, print_share: float = 0) -> Command:
    return Command([build / "bin/tidemark-pcs", *(["--threads", threads] if threads else ["--sequential"]),
                    "--print-share", print_share], parallel=threads > 1)

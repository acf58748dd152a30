"""`python -m tests.benchmarks [NAME ...]`, on a machine that is doing nothing else."""

import sys

from tests.benchmarks import (
    book,
    city,
    commands,
    depth,
    equilibrium,
    fit,
    kit,
    learning,
    memory,
    replay,
    scaling,
    selling,
    settling,
)

BENCHMARKS = {
    "city": city.measure,
    "book": book.measure,
    "depth": depth.measure,
    "scaling": scaling.measure,
    "memory": memory.measure,
    "workers": commands.measure_workers,
    "paper": commands.measure_paper,
    "headline": commands.measure_headline,
    "what-if": commands.measure_what_if,
    "settling": settling.measure,
    "learning": learning.measure,
    "selling": selling.measure,
    "replay": replay.measure,
    "equilibrium": equilibrium.measure,
    "strategic": equilibrium.measure_rules,
    "fit": fit.measure,
    "check": kit.measure_time,
    "sly": kit.measure_sly,
    "mutants": kit.measure_mutants,
    "help": commands.measure_help,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    for name in names:
        print(f"# {name}", flush=True)
        BENCHMARKS[name]()

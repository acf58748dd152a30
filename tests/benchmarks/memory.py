"""Peak memory, each figure from a fresh process."""

from tempfile import TemporaryDirectory

from tests.benchmarks.timing import peak_megabytes

MILLION = {"city.size": 100, "city.radius": 3 * 100 / 11, "buyers.arrivals": 82_645}
TINY = {"city.size": 3, "run.steps": 5, "run.burn_in": 0}


def peak(call, overrides, arguments=""):
    with TemporaryDirectory() as out:
        scenario = f"scenarios.load('baseline', {overrides})"
        program = f"import scenarios\nscenarios.{call}({scenario}, out={out!r}, {arguments})"
        return f"{peak_megabytes(program):,.0f} MB"


def measure():
    print(f"a million dwellings: {peak('run', MILLION)}")
    print(f"the same with its trades: {peak('run', MILLION, 'trades=True')}")
    for steps in (500, 5000):
        kept, plain = (peak("run", {"run.steps": steps}, f"trades={t}") for t in (True, False))
        print(f"{steps:,} steps: {plain}, and with their trades {kept}")
    for steps in (150, 600):
        print(
            f"{steps} continuous steps:",
            peak("run", {"run.steps": steps, "run.clock": "continuous"}),
        )
    for runs in (1000, 10_000):
        print(f"a sweep of {runs:,} runs: {peak('sweep', TINY, f'seeds={runs}, jobs=2')}")

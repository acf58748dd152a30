"""Whole commands, start-up included."""

from tempfile import TemporaryDirectory

from tests.benchmarks import yardstick
from tests.benchmarks.timing import citybook, command, side_by_side


def into_new_folder(*arguments):
    def work():
        with TemporaryDirectory() as out:
            citybook(*arguments, "--out", out)()

    return work


def measure_help():
    times = side_by_side({"help": citybook("--help"), "pandas": command("-c", "import pandas")}, 15)
    share = times["help"] / times["pandas"]
    print(f"citybook --help: {times['help']:.2f} s, {share:.2f} of the time to import pandas")


def measure_workers():
    sweep = ("sweep", "baseline", "--seeds", "1000", "--jobs")
    times = side_by_side({jobs: into_new_folder(*sweep, str(jobs)) for jobs in (1, 2)}, rounds=3)
    gain = times[1] / times[2]
    print(f"1,000 runs: {times[1]:.1f} s on one worker, {times[2]:.1f} s on two, {gain:.2f} times")


def measure_paper():
    paper = into_new_folder("paper", "--seeds", "20", "--jobs", "2")
    times = side_by_side({"paper": paper, "yardstick": yardstick.run}, rounds=3)
    yardsticks = times["paper"] / times["yardstick"]
    print(f"the paper: {times['paper']:.0f} s, or {yardsticks:.1f} runs of the yardstick")

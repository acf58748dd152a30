"""A search from end to end: check the request, try candidates, and test the answer afresh."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from market.testing.promises import as_given, by_name
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError, suggestion
from scenarios.common.progress import progress_bar
from scenarios.common.version import citybook_version
from scenarios.results.run_folder import SCENARIO, copies_of
from scenarios.results.summary import FIGURES
from scenarios.searching.goal import Condition, Goal
from scenarios.searching.space import Space, plan_or_fault
from scenarios.searching.trials import FULL_CASES, Candidate, Trials
from scenarios.searching.verdict import Search, cautions, failure_of, left_out, table_of
from scenarios.spec.loading import Source, files_of, gather
from scenarios.storage.folders import FolderClaim, fingerprint
from scenarios.storage.stored import write_frame
from scenarios.storage.writing import write_json
from scenarios.sweeps.corrections import CORRECTIONS
from scenarios.sweeps.grid import Cell, as_text
from scenarios.sweeps.options import Execution, Wanted
from scenarios.sweeps.own_figures import Figures, read_figures
from scenarios.sweeps.runner import replace_results, run_cells, working_folder
from scenarios.sweeps.store import STORE_FILES, open_store
from scenarios.sweeps.survey import planned
from scenarios.sweeps.sweep_result import Sweep
from scenarios.sweeps.sweep_tables import COLUMNS, MEASURES
from scenarios.usercode.digests import digest_of
from scenarios.usercode.references import find

FORMAT = 1
INDEX, TRIALS, FRESH, PICTURE = "search.json", "trials.csv", "fresh.csv", "search.png"
_FEWEST_RUNS, _MOST_RUNS = 16, 10_000
_FRESH_FROM = 1000  # Fresh seeds begin this far above the scenario's own.


@names_wrong_types
def search(
    scenario: Source,
    over: Mapping[str, Any],
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    match: Mapping[str, float] | None = None,
    subject_to: str | Iterable[str] = (),
    keep: str | Iterable[Any] = (),
    runs: int = 200,
    overrides: Mapping[str, Any] | None = None,
    figures: Figures | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Search:
    """Find the values that make a figure greatest or least, or that `match` targets.

    `over` maps each key to a tuple (low, high) or a list of choices. `subject_to` lists conditions
    such as "housed_share>=0.6", and `keep` properties of the rule. `runs` is the budget of
    simulations. The other arguments are those of `sweep`.
    """
    if find_spec("optuna") is None:
        raise InputError("a search needs Optuna: pip install 'citybook[search]'")
    from scenarios.searching.optimisers import optimise

    how = Execution(jobs, scheduler)
    if runs not in range(_FEWEST_RUNS, _MOST_RUNS + 1):
        raise InputError(f"runs must be from {_FEWEST_RUNS} to {_MOST_RUNS:,}, not {runs!r}")
    conditions = [Condition.read(each) for each in _listed(subject_to)]
    goal, properties = Goal(maximise, minimise, dict(match or {}), conditions), _properties(keep)
    space = Space(gather(scenario, overrides), over)
    own = read_figures(figures, [*space.spans, *COLUMNS, "status", "reason", "worst_error", "case"])
    examples = [planned(space.cell(point)) for point in space.examples]
    classes = max(len(plan.setup.shares) - 1 for plan, _ in examples)
    known = [*FIGURES, *own.functions, *MEASURES]
    known += [f"housed_share_{k + 1}" for k in range(classes)]
    for name in goal.figures:
        if name not in known:
            raise InputError(f"there is no figure {name!r}{suggestion(name, known)}")
    seed = examples[0][0].resolved["run.seed"]
    # Measures make a run several times slower. A user's figure may read them.
    measures = bool(own.functions) or not set(goal.figures) <= set(FIGURES)

    working = None
    if out is not None:
        asked = [(key, as_text(vars(span))) for key, span in space.spans.items()]
        code = digest_of([*own.functions.items(), *map(str, by_name(properties))])
        sources = [source for _, source in examples]
        identity = fingerprint(asked, goal, code, [s.digest for s in sources], len(CORRECTIONS))
        inputs = [*files_of(scenario), *own.files, *(f for s in sources for f in s.originals)]
        names = (INDEX, TRIALS, FRESH, PICTURE, SCENARIO, *STORE_FILES)
        claim = partial(FolderClaim, Path(out), identity, names, inputs=inputs, resumed=STORE_FILES)
        working = working_folder(claim(force=force), identity, force=force)

    seeds, fresh_seeds = min(max(runs // 50, 2), 4), max(runs // 20, 4)
    budget = (runs - 2 * fresh_seeds) // seeds
    with open_store(working) as store, progress_bar("runs", shown=progress) as update:

        def run(cells: Sequence[Cell], count: int = seeds) -> Sweep:
            update((budget - trials.left) * seeds, runs)
            wanted = Wanted(count, measures, figures=own.functions, warn_of_defaults=True)
            return run_cells(cells, wanted, how, shared=store)

        trials = Trials(space, goal, properties, run, budget)
        optimise(trials, seed)
        best = trials.leader(FULL_CASES)
        result = _tested(trials, best, partial(run, count=fresh_seeds), seed + _FRESH_FROM)
        update(runs, runs)
    if working is not None:
        caveat = {"description": f"No answer: {result.failure}"} if result.failure else {}
        copies = copies_of(planned(Cell({}, best.cell.settings | caveat))[1]) if best else {}
        write = partial(_write, result, trials, best)
        replace_results(claim(force=True, copies=copies), working, write)
    return result


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or callable(given) else list(given or ())


def _properties(keep: Any) -> list[Any]:
    found = [
        find(each, "property", {}) if isinstance(each, str) and ":" in each else each
        for each in _listed(keep)
    ]
    try:
        return as_given(by_name(found))
    except ValueError as error:
        raise InputError(str(error)) from None


def _tested(
    trials: Trials, best: Candidate | None, run: Callable[[list[Cell]], Sweep], seed: int
) -> Search:
    """Run the best candidate, and the scenario as it is, from a `seed` that none has seen."""
    if best is None:
        return Search(table_of(trials), failure_of(trials), warnings=[*left_out(trials)])
    cases = [Cell({"case": "best"} | best.cell.labels, best.cell.settings)]
    if not isinstance(plan := plan_or_fault(Cell({}, trials.space.base)), str):
        usual = {key: as_text(plan.resolved.get(key, "-")) for key in trials.space.spans}
        cases.append(Cell({"case": "scenario"} | usual, trials.space.base))
    sweep = run([Cell(labels, settings | {"run.seed": seed}) for labels, settings in cases])
    again = Candidate(best.point, best.cell)
    again.judge(sweep.runs[sweep.runs["case"] == "best"], trials.goal)
    warnings = [*cautions(trials, best), *left_out(trials), *sweep.warnings]
    fresh = sweep.cells
    means = {str(name): float(fresh[name].iloc[0]) for name in fresh if f"{name}_low" in fresh}
    values = trials.space.values(best.point)
    return Search(table_of(trials), failure_of(trials, best, again), values, means, fresh, warnings)


def _write(result: Search, trials: Trials, best: Candidate | None, folder: Path) -> None:
    from scenarios.plots.style import save_figure
    from scenarios.plots.trials import plot_trials

    write_frame(result.trials, folder / TRIALS)
    if best:
        write_frame(result.fresh, folder / FRESH)
    row = next((n for n, each in enumerate(trials.candidates) if each is best), None)
    picture = plot_trials(result.trials, list(trials.space.spans), trials.goal.aim, row)
    save_figure(picture, folder / PICTURE)
    index = {"format": FORMAT, "version": citybook_version(), "failure": result.failure}
    write_json(index | {"warnings": result.warnings}, folder / INDEX)

"""`citybook equilibrium`: what traders bid under a rule."""

from typing import Annotated, Any

import typer

from scenarios.cli.options import Force, Out, RuleName, RuleSettings, option, rule_from_flags
from scenarios.cli.terminal import note, say, show_table

_LAW = (
    "one number, uniform:LOW,HIGH, normal:MEAN,SD, lognormal:MEDIAN,SIGMA, exponential:MEAN, "
    "triangular:LOW,MODE,HIGH or beta:A,B."
)


def equilibrium(
    rule: RuleName,
    settings: RuleSettings = None,
    buyers: Annotated[int, option("N", "The buyers in the round.")] = 3,
    sellers: Annotated[int, option("N", "The sellers in the round.")] = 3,
    values: Annotated[str, option("LAW", f"Buyers': {_LAW}")] = "uniform:0,1",
    costs: Annotated[str, option("LAW", "Sellers', likewise.")] = "uniform:0,1",
    truthful: Annotated[str | None, option("SIDE", "Hold buyers or sellers to the truth.")] = None,
    ceiling: Annotated[
        float | None, option("PRICE", "The highest limit that anyone may send.")
    ] = None,
    draws: Annotated[
        int, option("N", "Rounds in a step of the search: more for less noise.")
    ] = 512,
    seed: Annotated[int, option("N", "The seed of the search.", min=0)] = 0,
    out: Out = None,
    force: Force = False,
) -> None:
    """Find what traders bid in one round under a rule. Exits 1 if no equilibrium is found."""
    from scenarios.runs import equilibria
    from scenarios.storage.folders import FolderClaim, fingerprint
    from scenarios.usercode.references import source_files

    built = rule_from_flags(rule, settings)
    market: dict[str, Any] = {"buyers": buyers, "sellers": sellers, "truthful": truthful}
    market |= {"values": values, "costs": costs, "draws": draws, "seed": seed}
    # Left out if there is none, so that a folder from before the flag keeps its identity.
    market |= {} if ceiling is None else {"ceiling": ceiling}
    if out is not None:
        code = source_files(rule)
        identity = fingerprint("equilibrium", rule, settings, market, *code)
        claim = FolderClaim(out, identity, equilibria.FILES, force=force, inputs=code)
    result = equilibria.equilibrium(built, **market, progress=True)
    _show(result.summary)
    if out is not None:
        equilibria.write_equilibrium(result, claim)
        written = [name for name in equilibria.FILES if claim.path(name).exists()]
        note(f"Wrote {', '.join(written)} to {out}")
    if not result.summary["converged"]:
        raise typer.Exit(1)


def _show(summary: dict[str, Any]) -> None:
    market = "rule {rule}, buyers {buyers}, sellers {sellers}".format(**summary)
    if summary["ceiling"] is not None:
        market += f", no limit above {summary['ceiling']:g}"
    if summary["converged"]:
        say(f"An equilibrium{' in mixed strategies' * summary['mixed']}: {market}")
    else:
        say(f"NO EQUILIBRIUM was found: {market}")
        say("These figures are of where the search stopped. More --draws help if epsilon is noise.")
    if summary["mixed"]:
        say("The strategies are mixed: each trader draws its limit by lot.")
    if summary["final_draws"] > summary["draws"]:
        say(
            f"The search missed narrowly, and was made again with {summary['final_draws']:,} draws."
        )
    if summary["truthful"]:
        say(f"The {summary['truthful']} are held to the truth, and are not in epsilon.")
    say()
    names = [*summary][[*summary].index("epsilon") :]
    show_table(None, [(name, summary[name]) for name in names])

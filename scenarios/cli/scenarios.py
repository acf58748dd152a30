"""`citybook scenarios`: the bundled scenarios."""

from scenarios.cli.terminal import show_table


def scenarios() -> None:
    """List the bundled scenarios."""
    from scenarios.spec.loading import bundled, read_toml

    rows = [(name, read_toml(path)["description"]) for name, path in bundled().items()]
    show_table(("scenario", "description"), rows)

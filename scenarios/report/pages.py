"""Filling in the templates of HTML pages."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def render(template_name: str, **values: object) -> str:
    """A page in which every value is escaped. A template may extend `page.html`.

    A name is a path in `scenarios/report/` or, failing that, in `scenarios/`. In a template,
    `verbatim(name)` gives such a file as it is, for a style sheet or a script.
    """
    return _environment().get_template(template_name).render(values)


@cache
def _environment() -> Environment:
    loader = ChoiceLoader([PackageLoader("scenarios", folder) for folder in ("report", ".")])
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["verbatim"] = lambda name: Markup(loader.get_source(environment, name)[0])
    return environment

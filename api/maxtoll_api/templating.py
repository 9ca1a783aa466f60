"""Templates, with everything escaped but the SVG that the library has escaped itself."""

from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from maxtoll import wording
from maxtoll.jobs.describing import summary_of, units_of
from maxtoll.jobs.records import varied
from maxtoll.messages import Note, as_label, label_of
from maxtoll.text import printable
from maxtoll.version import __version__

_DASHBOARD = Path(__file__).with_name("dashboard")
_templates = Environment(
    loader=FileSystemLoader([_DASHBOARD / "templates", _DASHBOARD / "static"]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: "" if value is None else printable(value) if type(value) is str else value,
)
_templates.filters.update(
    figure=wording.figure,
    rounded=wording.rounded,
    exactly=wording.exactly,
    percent=wording.percent,
    duration=wording.duration,
    counted=wording.counted,
    labelled=partial(Note.worded, spelling=as_label),
)
_templates.globals.update(
    version=__version__,
    summary_of=partial(summary_of, spelling=as_label),
    units_of=units_of,
    label_of=label_of,
    varied=varied,
    who_pays=wording.who_pays,
    why=wording.why_it_ended,
)


def rendered(template: str, /, **context: Any) -> str:
    return _templates.get_template(template).render(**context)

"""docs/reference.md is made from the docstrings and the declarations of the options, by `make listings`."""

import inspect
import re

import pytest

from maxtoll.options import BatchOptions, Options, ReadOptions, options_of
from tests.support.commands import ROOT
from tests.support.public import public_names

PAGE = ROOT / "docs" / "reference.md"
DOCUMENTED = {name: value for name, value in public_names() if callable(value)}
INTRODUCTION = """# Python reference

`make listings` makes this page from the docstrings. [Python](python.md) is the guide. The examples are run
as tests, beside the folder `examples`, and the client's against a server whose batch 1 is that folder.
"""


def _parameters(value):
    takes_arguments = inspect.isroutine(value) or "Args:" in value.__doc__
    return (
        [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
        if takes_arguments
        else None
    )


def _entry(name, value):
    parameters, text = _parameters(value), inspect.cleandoc(value.__doc__)
    if parameters is not None:
        name += str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
    text, _, example = text.partition("\n>>> ")
    text = re.sub(r"\n {8}", " ", text)
    text = re.sub(r"^(Args|Attributes|Returns|Raises):\n", r"**\1**\n\n", text, flags=re.M)
    text = re.sub(
        r"^ {4}(?:(\w+): )?", lambda found: f"- `{found[1]}`: " if found[1] else "", text, flags=re.M
    )
    return f"## {name.partition('(')[0]}\n\n`{name}`\n\n{text}\n```pycon\n>>> {example}\n```\n"


def _options(title, group):
    lines = [f"## Options of {title}", "", "| Keyword | Default | Values | Meaning |", "|---|---|---|---|"]
    for each in options_of(group).values():
        values = ", ".join(each.choices) or each.limits or ""
        lines.append(f"| `{each.name}` | `{each.default!r}` | {values} | {each.help.text} |")
    return "\n".join(lines) + "\n"


def reference():
    groups = (("reading", ReadOptions), ("solving", Options), ("the batch", BatchOptions))
    return "\n".join(
        [INTRODUCTION, *(_options(*each) for each in groups), *(_entry(*each) for each in DOCUMENTED.items())]
    )


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_public_name_has_an_example_and_explains_its_arguments(name):
    value = DOCUMENTED[name]
    declared = {each for group in (ReadOptions, Options, BatchOptions) for each in group.__struct_fields__}
    assert ">>> " in value.__doc__
    for each in _parameters(value) or ():
        assert f"{each.name}: " in value.__doc__ or (each.name in declared and "options: " in value.__doc__)


def test_the_page_is_up_to_date():
    assert PAGE.read_text() == reference()


if __name__ == "__main__":
    PAGE.write_text(reference())

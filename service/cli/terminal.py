"""Lay sections out for a terminal or a pipe. Nothing in them is taken for markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from schemas.sections import Section
from service.cli.arguments import printable
from service.cli.flags import messages
from service.studies.tables import one_line

# The console's width, so that no figure is ever cut short to fit.
_ENDLESS = 100_000


def show(sections: Sequence[Section], *, in_detail: bool) -> None:
    """A terminal has no plots, and has the details and notes only on request."""
    shown = [
        each
        for each in sections
        if (in_detail or not each.is_detail)
        and (each.headline or each.sentences or each.cautions or each.facts or each.tables)
    ]
    for index, each in enumerate(shown):
        say("\n" * bool(index) + each.title, "bold underline")
        if each.headline:
            say(one_line(each.headline), "bold")
        for sentence in each.sentences:
            say(one_line(sentence))
        for caution in each.cautions:
            say(f"Caution: {messages.worded(caution.message, caution.remedies)}", "yellow")
        for fact in each.facts:
            say(one_line(f"{fact.term}: {fact.text}"))
        for grid in each.tables:
            say()
            table(grid.headings, grid.rows, grid.headings[: grid.text_columns])
        for note in each.notes if in_detail else ():
            say(f"Note: {messages.worded(note.message)}")
    if not in_detail and any(each.is_detail or each.notes for each in sections):
        say("\n--details shows more.")


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(printable(text), style), soft_wrap=True)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], words: Sequence[str]) -> None:
    """`words` names the columns that hold no figures."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        grid.add_column(Text(one_line(name)), justify="left" if name in words else "right")
    for row in rows:
        grid.add_row(*(Text(one_line(each)) for each in row))
    _console().print(grid)


def _console() -> Console:
    return Console(width=_ENDLESS, height=25, highlight=False)

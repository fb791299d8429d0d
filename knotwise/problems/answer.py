"""Anything that Knotwise answers with: a title, a few facts, and tables made on first use."""

import html
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from knotwise.problems.arrays import Columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LazyTable = Columns | Callable[[], Columns]

SHOWN_ROWS = 40
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Answer:
    """Each entry of `summary` and `tables` is also an attribute; a table comes as a DataFrame."""

    summary: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, LazyTable] = field(default_factory=dict)
    _made: dict[tuple[str, str], Any] = field(default_factory=dict, init=False)

    @property
    def title(self) -> str:
        raise NotImplementedError

    def facts(self) -> dict[str, str]:
        """The answer in a few labelled lines."""
        return labelled(self.summary)

    def shown(self) -> dict[str, Columns]:
        """The tables that a first look needs."""
        return {name: self.columns(name) for name in self.tables}

    def columns(self, name: str) -> Columns:
        if ("columns", name) not in self._made:
            table = self.tables[name]
            self._made["columns", name] = table() if callable(table) else table
        columns: Columns = self._made["columns", name]
        return columns

    def frame(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        if ("frame", name) not in self._made:
            self._made["frame", name] = pd.DataFrame(self.columns(name))
        frame: pd.DataFrame = self._made["frame", name]
        return frame

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("tables", ()):
            return self.frame(name)
        if name in self.__dict__.get("summary", ()):
            return self.summary[name]
        raise AttributeError(f"{type(self).__name__} has no {name!r}")

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.summary, *self.tables]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON. A table is a list of records."""
        tables = {name: records(self.columns(name)) for name in self.tables}
        return {name: plain(value) for name, value in self.summary.items()} | tables

    def plot(self) -> "Figure":
        """The answer as a matplotlib figure."""
        from knotwise.report.plots import plot

        return plot(self)

    def __repr__(self) -> str:
        facts = self.facts()
        width = max(map(len, facts), default=0)
        lines = [self.title, *(f"  {label:<{width}}  {text}" for label, text in facts.items())]
        for columns in self.shown().values():
            rows = [list(columns), *text_rows(columns)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in rows)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        tables = "".join(html_table(columns) for columns in self.shown().values())
        return (
            f"<p><strong>{html.escape(self.title)}</strong></p>{html_facts(self.facts())}{tables}"
        )


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def records(columns: Columns) -> list[dict[str, Any]]:
    cells = (plain(column) for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def labelled(values: Mapping[str, Any]) -> dict[str, str]:
    texts = {name: readable(name, value) for name, value in values.items()}
    words = {name: name.replace("_", " ").capitalize().replace("Tce", "TCE") for name in texts}
    return {words[name]: text for name, text in texts.items() if text}


def readable(name: str, value: Any) -> str:
    """A value as a person reads it, with as many decimals as its unit deserves."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, list | tuple):
        return ", ".join(readable(name, item) for item in value[:SHOWN_ROWS]) + ", ..." * (
            len(value) > SHOWN_ROWS
        )
    if not isinstance(value, float):
        return _CONTROL.sub(" ", str(value))
    if name.endswith(("chance", "share")):
        return f"{value:.1%}"
    if name.endswith(("gap", "error", "tolerance", "derivative")):
        return f"{value:.3g}"
    if name.endswith(("_t", "_nm")):
        return f"{round(value, 1) + 0.0:,.1f}"
    if name.endswith(("day_value", "freight")) and abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 2) + 0.0:,.2f}"


def text_rows(columns: Columns, most: int = SHOWN_ROWS) -> list[list[str]]:
    """A table as text. A long one loses its middle."""
    size = len(next(iter(columns.values()), ()))
    rows = range(size) if size <= most else [*range(most - 10), -1, *range(size - 9, size)]
    return [
        ["..." if row < 0 else readable(name, cells[row]) for name, cells in columns.items()]
        for row in rows
    ]


def html_table(columns: Columns, most: int = SHOWN_ROWS) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in text_rows(columns, most))
    return f"<table><thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"


def html_facts(facts: Mapping[str, str]) -> str:
    rows = (f"<th>{html.escape(k)}</th><td>{html.escape(v)}</td>" for k, v in facts.items())
    return f'<table class="facts">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'

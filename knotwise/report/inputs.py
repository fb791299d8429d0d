"""A case's inputs, laid out to be shown beside its result."""

from collections.abc import Iterator, Mapping
from typing import Any

from knotwise.problems.result import Result
from knotwise.problems.table import Table


def input_columns(table: Table) -> dict[str, list[str]]:
    """An input table as text, with every digit that was given."""
    rows = table.records()
    return {name: [as_text(row.get(name, "")) for row in rows] for name in table.cells}


def as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "|".join(f"{key}={as_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return "|".join(map(as_text, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def settings(result: Result) -> dict[str, Any]:
    """The case's keys, tables apart, dotted as an override would write them."""

    def flatten(keys: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for key, value in keys.items():
            if isinstance(value, Mapping):
                yield from flatten(value, f"{prefix}{key}.")
            elif key not in result.problem.tables:
                yield prefix + key, value

    return dict(flatten(result.problem.to_dict(), ""))

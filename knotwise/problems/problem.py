"""What the four kinds of problem have in common."""

import itertools
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, field_validator

from knotwise.problems.arrays import Columns, Floats
from knotwise.problems.errors import KnotwiseWarning, refuse_same_file
from knotwise.problems.ship import Ship
from knotwise.problems.table import Column, Table, fill
from knotwise.problems.validation import Amount, Validated

FORMAT = 1
DAYS_A_YEAR = 365

YearlyRate = Annotated[Amount, Field(le=100)]

LONGEST_NM = 1e7
LONGEST_HOURS = 1e7
LONGEST_DAYS = 1e5


_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Cases built inside keep their warnings, but do not raise them."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Each warning points at the user's own line."""
    for message in () if _QUIET.get() else messages:
        modules = (
            frame.f_globals.get("__name__", "")
            for frame, _ in traceback.walk_stack(sys._getframe())
        )
        inside = itertools.takewhile(lambda module: module.startswith("knotwise."), modules)
        warnings.warn(message, KnotwiseWarning, stacklevel=len(list(inside)) + 1)


def leg_columns(first_row: int = 0) -> tuple[Column, ...]:
    """The columns that describe a leg in the same way for every kind."""
    return (
        Column("cargo_t", first_row=first_row),
        Column("carbon_share", default=1.0, most=1.0, ratio=True, first_row=first_row),
    )


def distance_column(first_row: int = 0, least: float = 1e-6) -> Column:
    return Column("distance_nm", required=True, least=least, most=LONGEST_NM, first_row=first_row)


class Reading(Validated):
    """The settings that say how a case's tables are read."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Literal["day-first", "month-first", "year-first", "excel", "hours"] | None = None
    estimate_distances: bool = False
    avoid: tuple[str, ...] = ()

    @staticmethod
    def of(keys: Mapping[str, Any]) -> "Reading":
        stated = {key: keys[key] for key in Reading.known_keys() if key in keys}
        return Reading(**stated) if stated else _default_reading()

    @field_validator("avoid", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return re.split("[,|]", value) if isinstance(value, str) else value


@cache
def _default_reading() -> Reading:
    return Reading()


class Problem(Reading):
    """A ship, its tables, and the settings of one case.

    A table is a DataFrame, a list of rows or a path. Any of its columns may also be given as a
    keyword, which then fills that column's empty cells.
    """

    # The keys beyond the fields are those column defaults; `known_keys` refuses any other.
    model_config = ConfigDict(extra="allow")
    tables: ClassVar[Mapping[str, tuple[Column, ...]]]

    kind: str
    format: Literal[1] = 1
    name: str = ""
    ship: Ship
    currency: str = "USD"
    carbon_price: Amount = 0.0
    co2_per_t: Amount = 3.114

    def __init__(self, /, **keys: Any) -> None:
        from knotwise.data.tables import read_tables

        self.refuse_unknown(keys)
        super().__init__(**read_tables(type(self), keys))
        warn(self.warnings)

    def changed(self, **keys: Any) -> Self:
        """A variant for the package's own use, whose warnings the user has heard already."""
        with quietly():
            return self.model_copy(update=keys)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and dict(self) == dict(other)

    def __iter__(self) -> Any:
        # Pydantic would also list the cached arrays, which share the instance's dictionary.
        yield from ((key, self.__dict__[key]) for key in type(self).model_fields)
        yield from self.defaults.items()

    def given(self) -> dict[str, Any]:
        return super().given() | dict(self.defaults)

    @classmethod
    @cache
    def known_keys(cls) -> Iterable[str]:
        columns = (column.name for table in cls.tables.values() for column in table)
        return dict.fromkeys((*cls.model_fields, *columns))

    @classmethod
    def hint(cls, key: str) -> str:
        return f'Did you mean "ship.{key}"?' if key in Ship.known_keys() else super().hint(key)

    @classmethod
    @cache
    def columns_named(cls, name: str) -> tuple[Column, ...]:
        return tuple(c for table in cls.tables.values() for c in table if c.name == name)

    @property
    def defaults(self) -> Mapping[str, Any]:
        """The column values given once, at the top of the case."""
        return self.__pydantic_extra__ or {}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What looks like a slip. Finding out derives the arrays, and so completes validation."""
        found = [text for table in self.given_tables().values() for text in table.warnings]
        for table in self.given_tables().values():
            coded = table.currencies and re.fullmatch("[A-Z]{3}", self.currency)
            if coded and self.currency not in table.currencies:
                found.append(
                    f"{table.source}: its money looks like {table.currencies[0]}, but is taken "
                    f"as {self.currency}. Convert it, or set currency in the case."
                )
        if (miles := self.main_table.estimated_nm) is not None:
            count = int((miles == miles).sum())
            found.append(f"{self.main_table.source}: distance_nm is an estimate in {count} rows.")
        return (*found, *self.slips())

    @property
    def main_table(self) -> Table:
        table: Table = getattr(self, next(iter(self.tables)))
        return table

    def slips(self) -> Iterable[str]:
        raise NotImplementedError

    def given_tables(self) -> dict[str, Table]:
        return {name: table for name in self.tables if (table := getattr(self, name)) is not None}

    @property
    def title(self) -> str:
        return self.name or f"{self.kind.capitalize()} case"

    def refuse_to_overwrite(self, path: Path) -> None:
        for name, table in self.given_tables().items():
            refuse_same_file(path, table.path, f"the case's own {name}")

    def filled(self, table: str) -> Columns:
        return fill(getattr(self, table), self.tables[table], self.defaults)

    def carbon_cost(self, share: Floats, co2_per_t: float | None = None) -> Floats:
        """What the carbon in a tonne of fuel costs on each leg."""
        return share * (self.carbon_price * (self.co2_per_t if co2_per_t is None else co2_per_t))

    def estimate_marks(self, rows: Any) -> Columns:
        """A result column that tells which of these rows of the main table have estimated miles."""
        miles = self.main_table.estimated_nm
        return {} if miles is None else {"distance_estimated": (miles == miles)[rows]}

    def to_dict(self) -> dict[str, Any]:
        """The whole case as plain data, tables included. `load` accepts it."""
        keys = {"kind": self.kind, "format": self.format, **self.given()}
        keys["ship"] = self.ship.model_dump(exclude_unset=True, exclude_none=True)
        return keys | {name: table.records() for name, table in self.given_tables().items()}


def percentage_slips(discount_rate: float | None) -> Iterable[str]:
    if discount_rate is not None and discount_rate >= 1:
        yield (
            f"discount_rate = {discount_rate:g} means {discount_rate:.0%} a year. "
            f"For {discount_rate:g}%, write {discount_rate / 100:g}."
        )

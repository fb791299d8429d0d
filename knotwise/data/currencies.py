"""Which currency a table's headers and cells say that its money is in."""

import re
from collections.abc import Iterable

_DOLLARS = ("USD", "SGD", "HKD", "AUD", "CAD", "NZD", "TWD")
_CODES = (*_DOLLARS, "EUR", "GBP", "JPY", "CNY", "NOK", "DKK", "SEK", "CHF", "KRW", "INR")
_MEANINGS = {code: (code,) for code in _CODES} | {
    "US$": ("USD",),
    "$": _DOLLARS,
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "RMB": ("CNY",),
    "₩": ("KRW",),
    "₹": ("INR",),
}
SIGNS = "|".join(map(re.escape, _MEANINGS))


def signs_in(texts: Iterable[object]) -> list[str]:
    joined = "\n".join(text for text in texts if isinstance(text, str)).upper()
    return sorted(set(re.findall(SIGNS, joined)))


def fitting(signs: Iterable[str]) -> tuple[str, ...]:
    """The currencies that all these signs could stand for."""
    meanings = [_MEANINGS[sign] for sign in signs]
    return tuple(code for code in _CODES if all(code in meaning for meaning in meanings))

"""Case files, the bundled examples, and overrides."""

import os
import re
import shutil
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from knotwise.data.overrides import overridden
from knotwise.data.sheets import file_and_sheet
from knotwise.data.text import decode, read_bytes
from knotwise.problems.errors import InputError, suggest
from knotwise.problems.kinds import KINDS
from knotwise.problems.problem import FORMAT, Problem, warn

EXAMPLES = Path(__file__).with_name("examples")

Case = Problem | str | os.PathLike[str] | Mapping[str, Any]


def load(case: Case, overrides: Mapping[str, Any] | None = None) -> Problem:
    """A case from a TOML file, a bundled example's name, a dictionary or another case.

    `overrides` uses the case's own keys, dotted for nesting: `{"ship.max_knots": 18}`.
    `"calls.fuel_price"` replaces a whole column, and None removes a key.
    """
    if isinstance(case, Problem):
        return overridden(type(case), case.given(), overrides) if overrides else case
    if isinstance(case, Mapping):
        return overridden(_kind(case), case, overrides or {})
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"{str(case)[:60]} is not a case. Give a path or an example's name.")
    path = case_path(case)
    text, guessed = decode(read_bytes(path), path.name)
    try:
        keys = {"name": path.stem} | _parse(text)
        kind = _kind(keys)
        for name in kind.tables:
            keys[name] = _beside(path, keys.get(name), name)
        warn(guessed)
        return overridden(kind, keys, overrides or {})
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def examples() -> dict[str, str]:
    """The bundled examples, each with a line on what it is."""
    files = sorted(
        EXAMPLES.glob("*.toml"), key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(3), f.stem)
    )
    return {f.stem: f.read_text(encoding="utf-8").splitlines()[0].lstrip("# ") for f in files}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example and its tables into a folder, overwriting nothing."""
    if name not in examples():
        raise InputError(f'There is no example "{name}". {suggest(name, examples())}')
    tables = load(EXAMPLES / f"{name}.toml").given_tables().values()
    sources = [EXAMPLES / f"{name}.toml", *(Path(table.path) for table in tables if table.path)]
    copies = [folder / source.name for source in sources]
    for source, copy in zip(sources, copies, strict=True):
        # Examples may share a table, so an identical one is no obstacle.
        if copy.exists() and (source.suffix == ".toml" or read_bytes(copy) != source.read_bytes()):
            raise InputError(f"{copy} already exists. Choose another folder, or move it.")
    folder.mkdir(parents=True, exist_ok=True)
    for source, copy in zip(sources, copies, strict=True):
        shutil.copyfile(source, copy)
    return copies


def case_path(case: str | os.PathLike[str]) -> Path:
    path, names = Path(case), examples()
    if os.path.isfile(path):
        return path
    if str(case) in names:
        return EXAMPLES / f"{case}.toml"
    if os.path.isdir(path) and len(inside := list(path.glob("*.toml"))) == 1:
        return inside[0]
    if path.suffix or os.path.exists(path):
        return path
    raise InputError(f'"{case}" is neither a file nor an example. {suggest(case, names)}')


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        mend = 'A case is a TOML file of lines such as kind = "liner"; it names its tables.'
        if re.search("[\u201c\u201d]", text):
            mend = 'Replace curly quotes with straight ones (").'
        elif "\\" in text:
            mend = "Write paths with forward slashes, or in 'single quotes'."
        raise InputError(f"this is not valid TOML: {error}. {mend}") from None


def _kind(keys: Mapping[str, Any]) -> type[Problem]:
    version, kind = keys.get("format", FORMAT), keys.get("kind")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"format = {version} is newer than this Knotwise reads. Upgrade Knotwise.")
    if not isinstance(kind, str) or kind not in KINDS:
        fault = '"kind" is missing.' if kind is None else f'kind = "{kind}" is not known.'
        raise InputError(f"{fault} {suggest(kind, KINDS)}")
    return KINDS[kind]


def _beside(case_file: Path, given: Any, name: str) -> Any:
    """A table's path is relative to its case file."""
    if not (isinstance(given, str) or (isinstance(given, Mapping) and "path" in given)):
        return given
    path, sheet = file_and_sheet(given, name)
    if not os.path.exists(case_file.parent / path):
        path = Path(str(path).replace("\\", "/"))  # the case may have been written on Windows
    return {"path": case_file.parent / path, "sheet": sheet}

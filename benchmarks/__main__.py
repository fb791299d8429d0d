"""Runs the benchmarks. Run whole, it rewrites docs/performance.md."""

import argparse
import os
import platform
import re
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

import knotwise as kw
from benchmarks import bunkering, liner, linerlib, studies, tramp, voyage

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
PARTS = {m.__name__.split(".")[1]: m for m in (liner, voyage, tramp, bunkering, studies, linerlib)}
METHOD = """# Performance

`make bench LINERLIB=folder` measures everything here in one run and writes this page.
`python -m benchmarks liner tramp` runs some parts and only prints them.

A solver's time is the best of repeated calls to `kw.solve` on a loaded case, after compiling. It
covers the objective, the bounds and the cost split; tables become DataFrames on first use. Pyomo's
time covers building, compiling and solving the model. A comparison stops the run unless both sides
give the same answer. Commands are timed whole, in a new process, and memory is that process's peak
resident size (read from `/proc`, so on Linux). Large cases are seeded and synthetic. The machine is
shared, so a ratio can move by a third between runs.
"""


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(
        f"{n} {version(n)}" for n in ("numpy", "numba", "pyomo", "casadi", "highspy")
    )
    return (
        f"Measured on {os.cpu_count()} cores ({model[1] if model else platform.machine()}), "
        f"{platform.system()}, Python {platform.python_version()},\n{libraries}."
    )


def section(part: ModuleType, folder: Path | None) -> Iterator[str]:
    yield f"\n## {str(part.__doc__).splitlines()[0]}\n"
    if part is linerlib and folder is None:
        yield "Not run: no LINERLIB folder was given."
        return
    yield "| What | Measured | Beside | Ratio |\n|---|---|---|---|"
    for row in part.run(folder) if part is linerlib else part.run():
        yield f"| {' | '.join(row)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--linerlib", type=Path, metavar="FOLDER")
    given = parser.parse_args()
    warnings.simplefilter("ignore", kw.KnotwiseWarning)
    lines = [METHOD, hardware()]
    for name in given.parts or PARTS:
        for line in section(PARTS[name], given.linerlib):
            print(line, flush=True)
            lines.append(line)
    if not given.parts:
        PAGE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

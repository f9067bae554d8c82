"""Reads the runs that SLEPc's example programs declare in their closing /*TEST ... TEST*/ comment."""

import itertools
import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True)
class Run:
    source: Path
    suffix: str = ""
    args: str = ""
    nsize: str = "1"
    requires: str = ""

    def with_field(self, key: str, value: str) -> "Run":
        if key == "nsize":
            return replace(self, nsize=value)
        if key in ("suffix", "args", "requires"):
            return replace(self, **{key: f"{getattr(self, key)} {value}".strip()})
        return self


def leaves(lines: list[tuple[int, str, str]], run: Run) -> list[Run]:
    """Each line is an indentation, a key and a value. A test inherits the fields of the set around it."""
    starts = [i for i, line in enumerate(lines) if line[0] <= lines[0][0]]
    children = []
    for start, end in itertools.pairwise([*starts, len(lines)]):
        _, key, value = lines[start]
        if key in ("test", "testset"):
            children.append(lines[start + 1 : end])
        elif key == "build":
            run = run.with_field(
                "requires", " ".join(value for _, key, value in lines[start:end] if key == "requires")
            )
        else:
            run = run.with_field(key, value)
    return [leaf for child in children for leaf in leaves(child, run)] if children else [run]


def expand(text: str) -> list[str]:
    """Spells out the loops, written {{a b c}}."""
    loop = re.search(r"\{\{(.*?)\}[^}]*\}", text)
    if not loop:
        return [text]
    return [
        full
        for item in shlex.split(loop[1])
        for full in expand(text[: loop.start()] + item + text[loop.end() :])
    ]


def declared_runs(source: Path) -> list[Run]:
    comment = re.search(r"/\*TEST\n(.*?)TEST\*/", re.sub(r"(?m)^!", "", source.read_text()), re.S)
    fields = re.findall(r"^( *)(\w+):([^#\n]*)", comment[1], re.M) if comment else []
    runs = (
        leaves([(len(indent), key, value.strip()) for indent, key, value in fields], Run(source))
        if fields
        else []
    )
    return [
        replace(run, args=args, nsize=nsize)
        for run in runs
        for args in expand(run.args)
        for nsize in expand(run.nsize)
    ]

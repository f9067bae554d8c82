"""The C tests, with PETSc's check of memory: tests/solver on each of --ranks, and tests/parts."""

import functools
import re
from pathlib import Path

import pytest

from support.build import BUILD, ROOT, output_of, run

pytestmark = pytest.mark.sanitize
SOURCES = "".join(path.read_text() for path in sorted(ROOT.glob("tests/solver/*.c")))


@functools.cache
def report(ranks, draws):
    # Under a sanitizer, PETSc's guard bytes around each allocation would hide an overrun from it.
    sanitized = "-fsanitize" in (BUILD / "configuration").read_text() and ranks > 1
    options = ["-draws", draws, *([] if sanitized else ["-malloc_dump"])]
    return run(BUILD / "bin/test-solver", *options, ranks=ranks, timeout=900)


@pytest.fixture
def result(ranks, pytestconfig):
    return report(ranks, pytestconfig.getoption("draws"))


@pytest.mark.parametrize("name", re.findall(r"^TEST\((\w+)\)", SOURCES, re.M))
def test_c(name, result):
    verdict = re.search(rf"((?:^#.*\n)*)^(ok|not ok) {name} ", result.stdout, re.M)
    if not verdict and name.encode() not in (BUILD / "bin/test-solver").read_bytes():
        pytest.skip("this SLEPc lacks the feature")
    assert verdict, result.stdout[-1000:] + result.stderr[-3000:]
    assert verdict[2] == "ok", verdict[1]


def test_nothing_leaks_or_is_left_to_say(result):
    assert result.returncode == 0, result.stderr[-3000:]
    assert [line for line in result.stdout.splitlines() if not line.startswith("ok ")] == []


def test_the_parts_on_their_own():
    names = re.findall(r"^TEST\((\w+)\)", "".join(map(Path.read_text, ROOT.glob("tests/parts/*.c"))), re.M)
    lines = output_of(BUILD / "bin/test-parts", "-malloc_dump").splitlines()
    assert sorted(line.split()[:2] for line in lines) == [["ok", name] for name in sorted(names)]


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_the_lane_kernels_in_parallel(ranks):
    assert output_of(BUILD / "bin/test-parts", "-only", "lane_kernel", ranks=ranks).startswith("ok ")


def test_the_takeover(ranks):
    names = re.findall(r"^TEST\((\w+)\)", (ROOT / "tests/takeover/main.c").read_text(), re.M)
    lines = output_of(BUILD / "bin/test-takeover", "-malloc_dump", ranks=ranks).splitlines()
    assert [line.split()[:2] for line in lines] == [["ok", name] for name in names]

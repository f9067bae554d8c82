"""The C tests of tests/solver, on each of --ranks, with PETSc's check for leaks and overruns."""

import functools
import re

import pytest

from support.build import BUILD, ROOT, run

pytestmark = pytest.mark.sanitize
SOURCES = "".join(path.read_text() for path in sorted(ROOT.glob("tests/solver/*.c")))


def pytest_generate_tests(metafunc):
    metafunc.parametrize("ranks", map(int, metafunc.config.getoption("ranks").split(",")))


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

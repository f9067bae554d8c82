import os

import pytest

pytest.register_assert_rewrite("support")
counts = {}


def pytest_addoption(parser):
    parser.addoption("--ranks", default="1,2,3", help="the numbers of ranks that the C tests run on")
    parser.addoption("--draws", default="150", help="the random problems of the property test, on each")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "once: needs to run in one build only, which CI takes to be Debian's real one"
    )
    config.addinivalue_line("markers", "sanitize: CI repeats it under AddressSanitizer and UBSan")


def pytest_terminal_summary(terminalreporter):
    for outcome in ("passed", "failed", "error", "skipped"):
        counts[outcome] = len(terminalreporter.stats.get(outcome, []))


def pytest_unconfigure():
    if not counts:
        return
    passed, failed = counts["passed"], counts["failed"] + counts["error"]
    if totals := os.environ.get("KSTEPEX_TOTALS"):
        with open(totals, "a") as file:
            print(passed, failed, file=file)
    print(f"{passed} passed, {failed} failed")

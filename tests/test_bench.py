"""The benchmark's checks and counts. Nothing here is timed."""

import sys

import numpy as np
import pytest

from bench.cases import DEFAULT, OURS, Case
from bench.measure import Outcome, Result, judge, measure
from bench.plot import plot_speedups
from bench.report import reductions, render, speedup
from support.build import ROOT, output_of

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    ("pairs", "fault"),
    [
        ([[3, 0, 1e-9], [3, 0, 1e-9]], ""),
        ([[3, 0, 1e-9], [-2, 0, 1e-9]], "3.0 was missed"),
        ([[3, 0, 1e-9], [3.001, 0, 1e-9]], "(3.001+0j) is not 3.0"),
        ([[3, 0, 1e-9], [3, 0, 2e-8]], "residual 2.0e-08"),
        ([[3, 0, 1e-9]], "only 1 of 2 values"),
    ],
)
def test_every_kind_of_wrong_answer_is_caught(pairs, fault):
    assert judge(pairs, Case("A1", nev=2), np.array([3.0, 3.0, -2.0]), 1e-8) == fault


@pytest.mark.parametrize(("residual", "fault"), [(1e6, ""), (1e9, "residual 5.0e-07")])
def test_a_zero_is_measured_by_the_other_values(residual, fault):
    assert judge([[1e-15, 0, residual], [2, 0, 1e-9]], Case("A1", "SR", 2), np.array([0, 2.0]), 1e-8) == fault


def test_a_wrong_answer_has_no_time():
    outcome = Outcome(Case("A1"), {OURS: Result(1.0), DEFAULT: Result(9.0, fault="missed")})
    assert speedup(outcome, DEFAULT) is None
    assert "| krylovschur | missed |" in render([outcome])


@pytest.mark.parametrize(
    "case", [Case("laplacian:60x67", ranks=2), Case("laplacian:60x67", "SR", ranks=2, setting="shell ×10")]
)
def test_a_hermitian_product_costs_little_more_than_one_reduction(case, tmp_path):
    outcome = measure(case, most_runs=1)
    assert all(result.finished for result in outcome.results.values())
    assert reductions(outcome.results[OURS]) <= 1.3 < reductions(outcome.results[DEFAULT])
    assert f"### {case.group}" in render([outcome])
    plot_speedups([outcome], tmp_path / "speedup.png")
    assert (tmp_path / "speedup.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_demo_shows_speed_memory_and_the_whole_set():
    text = output_of(sys.executable, "-m", "bench.demo", env={"PYTHONPATH": str(ROOT / "tests")})
    assert "times as fast" in text and "MB" in text and "no value missing" in text
    assert "kstepex missed" not in text

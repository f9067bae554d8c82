"""What a user sees while a solve runs: the progress line, and SLEPc's monitors."""

import os
import pty
import re
import subprocess

import pytest

from scipy_layer.package import assemble, client_python
from support import oracle, problems
from support.build import ENVIRONMENT, SOLVE, output_of, run

GRID = "laplacian:30x31"
INVERTED = ["-eps_nev", 4, "-st_type", "sinvert", "-eps_target", 1]


def progress_of(*options, ranks=1):
    result = run(SOLVE, GRID, "-eps_kstepex_quiet", *options, ranks=ranks)
    assert result.returncode == 0, result.stderr
    return [line for line in result.stderr.splitlines() if line.startswith("kstepex: ")]


def phases_in(lines):
    """In the order of their first lines. How often a phase is shown again depends on the clock."""
    return list(dict.fromkeys(re.match(r"kstepex: (\w+), ", line)[1] for line in lines))


@pytest.mark.sanitize
def test_each_phase_is_announced(ranks):
    lines = progress_of(*INVERTED, "-eps_kstepex_progress", ranks=ranks)
    assert phases_in(lines) == ["analysis", "factorization", "iteration", "check"]
    assert lines.count("kstepex: analysis, 0 s") <= 1, "only one rank draws"
    assert re.fullmatch(r"kstepex: check, 4 of 4 converged, \d+ products, \d+ s", lines[-1])


def test_a_solve_with_no_factor_only_iterates_and_checks():
    assert phases_in(progress_of("-eps_nev", 3, "-progress")) == ["iteration", "check"]


def test_a_pipe_gets_no_progress_unless_asked():
    assert progress_of(*INVERTED) == []


def test_the_line_changes_no_result(ranks):
    """It uses no factor, since MUMPS on several ranks rounds differently from run to run."""
    plain, watched = (
        output_of(SOLVE, GRID, "-eps_nev", 4, *more, ranks=ranks) for more in ([], ["-eps_kstepex_progress"])
    )
    assert re.sub("time .*", "", plain) == re.sub("time .*", "", watched)


@pytest.mark.sanitize
def test_an_interval_counts_the_pairs_of_all_its_slices(ranks):
    inside = sum(problems.grid_values(30, 31) < 1.5)
    lines = progress_of("-eps_interval", "0,1.5", "-st_type", "sinvert", "-progress", ranks=ranks)
    assert set(re.findall(r"\d+ of (\d+) converged", "".join(lines))) == {str(inside)}


def test_a_complex_target_counts_the_pairs_that_the_user_asked_for():
    """With real scalars, the equivalent real problem is solved for 4 pairs, and then for 6."""
    lines = progress_of(
        "-eps_nev", 3, "-eps_non_hermitian", "-eps_kstepex_target_imaginary", 0.1, "-progress"
    )
    assert set(re.findall(r"\d+ of (\d+) converged", "".join(lines))) == {"3"}


@pytest.mark.sanitize
@pytest.mark.parametrize(
    "options",
    [
        "-eps_type krylovschur",
        "-eps_type krylovschur -eps_kstepex_takeover -eps_non_hermitian -eps_two_sided -eps_balance oneside",
        "-eps_non_hermitian -eps_two_sided -eps_balance oneside",
    ],
    ids=["chosen", "left to it by the takeover", "after a fallback"],
)
def test_krylovschur_shows_its_digits_to_go(options):
    first = progress_of("-eps_nev", 2, "-eps_kstepex_progress", *options.split())[0]
    digits = re.fullmatch(r"kstepex: iteration, 0 of 2 converged, (\S+) digits to go, \d+ s", first)[1]
    assert 0 < float(digits) <= 8


@pytest.mark.once
@pytest.mark.skipif(not client_python(), reason="needs a Python that has slepc4py")
def test_the_python_keyword(tmp_path):
    program = (
        "import kstepex, scipy.sparse as sp; kstepex.eigsh(sp.diags([range(500)], [0]), 2, progress=True)"
    )
    result = run(*client_python(), "-c", program, env=assemble(tmp_path))
    assert result.returncode == 0 and "kstepex: check, 2 of 2 converged" in result.stderr, result.stderr


def on_a_terminal(*options, until):
    """What kstepex-solve writes to a terminal, up to the first match of `until` or its end."""
    screen, terminal = pty.openpty()
    command, shown = [SOLVE, *map(str, options)], ""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=ENVIRONMENT) as process:
        os.close(terminal)
        try:
            while not re.search(until, shown) and (more := os.read(screen, 200)):
                shown += more.decode()
        except OSError:  # the program has closed the terminal
            pass
        finally:
            process.kill()
            os.close(screen)
    return shown


@pytest.mark.once
def test_a_terminal_shows_progress_during_a_long_solve():
    endless = ["laplacian:100000", "-eps_kstepex_extrapolation", "none", "-eps_tol", "1e-13"]
    line = r"\rkstepex: iteration, 0 of 1 converged, [\d.]+ digits to go, \d+ products, \d+ s"
    shown = on_a_terminal(*endless, until=line)
    assert re.search(line, shown) and "\n" not in shown


@pytest.mark.once
def test_a_terminal_is_left_clean():
    shown = on_a_terminal(GRID, *INVERTED, until="\n")
    assert "kstepex: check" in shown and shown.endswith("\r\033[K")


@pytest.mark.sanitize
@pytest.mark.parametrize(
    "options",
    [
        "-eps_kstepex_method arnoldi",
        "-eps_kstepex_method polynomial",
        "-eps_kstepex_method subspace",
        "-eps_kstepex_method davidson -st_type precond -st_pc_type jacobi",
    ],
    ids=lambda options: options.split()[1],
)
def test_monitors_show_pairs_as_they_converge(options, ranks):
    matrix, nev = "laplacian:60x67", 10
    wanted = ["-eps_nev", nev, "-eps_smallest_real", *options.split()]
    text = output_of(SOLVE, matrix, *wanted, "-eps_monitor_conv", ranks=ranks)
    reports = re.findall(r"^ *(\d+) EPS converged value \(error\) #(\d+) ([\d.e-]+)\S* \((\S+)\)", text, re.M)
    last = {int(pair): (int(cycle), float(value), float(error)) for cycle, pair, value, error in reports}
    cycles, values, errors = zip(*(last[pair] for pair in range(nev)), strict=True)
    assert min(cycles) < max(cycles) and max(errors) < 1e-8
    assert sorted(values) == pytest.approx(oracle.wanted_first(matrix, "SR")[:nev].real, rel=1e-5)

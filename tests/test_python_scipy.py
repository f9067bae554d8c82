"""kstepex.eigsh and kstepex.eigs. The tests in scipy_layer run in a Python that has slepc4py."""

import re

import numpy as np
import pytest

from scipy_layer.package import assemble, client_python, debians_python
from support import problems
from support.build import ROOT, output_of

TESTS = ROOT / "tests/scipy_layer"
PYTEST = ["-m", "pytest", "-q", "--tb=short", "--noconftest", "-p", "no:cacheprovider"]
# Prints the outcome of the call in each argument, on a line of its own.
TRY_CALLS = """
import sys
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, splu
from kstepex import eigs, eigsh
from support import problems

A = problems.grid(15, 14)
I, D = sp.identity(210), sp.diags(np.linspace(1, 3, 210))

def inverse(matrix, error=0.0):
    solve = splu(sp.csc_matrix(matrix + error * sp.diags(np.cos(np.arange(210))))).solve
    return LinearOperator(A.shape, solve, dtype=matrix.dtype)

for call in sys.argv[1:]:
    try:
        print("solved", len(eval(call)[0]))
    except Exception as error:
        print(f"{type(error).__name__}: {error}")
"""
WRONG_MINV = "ValueError: Minv is not the inverse of M:"
WRONG_OPINV = "ValueError: OPinv is not the inverse of (A - sigma M):"

pytestmark = pytest.mark.skipif(not client_python(), reason="set CLIENT_PYTHON to a Python that has slepc4py")


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    return assemble(tmp_path_factory.mktemp("site"))


def test_on_one_rank(env):
    assert " passed" in output_of(*client_python(), *PYTEST, TESTS / "one_rank.py", env=env, timeout=900)


def test_on_several_ranks(env, ranks):
    assert output_of(*client_python(), TESTS / "several_ranks.py", env=env, ranks=ranks) == "solved\n"


def assert_outcomes(env, expected):
    """Runs each call, and checks how the line that describes its outcome begins."""
    lines = output_of(*client_python(), "-c", TRY_CALLS, *expected, env=env).splitlines()
    found = {call: line[: len(expected[call])] for call, line in zip(expected, lines, strict=True)}
    assert found == expected


def test_an_error_names_a_wrong_inverse_or_an_indefinite_matrix(env):
    expected = {
        "eigsh(A, 2, 2 * I, Minv=I)": WRONG_MINV,
        "eigsh(A, 2, D, Minv=0 * I)": WRONG_MINV,
        "eigs(A, 2, D, Minv=D)": WRONG_MINV,
        "eigsh(A, 2, sigma=0, OPinv=I)": WRONG_OPINV,
        "eigsh(A, 2, sigma=-0.1, OPinv=inverse(A))": WRONG_OPINV,
        "eigsh(A, 2, D, sigma=1, mode='buckling', OPinv=I)": WRONG_OPINV,
        "eigs(A, 2, sigma=1j, OPinv=D)": WRONG_OPINV,
        "eigsh(A, 2, -I)": "ValueError: M must be positive definite",
        "eigsh(A, 2, -I, Minv=-I)": "ValueError: M must be positive definite",
        "eigsh(A, 2, -I, sigma=0)": "ValueError: M must be positive semidefinite",
        "eigsh(-A, 2, I, sigma=1, mode='buckling')": "ValueError: A must be positive definite",
        "eigsh(-A, 2, I, 2, mode='buckling', OPinv=inverse(-A - 2 * I))": "ValueError: A must be positive",
    }
    assert_outcomes(env, expected)


def test_an_inexact_inverse_is_not_blamed(env):
    expected = {
        "eigsh(A, 2, sigma=0, OPinv=inverse(A, 1e-5), tol=1e-3)": "solved 2",
        "eigs(A, 2, sigma=1j, OPinv=inverse(A - 1j * I, 1e-3))": "solved 2",
        "eigs(A, 2, sigma=1j, OPinv=np.linalg.inv((A - 1j * I).toarray()).real)": "solved 2",
        "eigsh(A, 6, D, Minv=inverse(D, 1e-3), maxiter=1, ncv=8)": "ArpackNoConvergence",
    }
    assert_outcomes(env, expected)


def test_the_example(env):
    text = output_of(*client_python(), ROOT / "examples/clients/scipy_drum.py", env=env)
    expected = np.sort(problems.grid_values(120, 120))[:8] * (121 / np.pi) ** 2
    assert list(map(float, re.findall(r"^eigenvalue (\S+)$", text, re.M))) == pytest.approx(
        expected, rel=1e-9
    )
    assert "no value is missing" in text


@pytest.mark.skipif(not debians_python(), reason="the cases left out are listed for Debian's SciPy")
def test_scipys_own_tests(env, tmp_path):
    suite = [
        "-p",
        "scipy_layer.scipys_own",
        "--pyargs",
        "scipy.sparse.linalg._eigen.arpack.tests.test_arpack",
    ]
    assert " passed" in output_of(*debians_python(), *PYTEST, *suite, env=env, cwd=tmp_path)

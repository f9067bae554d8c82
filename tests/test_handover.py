"""When block Davidson is chosen, and that the pairs it has found survive when Arnoldi takes over from it."""

import dataclasses
import os
import re
import shlex

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from support import batch
from support import problems as make
from support.batch import Problem
from support.build import SOLVE, output_of

pytestmark = pytest.mark.sanitize
DAVIDSON, ARNOLDI = "block Davidson", "thick-restart Arnoldi"
MULTIGRID = "-st_ksp_type cg -st_pc_type gamg"


def grid_by(solver, **more):
    """Large enough for Davidson to be chosen."""
    known = make.grid_values(45, 46)
    return Problem(make.grid(45, 46), which="TM", known=known, options=f"{solver} -eps_view", **more)


def weak_preconditioner(**more):
    """With no preconditioner, Davidson needs far more cycles than conjugate gradients need steps."""
    values = np.r_[1, 2, 3, np.geomspace(4, 1e5, 2100)]
    options = "-st_ksp_type cg -st_pc_type none -st_ksp_rtol 1e-10 -st_ksp_max_it 100000 -eps_view"
    return Problem(sp.diags(values), which="TM", known=values, options=options, **more)


def test_arnoldi_goes_on_where_davidson_gives_way(ranks):
    problem = weak_preconditioner(nev=2)
    (answer,) = batch.solve_all([problem], ranks)
    assert batch.fault(problem, answer) == "" and answer.certainty == "bounded"
    assert list(answer.cycles) == [DAVIDSON, ARNOLDI] and answer.iterations == sum(answer.cycles.values())


def test_exact_start_vectors_survive_the_handover():
    """The limit is too low for any pair to be found again."""
    problem = weak_preconditioner(nev=3, start=np.eye(2103)[:, :2])
    (answer,) = batch.solve_all([problem], options=["-eps_max_it 1"])
    assert answer.values[:2] == pytest.approx([1, 2])


def test_the_random_test_vector_converges_in_si_units(ranks):
    K, M = make.solid((10, 3, 2), (1, 0.2, 0.1), clamped=True)
    options = (
        "-st_ksp_type gmres -st_pc_type bjacobi -st_sub_pc_type lu -eps_kstepex_method davidson -eps_view"
    )
    known = scipy.linalg.eigvalsh(K.toarray(), M.toarray())
    problem = Problem(K, M, "TM", 6, options=options, known=known)
    (answer,) = batch.solve_all([problem], ranks)
    assert batch.fault(problem, answer) == "" and answer.certainty == "bounded"
    assert list(answer.cycles) == [DAVIDSON]


def test_an_inner_product_of_the_users_with_an_iterative_solver(ranks):
    K, weights = make.grid(13, 13, 13), 1 + 9 * np.random.default_rng(0).random(13**3)
    known = scipy.linalg.eigvalsh(K.toarray() / np.sqrt(np.outer(weights, weights)))
    options = "-eps_hermitian -st_ksp_type gmres -st_pc_type bjacobi -st_ksp_rtol 1e-11"
    problem = Problem(sp.diags(1 / weights) @ K, which="TM", nev=4, options=options, known=known)
    (answer,) = batch.solve_all([dataclasses.replace(problem, metric=sp.diags(weights))], ranks)
    assert batch.fault(problem, answer) == ""


def test_a_study_that_repeats_a_problem_with_many_copies():
    known = make.grid_values(8, 8, 8, 8)
    problem = Problem(make.grid(8, 8, 8, 8), which="SR", nev=20, known=known, options="-eps_kstepex_sequence")
    first, second = batch.solve_all([problem] * 2)
    assert batch.fault(problem, first) == batch.fault(problem, second) == ""
    assert second.products <= 2 * first.products


def test_many_pairs_by_multigrid_are_left_to_arnoldi():
    few, many = grid_by(MULTIGRID, nev=4), grid_by(MULTIGRID, nev=100)
    answers = batch.solve_all([few, many])
    assert [batch.fault(few, answers[0]), batch.fault(many, answers[1])] == ["", ""]
    assert [list(answer.cycles) for answer in answers] == [[DAVIDSON], [ARNOLDI]]


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="the names are those of OpenBLAS's x86 kernels")
@pytest.mark.parametrize(
    "options",
    [
        "-eps_nev 6 -eps_target 0 -st_ksp_type cg -st_pc_type bjacobi",
        "-eps_nev 6 -eps_target 0 -st_ksp_type cg -st_pc_type bjacobi -eps_kstepex_method arnoldi",
        "-eps_interval 0,0.052 -st_pc_type redundant -st_redundant_pc_type cholesky",
        "-eps_nev 6 -eps_target 0.02 -st_type precond -st_pc_type none",
    ],
    ids=["Davidson", "Arnoldi", "child solvers", "a weak preconditioner"],
)
def test_ranks_whose_blas_rounds_differently(options):
    command = [SOLVE, *f"laplacian:45x46 -st_type sinvert -ds_parallel synchronized {options}".split()]
    launcher = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))
    text = output_of(
        *launcher, "-n", 1, *command, ":", "-n", 1, "env", "OPENBLAS_CORETYPE=Prescott", *command
    )
    values = [float(value) for value in re.findall(r"^eigenvalue \d+: ([\d.e+-]+?)[ +]", text, re.M)]
    assert sorted(values[:6]) == pytest.approx(sorted(make.grid_values(45, 46))[:6])

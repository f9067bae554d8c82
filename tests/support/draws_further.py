"""Draws beyond those of draws.py: awkward operators, and the solver settings that frameworks choose."""

import re

import numpy as np
import scipy.sparse as sp

from support import draws
from support import problems as make
from support.batch import DIRECT, Problem, has_mumps
from support.build import is_complex


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def awkward(rng):
    def constrained(mass):
        K, M = make.membrane(*rng.integers(4, 11, 2))
        rows = rng.integers(2, 20)
        return make.with_dirichlet_rows(K, rows), make.with_dirichlet_rows(M, rows, mass)

    def lattice():
        H = make.hopping(*rng.integers(3, 14, rng.integers(1, 3) + 1)[:2])
        return sp.csr_matrix(H + pick(rng, 0, 1e-17) * sp.diags(rng.normal(size=H.shape[0]))), None

    def low_rank():
        U = rng.normal(size=(rng.integers(30, 90), rng.integers(1, 8)))
        return make.symmetric(sp.csr_matrix(U @ U.T) + pick(rng, 0, 1) * sp.eye(len(U))), None

    def scattered():
        n = rng.integers(30, 150)
        return sp.random(n, n, 5 / n, "csr", random_state=rng) + sp.diags(rng.normal(size=n)), None

    builders = [
        lambda: constrained(pick(rng, 0.0, 1.0)),
        lambda: make.lumped_column(rng.integers(15, 40)),
        lambda: make.transport(*rng.integers(5, 13, 2), rng.uniform(0, 6)),
        lambda: (make.random_walk(make.neighbours(rng.integers(20, 60, rng.integers(1, 3)), 6)), None),
        lattice,
        low_rank,
        scattered,
    ]
    return pick(rng, *builders)()


def choose_linear_solver(rng, problem):
    definite = problem.hermitian and problem.target < problem.spectrum[0].real.min()
    rtol = f"-st_ksp_rtol 1e{rng.integers(-12, -4)}"
    # Under Krylov-Schur, block Jacobi would fail on some ranks only, and the others would wait for ever.
    incomplete = "-st_pc_type redundant -st_redundant_pc_type ilu"
    solvers = [DIRECT, f"-st_ksp_type gmres -st_ksp_gmres_restart 200 -st_ksp_max_it 600 {incomplete} {rtol}"]
    if problem.hermitian and not np.iscomplexobj(problem.A):
        solvers.append(f"{DIRECT} -st_redundant_pc_type cholesky")
    if definite:
        solvers.append(f"-st_ksp_type cg -st_pc_type jacobi {rtol} -st_matmode {pick(rng, 'copy', 'shell')}")
    if has_mumps():
        solvers.append("-st_ksp_type preonly -st_pc_type lu -st_pc_factor_mat_solver_type mumps")
    return pick(rng, *solvers)


def choose_setting(rng, problem):
    n, nev = problem.A.shape[0], problem.nev
    settings = [
        "",
        "-eps_true_residual",
        f"-eps_mpd {min(n, rng.integers(10, 20))}",
        f"-eps_ncv {min(n, 2 * nev + rng.integers(1, 4))}",
        f"-bv_orthog_type {pick(rng, 'mgs', 'cgs')} -bv_orthog_refine {pick(rng, 'always', 'ifneeded')}",
        f"-bv_type {pick(rng, 'vecs', 'contiguous', 'mat')}",
        "-eps_kstepex_fused 0",
    ]
    if not problem.hermitian:
        settings.append("-eps_balance oneside")
    if problem.which != "TM" and problem.B is None:
        settings.append(f"-st_shift {rng.uniform(-1, 1) * max(abs(problem.spectrum[0]))!r}")
    return pick(rng, *settings)


def draw(seed):
    rng = np.random.default_rng([seed, 1])
    A, B = pick(rng, awkward, awkward, awkward, draws.structure, draws.graph, draws.field, draws.flow)(rng)
    A, n = A * pick(rng, 1.0, 1.0, 10.0 ** rng.integers(-9, 10)), A.shape[0]
    singular_B = B is not None and not B.diagonal().all()
    which = "TM" if singular_B else pick(rng, "LM", "LR", "SR", "TM", "TM")
    problem = Problem(A, B, which, general=bool(rng.random() < 0.2))
    problem.nev = int(min(pick(rng, 1, 1, 2, 3, 5, 8), len(Problem(A, B).spectrum[0]) - 1))
    problem.tol = pick(rng, 1e-8, float(f"1e{rng.integers(-13, -4)}"))
    problem.test = pick(rng, "rel", "rel", "rel", "norm")
    if which == "TM":
        problem.target = draws.choose_target(rng, problem)
        problem.options = f"-mat_no_inode {choose_linear_solver(rng, problem)}"
    problem.options += f" {choose_setting(rng, problem)}"
    problem.start = pick(rng, None, None, None, np.ones(n), rng.normal(size=n))
    return problem


def draw_method(seed):
    """The same problems in other storage, and under the options that change the method."""
    rng = np.random.default_rng([seed, 2])
    problem = None
    while (
        not problem
        or problem.disguise != "none"
        or re.search("ksp_rtol|mumps|balance|inplace", problem.options)
    ):
        problem = pick(rng, draws.draw, draw)(rng.integers(10**7))
    (n, _), nev, values = problem.A.shape, problem.nev, problem.spectrum[0]
    methods = [
        f"-eps_kstepex_block_size 2 -eps_ncv {min(n, 2 * nev + 20)}",
        f"-eps_ncv {min(n, nev + rng.integers(4, 7))}",
        "-format baij",
    ]
    if problem.hermitian and not is_complex():
        methods.append("-format sbaij -st_redundant_pc_type cholesky")
    # Only sparse shift-and-invert survives a target on an eigenvalue.
    if problem.which == "TM" and abs(values[0] - problem.target) > 1e-6 * max(abs(values)):
        antishift = 2 * abs(problem.target) + max(abs(values)) / 100
        methods += [f"-st_type cayley -st_cayley_antishift {antishift!r}", "-format dense"]
    problem.options += f" {pick(rng, *methods)}"
    return problem


def draw_preconditioned(seed):
    """The smallest values of a Hermitian problem, by no preconditioner or by an inverse from below them."""
    rng = np.random.default_rng([seed, 3])
    A, B = pick(rng, draws.structure, draws.graph, draws.quantum)(rng)
    problem = Problem(A, B, "SR", int(min(pick(rng, 1, 2, 3, 5, 8), A.shape[0] - 1)))
    problem.tol = pick(rng, 1e-8, float(f"1e{rng.integers(-15, -3)}"))
    problem.test = pick(rng, "rel", "rel", "norm")
    values = problem.spectrum[0]
    shift = values[0] - (values[:20][-1] - values[0]) / 10
    inverse = f"redundant -mat_no_inode -st_shift {shift!r}"
    problem.options = f"-st_type precond -st_pc_type {pick(rng, 'none', inverse) if B is None else inverse}"
    return problem

"""Problems after a change that leaves their spectrum alone, and solves that start from another's answer."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from support import batch, draws
from support import problems as make
from support.batch import DIRECT, Problem, has_mumps
from support.draws_further import pick

MUMPS = "-st_ksp_type preonly -st_pc_type lu -st_pc_factor_mat_solver_type mumps"
# PETSc's limit on a pivot is absolute, so other units need another.
ANY_PIVOT = "-st_redundant_pc_factor_zeropivot 1e-200"


def in_other_units(rng, A, B, hermitian):
    rows, columns = (sp.diags(10 ** rng.uniform(-6, 6, A.shape[0])) for _ in range(2))
    changed = [sp.csr_matrix(rows @ M @ (rows if hermitian else columns)) for M in (A, B)]
    return [make.symmetric(M) for M in changed] if hermitian else changed


def with_held_unknowns(rng, A, B):
    """More unknowns, coupled to the others, which a penalty or a multiplier is to hold at zero."""
    count, n = rng.integers(1, 12), A.shape[0]
    coupling = sp.random(n, count, 3 / n, "csr", random_state=rng) * abs(A).max() / 4
    held = sp.diags(np.r_[np.zeros(n), np.ones(count)], format="csr")
    stiffness = sp.bmat([[A, coupling], [coupling.T, abs(A).max() * sp.eye(count)]], "csr")
    return stiffness, sp.block_diag([B, abs(B).max() * sp.eye(count)], "csr"), held


def with_penalties(rng, A, B, hermitian):
    stiffness, mass, held = with_held_unknowns(rng, A, B)
    return sp.csr_matrix(stiffness + 10.0 ** rng.integers(12, 31) * abs(A).max() * held), mass


def with_multipliers(rng, A, B, hermitian):
    stiffness, mass, held = with_held_unknowns(rng, A, B)
    rows = held[A.shape[0] :]
    return sp.bmat([[stiffness, rows.T], [rows, None]], "csr"), sp.block_diag(
        [mass, 0 * rows @ rows.T], "csr"
    )


def permuted(rng, A, B, hermitian):
    order = rng.permutation(A.shape[0])
    return [sp.csr_matrix(M)[order][:, order] for M in (A, B)]


def draw(seed):
    rng = np.random.default_rng([seed, 4])
    A, B = pick(rng, draws.structure, draws.structure, draws.graph, draws.quantum, draws.flow)(rng)
    changes = [in_other_units, in_other_units, with_penalties, with_penalties, permuted]
    change = pick(rng, *changes, *[with_multipliers] * has_mumps())
    plain = Problem(A, B, "TM" if change is with_multipliers else pick(rng, "SR", "TM", "TM", "TM"))
    plain.target = draws.choose_target(rng, plain) if plain.which == "TM" else 0.0
    values, mass = plain.spectrum[0], sp.csr_matrix(plain.matrices[1])
    plain.target *= abs(plain.target) > 1e-15 * max(abs(values))
    constant = pick(rng, 0, 0, 0, 10 ** rng.uniform(-1, 3) * max(abs(values)))
    A, mass = change(rng, sp.csr_matrix(A + constant * mass), mass, plain.hermitian)
    if B is None and (mass != sp.eye(mass.shape[0])).nnz == 0:
        mass = None
    solvers = [MUMPS] if change is with_multipliers else [f"{DIRECT} {ANY_PIVOT}", *[MUMPS] * has_mumps()]
    return Problem(
        A,
        mass,
        plain.which,
        int(min(pick(rng, 1, 2, 3, 5, 8), len(values) - 1)),
        float(plain.target + constant),
        pick(rng, 1e-8, 1e-8, 1e-12),
        options=f"-mat_no_inode {pick(rng, *solvers)} {pick(rng, '', '', '-eps_kstepex_verify')}",
        general=change is with_multipliers or bool(rng.random() < 0.2),
        known=values + constant,
    )


def draw_warm(seeds, ranks):
    """Krylov-Schur's answer often lacks a copy, which the check must then find."""
    problems = [draws.draw(seed) for seed in seeds]
    answers = batch.solve_all(problems, ranks, "krylovschur")
    return [
        dataclasses.replace(problem, start=answer.vectors[:, : problem.nev] if len(answer.values) else None)
        for problem, answer in zip(problems, answers, strict=True)
    ]

"""Problems of 2,000 rows or more, which are solved in blocks. They are few, so their spectra are kept."""

import functools

import numpy as np
import scipy.sparse as sp

from support import draws_scaled
from support import problems as make
from support.batch import DIRECT, Problem, has_mumps
from support.build import is_complex
from support.cache import cached_array
from support.draws_further import pick
from support.draws_scaled import MUMPS

BUILDERS = {
    "doublets": lambda: make.membrane(46, 46),
    "rigid modes": lambda: make.solid((19, 5, 5), (4, 1, 1)),
    "a clamped bar": lambda: make.solid((28, 4, 4), (8, 1, 1), clamped=True),
    "triplets": lambda: (make.grid(13, 13, 13), None),
    "five components": lambda: (make.laplacian(make.neighbours([300, 350, 400, 450, 550], 6)), None),
    "electrons": lambda: (make.anderson(13, 6), None),
    "nine copies": lambda: (sp.block_diag([make.grid(15, 16)] * 9, "csr"), None),
    "massless rows": lambda: [
        make.with_dirichlet_rows(M, 60, diagonal)
        for M, diagonal in zip(make.membrane(45, 47), (1, 0), strict=True)
    ],
}


@functools.cache
def pencil(name):
    A, B = BUILDERS[name]()
    sources = [__file__, make.__file__]
    return A, B, cached_array("spectra", sources, name, lambda: Problem(A, B, "SR").spectrum[0])


def choose_solver(rng, ranks, hermitian):
    solvers = ["-no_st_pc_type" if ranks == 1 or has_mumps() else DIRECT]
    if has_mumps():
        solvers += [
            MUMPS,
            MUMPS.replace("type lu", "type cholesky") if hermitian and not is_complex() else MUMPS,
        ]
    return pick(rng, *solvers)


def draw(seed, ranks):
    rng = np.random.default_rng([seed, 5])
    name = pick(rng, *BUILDERS)
    A, B, values = pencil(name)
    nev, tol = pick(rng, 1, 2, 4, 7, 12, 25), pick(rng, 1e-8, 1e-8, 1e-5, 1e-12, 1e-15)
    if B is None and rng.random() < 0.3:
        return Problem(A, None, pick(rng, "SR", "LR", "LM"), nev, tol=tol, known=values)
    i = rng.integers(pick(rng, 10, 300))
    target = pick(rng, 0, 0, values[i], 0.6 * values[i] + 0.4 * values[i + 1], -values[40])
    general = bool(rng.random() < 0.4)
    if rng.random() < 0.3:
        change = pick(rng, draws_scaled.in_other_units, draws_scaled.with_penalties)
        A, B = change(rng, A, sp.eye(A.shape[0], format="csr") if B is None else B, not general)
    solver = choose_solver(rng, ranks, not general)
    options = f"-mat_no_inode {solver} {pick(rng, '', '', '', '-eps_kstepex_verify')}"
    target *= abs(target) > 1e-12 * max(abs(values))
    return Problem(A, B, "TM", nev, float(target), tol, options=options, general=general, known=values)

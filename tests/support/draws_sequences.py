"""Parameter studies in which modes of another symmetry class cross the wanted ones. A seed decides each."""

import numpy as np
import scipy.sparse as sp

from support import problems as make
from support.batch import Problem
from support.build import is_complex

STEPS = 6


def massless(rng):
    """Every third point of a chain has no mass."""
    n = rng.integers(60, 200)
    springs = make.second_difference(n)
    return lambda t: (springs + t * sp.diags(np.linspace(0, 0.1, n)), sp.diags(1.0 * (np.arange(n) % 3 > 0)))


def family(rng):
    """The pencil at t, which runs from 0 to about 0.1."""
    nx, ny = rng.integers(7, 14, 2)
    cells, clamped = (rng.integers(4, 9), 2, rng.integers(1, 3)), rng.random() < 0.6
    families = [
        lambda t: (make.grid(nx, nx) + t * sp.diags(np.sin(np.arange(nx * nx)) ** 2), None),
        lambda t: make.solid(cells, (2, 0.5, 0.5), clamped, poisson=0.25 + t),
        lambda t: make.inclusion(nx // 2, 3 * t),
        massless(rng),
        lambda t: (make.convection(nx, ny, peclet=0.05 + t / 3), None),
        lambda t: (
            -make.brusselator(nx, ny // 2) - t * sp.diags(np.linspace(0, 1, 2 * nx * (ny // 2))),
            None,
        ),
    ]
    if is_complex():
        families += [
            lambda t: make.crystal(nx, 15 * t, 5 * t),
            lambda t: tuple(
                M * sign for M, sign in zip(make.waveguide(nx, ny, 0.6, 1.5 + t), (-1, 1), strict=True)
            ),
        ]
    return families[rng.integers(len(families))]


def with_visitor(A, B, value, copies):
    """Decoupled copies of a chain whose lowest eigenvalue is `value`. The pattern does not change."""
    n, B = 9, sp.eye(A.shape[0]) if B is None else B
    mass, chain = abs(B.diagonal()).max(), make.path(n) * abs(A.diagonal()).max()
    return (
        sp.block_diag([A, *[chain + value * mass * sp.eye(n)] * copies], "csr"),
        sp.block_diag([B, *[mass * sp.eye(n)] * copies], "csr"),
    )


def draw(seed):
    rng = np.random.default_rng(seed)
    pencil, nev = family(rng), int(rng.choice([1, 2, 4, 7]))
    values = np.sort(Problem(*pencil(0.0)).spectrum[0].real)
    at = rng.integers(8, 20) if rng.random() < 0.3 else 0
    width = values[at + 12] - values[at]
    target = values[at] - width * rng.choice([0, 0.013, 0.2])
    reach = max(abs(Problem(*pencil(0.0), "TM", target=target).spectrum[0][nev - 1] - target), width / 100)
    path = [
        np.linspace(1.3, 0.75, STEPS),  # creeps in
        np.linspace(0.75, 1.3, STEPS),  # and out
        np.where(np.arange(STEPS) < 4, rng.choice([3, 30, 1000]), rng.choice([0.3, 0.95])),  # jumps in
    ][rng.integers(3)]
    copies, drift = rng.integers(1, 4), rng.choice([0, 0, 0.01]) * reach
    steps = np.cumsum(rng.uniform(0.3, 1, STEPS)) * rng.choice([0, 1e-3, 0.02])
    tol, general = rng.choice([1e-8, 1e-8, 1e-5, 1e-12]), bool(rng.random() < 0.15)
    problems = []
    for i, (t, place) in enumerate(zip(steps, path, strict=True)):
        A, B = with_visitor(*pencil(t), target + place * reach, copies)
        problems.append(Problem(A, B, "TM", nev, float(target + i * drift), tol, general=general))
    mishap = rng.integers(6)
    if mishap == 0:
        problems[2].target += 3 * width
    if mishap == 1:  # an unrelated problem of the same size
        order = rng.permutation(problems[2].A.shape[0])
        problems[2].A, problems[2].B = (M[order][:, order] for M in (problems[2].A, problems[2].B))
    return problems

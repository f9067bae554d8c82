"""Operators as users build them, for the tests and the benchmark. Real, unless they say otherwise."""

import functools

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree


def kron(*factors):
    return functools.reduce(lambda a, b: sp.kron(a, b, "csr"), factors)


def tridiagonal(n, below, on, above):
    return sp.diags([below, on, above], [-1, 0, 1], (n, n), "csr", dtype=float)


def symmetric(A):
    return sp.csr_matrix((A + A.T) / 2)


# Graphs


def laplacian(weights):
    return sp.csr_matrix(sp.diags(np.ravel(weights.sum(1))) - weights)


def normalized_laplacian(weights):
    scale = sp.diags(np.ravel(weights.sum(1)) ** -0.5)
    return symmetric(sp.eye(weights.shape[0]) - scale @ weights @ scale)


def path(n):
    return laplacian(tridiagonal(n, 1, 0, 1))


def neighbours(sizes, k=10, seed=0):
    """The k-nearest-neighbour graph of clouds of points, one component to a cloud."""
    rng = np.random.default_rng(seed)
    points = np.concatenate([rng.normal(size=(size, 2)) + 30 * i for i, size in enumerate(sizes)])
    n, nearest = len(points), cKDTree(points).query(points, k + 1)[1][:, 1:]
    weights = sp.csr_matrix((np.ones(n * k), (np.repeat(np.arange(n), k), nearest.ravel())), (n, n))
    return weights.maximum(weights.T)


# Quantum systems


def basis_states(sites, particles=None):
    states = np.arange(1 << sites)
    return states if particles is None else states[sum(states >> i & 1 for i in range(sites)) == particles]


def hops(states, bonds):
    """Exchanges the two ends of each bond where they differ."""
    moved = [np.flatnonzero((states >> a ^ states >> b) & 1) for a, b in bonds]
    images = [np.searchsorted(states, states[rows] ^ (1 << a | 1 << b)) for rows, (a, b) in zip(moved, bonds)]
    rows = np.concatenate(moved)
    return sp.csr_matrix((np.ones(len(rows)), (rows, np.concatenate(images))), (len(states),) * 2)


def heisenberg(sites, disorder=0.0, field=0.0, whole_space=False):
    """A ring of spins 1/2, with half of them up unless whole_space is set."""
    states = basis_states(sites, None if whole_space else sites // 2)
    bonds, spin = (
        [(i, (i + 1) % sites) for i in range(sites)],
        [(states >> i & 1) - 0.5 for i in range(sites)],
    )
    fields = field + np.random.default_rng(3).uniform(-disorder, disorder, sites)
    diagonal = sum(spin[a] * spin[b] for a, b in bonds) + sum(h * s for h, s in zip(fields, spin))
    return sp.csr_matrix(hops(states, bonds) / 2 + sp.diags(diagonal))


def magnetization(sites):
    """The total spin along the field, for heisenberg(sites, whole_space=True)."""
    return sp.diags(sum((basis_states(sites) >> i & 1) - 0.5 for i in range(sites)), format="csr")


def hubbard(sites, particles, repulsion):
    """An open chain, so that no hop has a sign, with that many particles of each spin."""
    states = basis_states(sites, particles)
    hop, both = -hops(states, [(i, i + 1) for i in range(sites - 1)]), np.ravel(states[:, None] & states)
    return sp.csr_matrix(
        sp.kronsum(hop, hop) + sp.diags(repulsion * sum(both >> i & 1 for i in range(sites)))
    )


def anderson(side, disorder):
    lattice = functools.reduce(sp.kronsum, [tridiagonal(side, 1, 0, 1)] * 3)
    return sp.csr_matrix(lattice + sp.diags(np.random.default_rng(8).uniform(-0.5, 0.5, side**3) * disorder))


def kerr(levels, loss=0.5, drive=1.0):
    """A driven, damped Kerr oscillator's Lindbladian, on Re(rho) + Im(rho). Its rightmost value is 0."""
    a, one, n = sp.diags(np.sqrt(np.arange(1, levels)), 1, format="csr"), sp.eye(levels), levels**2
    H = a.T @ a + 0.05 * a.T @ a.T @ a @ a + drive * (a + a.T)
    transpose = sp.csr_matrix((np.ones(n), (np.arange(n), np.arange(n).reshape(levels, levels).T.ravel())))
    damping = kron(a, a) - kron(a.T @ a, one) / 2 - kron(one, a.T @ a) / 2
    return sp.csr_matrix(loss * damping - (kron(H, one) - kron(one, H)) @ transpose)


# Structures and flows


def line(cells, length):
    """Linear elements with free ends: stiffness, mass, and the integrals of u' v."""
    h, n = length / cells, cells + 1
    mass, slope = tridiagonal(n, 1, 4, 1).tolil(), tridiagonal(n, 0.5, 0, -0.5).tolil()
    mass[0, 0] = mass[-1, -1] = 2
    slope[0, 0], slope[-1, -1] = -0.5, 0.5
    return path(n) / h, mass.tocsr() * h / 6, slope.tocsr()


def membrane(nx, ny):
    """Stiffness and mass of the unit square with fixed edges."""
    (K1, M1), (K2, M2) = ([A[1:-1, 1:-1] for A in line(n, 1.0)[:2]] for n in (nx, ny))
    return symmetric(kron(K1, M2) + kron(M1, K2)), symmetric(kron(M1, M2))


def solid(cells, lengths, clamped=False, young=2.1e11, poisson=0.3, density=7850.0):
    """Stiffness and mass of a 2-D or 3-D block of multilinear elements: steel, in SI units."""
    d, lines = len(cells), [line(n, length) for n, length in zip(cells, lengths)]
    mu, lam = young / (2 + 2 * poisson), young * poisson / ((1 + poisson) * (1 - 2 * poisson))

    def slopes(i, j):
        return kron(
            *[
                K if k == i == j else C if k == i else C.T if k == j else M
                for k, (K, M, C) in enumerate(lines)
            ]
        )

    def coupling(i, j):
        return lam * slopes(i, j) + mu * slopes(j, i) + (i == j) * mu * sum(slopes(k, k) for k in range(d))

    K = sum(
        kron(coupling(i, j), sp.csr_matrix(([1.0], ([i], [j])), (d, d))) for i in range(d) for j in range(d)
    )
    M = density * kron(*[mass for _, mass, _ in lines], sp.eye(d))
    free = slice(K.shape[0] // (cells[0] + 1) if clamped else 0, None)
    return symmetric(K)[free, free], symmetric(M)[free, free]


def column(cells, load=lambda x: 1.0):
    """A pinned beam of cubic elements: stiffness, mass, and the geometric stiffness under an axial load."""
    h = 1 / cells
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * scale / h**3
    m = (
        np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
        * scale
        * h
        / 420
    )
    g = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) * scale / (30 * h)
    whole, free = np.zeros((3, 2 * cells + 2, 2 * cells + 2)), np.r_[1 : 2 * cells, 2 * cells + 1]
    for e in range(cells):
        whole[:, 2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += [k, m, load((e + 0.5) * h) * g]
    return tuple(symmetric(sp.csr_matrix(A))[free][:, free] for A in whole)


def cavity(nx, ny):
    """Maxwell's equations on (0, pi)^2 by edge elements. A third to a half of the eigenvalues are zero."""

    def difference(n):
        return sp.diags([1, -1], [0, -1], (n, n - 1)) * n / np.pi

    curl = sp.hstack([-kron(sp.eye(nx), difference(ny)), kron(difference(nx), sp.eye(ny))])
    mass = sp.block_diag(
        [kron(sp.eye(nx), tridiagonal(ny - 1, 1, 4, 1)), kron(tridiagonal(nx - 1, 1, 4, 1), sp.eye(ny))]
    )
    return symmetric(curl.T @ curl), symmetric(mass / 6)


def yee_cavity(cells, lengths):
    """Maxwell's equations in a box, on a staggered grid. A third of the eigenvalues are zero."""
    differences = [
        sp.diags([1.0, -1.0], [0, -1], (n, n - 1)) * n / length
        for n, length in zip(cells, lengths, strict=True)
    ]

    def derivative(field, along):
        return kron(
            *[differences[k] if k == along else sp.eye(n - (k != field)) for k, n in enumerate(cells)]
        )

    curl = sp.bmat(
        [
            [-derivative(0, 1), derivative(1, 0), None],
            [-derivative(0, 2), None, derivative(2, 0)],
            [None, -derivative(1, 2), derivative(2, 1)],
        ]
    )
    return symmetric(curl.T @ curl)


def brusselator(nx, ny):
    """The Jacobian of a reaction-diffusion model near its Hopf point: the rightmost values are complex."""
    second = [(n + 1) ** 2 * tridiagonal(n, 1, -2, 1) for n in (nx, ny)]
    diffusion = sp.kronsum(second[0], 0.8 * second[1]) / 0.64
    return kron(diffusion, sp.diags([0.008, 0.004])) + kron(
        sp.eye(nx * ny), sp.csr_matrix([[4.45, 4], [-5.45, -4]])
    )


def queue(n, up=1.0, down=2.0):
    """The generator of a birth-death chain."""
    rates = tridiagonal(n, up, 0, down)
    return sp.csr_matrix(rates - sp.diags(np.ravel(rates.sum(0))))


def second_difference(n):
    return tridiagonal(n, -1, 2, -1)


def grid(*sides):
    return sp.csr_matrix(functools.reduce(sp.kronsum, map(second_difference, sides)))


def grid_values(*sides):
    return sum(np.ix_(*(4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 2 for n in sides))).ravel()


def convection(*sides, peclet=0.05):
    return sp.csr_matrix(
        functools.reduce(sp.kronsum, [tridiagonal(n, -1 - peclet, 2, -1 + peclet) for n in sides])
    )


def gaussian_kernel(n, width):
    """A covariance matrix, whose eigenvalues fall to rounding within a few dozen."""
    return sp.csr_matrix(np.exp(-((np.subtract.outer(np.arange(n), np.arange(n)) / width) ** 2)) / n)


def with_dirichlet_rows(A, rows, value=1.0):
    """As frameworks impose boundary conditions: the rows stay, and each adds an eigenvalue `value`."""
    return sp.block_diag([A, value * sp.eye(rows)], "csr")


def with_penalty(A, rows, penalty=1e30):
    """As other frameworks impose them: a huge entry on the diagonal of the first rows."""
    return sp.csr_matrix(A + sp.diags(penalty * (np.arange(A.shape[0]) < rows)))


def hopping(*sides):
    """A tight-binding lattice: no diagonal, a symmetric spectrum, and zero modes where the sides are odd."""
    return sp.csr_matrix(functools.reduce(sp.kronsum, [tridiagonal(n, 1, 0, 1) for n in sides]))


def magnetic(nx, ny, flux=0.0003, seed=0):
    """Electrons on a rough lattice in a magnetic field: a complex Hermitian matrix."""
    along = sp.kron(sp.diags(np.exp(2j * np.pi * flux * np.arange(nx))), sp.eye(ny, k=1))
    upper = along + sp.kron(sp.eye(nx, k=1), sp.eye(ny))
    return sp.csr_matrix(
        sp.diags(4 + np.random.default_rng(seed).uniform(0, 2, nx * ny)) - upper - upper.conj().T
    )


def lumped_column(cells):
    """Stiffness, and a mass that leaves out the rotations, and so is singular."""
    stiffness = column(cells)[0]
    deflections = np.r_[1 : 2 * cells, 2 * cells + 1] % 2 == 0
    return stiffness, sp.diags(deflections / cells, format="csr")


def transport(nx, ny, speed):
    """Convection and diffusion by finite elements: a non-Hermitian matrix against a mass."""
    (K1, M1, C1), (K2, M2, _) = ([A[1:-1, 1:-1] for A in line(n, 1.0)] for n in (nx, ny))
    return kron(K1 + speed * C1, M2) + kron(M1, K2), symmetric(kron(M1, M2))


def random_walk(weights):
    """A stochastic matrix, with the eigenvalue 1 once for each component."""
    return sp.csr_matrix(weights @ sp.diags(1 / np.ravel(weights.sum(0))))


def square(nx, ny):
    """Stiffness and mass of the unit square with free edges, and the mask of its boundary."""
    (K1, M1, _), (K2, M2, _) = line(nx, 1.0), line(ny, 1.0)
    edge = np.pad(np.zeros((nx - 1, ny - 1)), 1, constant_values=1).ravel()
    return symmetric(kron(K1, M2) + kron(M1, K2)), symmetric(kron(M1, M2)), edge


def penalty_rows(nx, ny, penalty=1e30):
    """The edges are fixed by a huge diagonal entry. The small eigenvalues are those of membrane(nx, ny)."""
    K, M, edge = square(nx, ny)
    return sp.csr_matrix(K + sp.diags(penalty * edge)), M


def replaced_rows(nx, ny):
    """The boundary's rows, but not its columns, are the identity's in both matrices: neither is symmetric."""
    K, M, edge = square(nx, ny)
    return tuple(sp.csr_matrix(sp.diags(1 - edge) @ A + sp.diags(edge)) for A in (K, M))


def multipliers(nx, ny):
    """A strip clamped by Lagrange multipliers, with the values of a clamped solid((nx, ny), (1, 0.2))."""
    K, M = solid((nx, ny), (1.0, 0.2))
    held = sp.eye(2 * (ny + 1), K.shape[0])
    return sp.bmat([[K, held.T], [held, None]], "csr"), sp.block_diag([M, 0 * held @ held.T], "csr")


def hard_wall(n, height):
    """A particle in an elliptic box whose wall is a high potential: two clusters, far apart."""
    x = np.linspace(-1.2, 1.2, n)
    second = tridiagonal(n, -1, 2, -1) / (x[1] - x[0]) ** 2
    return sp.csr_matrix(
        sp.kronsum(second, second) + sp.diags(height * (np.hypot(x[:, None], 1.1 * x) > 1).ravel())
    )


def cluster(n, copies, gap):
    """A diagonal matrix whose smallest values are 1, 1 + gap, ..., with the rest in [2, 10]."""
    return sp.diags(np.r_[1 + gap * np.arange(copies), np.linspace(2, 10, n - copies)], format="csr")


def shaft(cells, speed=50.0):
    """An undamped spinning shaft in first-order form, in SI units: close pairs of imaginary values."""
    K, M, G = column(cells)
    K, M, G = kron(sp.eye(2), 6e4 * K), kron(sp.eye(2), 15 * M), sp.kron([[0, 1], [-1, 0]], 5e-3 * speed * G)
    one = sp.eye(K.shape[0])
    return sp.bmat([[None, one], [-K, -G]], "csr"), sp.block_diag([one, M], "csr")


def blockade(sites):
    """Spin flips with no two neighbours up: a symmetric spectrum about a large null space."""
    index = {s: i for i, s in enumerate(s for s in range(2**sites) if not s & s >> 1)}
    flips = np.array(
        [(i, index[s ^ 1 << k]) for s, i in index.items() for k in range(sites) if s ^ 1 << k in index]
    )
    return sp.csr_matrix((np.ones(len(flips)), flips.T))


def shear_flow(nx, ny, reynolds, pinned=True):
    """Navier-Stokes about a shear layer. The pressure has no mass, and unless it is pinned in one cell, the
    pencil is singular. A usual target is 0.1 + 0.8i."""
    hx, hy, eye = 4 / nx, 2 / ny, sp.eye

    def difference(n, h):
        return sp.diags([1, -1], [0, -1], (n, n - 1)) / h

    divergence = sp.hstack([kron(difference(nx, hx), eye(ny)), kron(eye(nx), difference(ny, hy))], "csr")
    divergence = divergence[1:] if pinned else divergence

    def transport(n, y):
        viscous = sp.kronsum(tridiagonal(len(y), 1, -2, 1) / hy**2, tridiagonal(n, 1, -2, 1) / hx**2)
        return viscous / reynolds - kron(tridiagonal(n, -1, 0, 1) / (2 * hx), sp.diags(0.3 + np.tanh(4 * y)))

    centres, faces = -1 + hy * (np.arange(ny) + 0.5), -1 + hy * np.arange(1, ny)
    shear = kron(abs(difference(nx, 2)).T, sp.diags(4 / np.cosh(4 * centres) ** 2) @ abs(difference(ny, 2)))
    F = sp.bmat([[transport(nx - 1, centres), -shear], [None, transport(nx, faces)]])
    return sp.bmat([[F, divergence.T], [divergence, None]], "csr"), sp.block_diag(
        [eye(F.shape[0]), 0 * eye(divergence.shape[0])], "csr"
    )


def waveguide(nx, ny, core=0.6, wavelength=1.55):
    """Complex: a core in perfectly matched layers. Guided modes lie below 65.7, leaky ones near 34."""

    def axis(n, length):
        h, stretch = (
            length / (n + 1),
            lambda x: 1 + 4j * np.maximum(0, (abs(x) - length / 2 + 0.7) / 0.7) ** 2,
        )
        x, D = -length / 2 + h * np.arange(1, n + 1), sp.diags([1, -1], [0, -1], (n + 1, n)) / h
        return (
            x,
            -D.T @ sp.diags(1 / stretch(-length / 2 + h * (np.arange(n + 1) + 0.5))) @ D,
            sp.diags(stretch(x)),
        )

    (x, Kx, Sx), (y, Ky, Sy) = axis(nx, 4.0), axis(ny, 3.5)
    permittivity, B = np.where((abs(x)[:, None] < core) & (abs(y) < core), 4, 2.08).ravel(), kron(Sx, Sy)
    return sp.csr_matrix(
        kron(Kx, Sy) + kron(Sx, Ky) + (2 * np.pi / wavelength) ** 2 * B @ sp.diags(permittivity)
    ), B


def lossy_lattice(nx, ny, seed=0):
    """Complex: a lattice with random absorption. The longest-lived modes lie on a long, flat side."""
    rng = np.random.default_rng(seed)
    hopping = sp.kronsum(tridiagonal(nx, -1, 0, -1), tridiagonal(ny, -1, 0, -1))
    return sp.csr_matrix(hopping + sp.diags(rng.uniform(-0.5, 0.5, nx * ny) - 0.5j * rng.random(nx * ny)))


def step(n, phase=None):
    """The shift by one site: open, or closed into a ring with this Bloch phase."""
    return sp.eye(n, k=1) + (0 if phase is None else phase) * sp.eye(n, k=1 - n)


def bipartite(T):
    H = sp.bmat([[None, T], [T.T, None]], "csr")
    H.eliminate_zeros()
    return H


def nanotube(nx, ny):
    """A zigzag tube, with no stored diagonal. Its edge states lie about 0."""
    return bipartite(sp.eye(nx * ny) + kron(step(nx), sp.eye(ny)) + kron(sp.eye(nx), step(ny, 1)))


def lieb(n):
    """A periodic Lieb lattice. For odd n, 0 is an eigenvalue n² times: a flat band."""
    return bipartite(
        sp.hstack([sp.eye(n * n) + kron(step(n, 1), sp.eye(n)), sp.eye(n * n) + kron(sp.eye(n), step(n, 1))])
    )


def hubs(n, links, seed=0):
    """The Laplacian of a graph grown by preferential attachment. Its largest values are far apart."""
    rng, ends, edges = np.random.default_rng(seed), [0], []
    for new in range(1, n):
        for old in {ends[i] for i in rng.integers(len(ends), size=links)}:
            edges.append((new, old))
            ends += [new, old]
    W = sp.csr_matrix((np.ones(len(edges)), tuple(zip(*edges))), (n, n))
    return laplacian(W + W.T)


def lineage(n, branches=6, seed=0):
    """The transpose of a Markov chain that drifts along a branching cloud of points."""
    rng = np.random.default_rng(seed)
    time, axes = rng.random((n, 1)), rng.normal(size=(branches, 6))
    axis = (axes / np.linalg.norm(axes, axis=1, keepdims=True))[rng.integers(branches, size=n)]
    points = np.c_[time, np.maximum(time - 0.3, 0) * axis] + 0.035 * rng.normal(size=(n, 7))
    flow = np.c_[np.ones(n), (time > 0.3) * axis] + 0.8 * rng.normal(size=(n, 7))
    near = sp.csr_matrix(
        (np.ones(20 * n), cKDTree(points).query(points, 21)[1][:, 1:].ravel(), 20 * np.arange(n + 1)), (n, n)
    )
    i, j = (near + near.T).nonzero()

    def unit(X):
        return X / np.linalg.norm(X, axis=1, keepdims=True)

    W = sp.csr_matrix((np.exp((unit(points[j] - points[i]) * unit(flow[i])).sum(1)), (i, j)), (n, n))
    return sp.csr_matrix(W.T @ sp.diags(1 / W.sum(1).A1))


def buckling_plate(nx, ny):
    """G and K of a plate under compression and tension. G x = μ K x gives inverse load factors."""
    X, Y = (tridiagonal(n, -1, 2, -1) * (n + 1) ** 2 for n in (nx, ny))
    return sp.csr_matrix(sp.kronsum(X, -0.37 * Y)), symmetric(sp.kronsum(X, Y) @ sp.kronsum(X, Y))


def crystal(n, kx, ky=0.0):
    """Complex Hermitian: the TM modes of a square lattice of rods at a Bloch vector."""

    def axis(k):
        D = n * (np.exp(1j * k / n) * step(n, 1) - sp.eye(n))
        return D.T.conj() @ D

    x, K = (np.arange(n) + 0.5) / n - 0.5, sp.kronsum(axis(kx), axis(ky))
    return sp.csr_matrix(K + K.T.conj()) / 2, sp.diags(
        np.where(np.hypot(x[:, None], x) < 0.2, 8.9, 1).ravel(), format="csr"
    )


def cube(density):
    """Stiffness and mass of a cube with this density at each point of a grid."""
    side, density = len(density), density.ravel()
    D, eye = sp.diags([1, -1], [0, -1], (side + 1, side)), sp.eye(side)
    G = sp.vstack([kron(D, eye, eye), kron(eye, D, eye), kron(eye, eye, D)], "csr")
    return symmetric(G.T @ sp.diags((abs(G) @ density / 2) ** 3) @ G * side**2), sp.diags(
        density, format="csr"
    )


def design(side, iteration, seed=0):
    """A cube whose density wanders from one iteration to the next, as in an optimization."""
    rng, waves = np.random.default_rng(seed), np.cos(np.pi * np.outer(np.linspace(0, 1, side), np.arange(5)))
    weights = sum(0.9**k * rng.normal(size=(5, 5, 5)) for k in range(iteration + 1))
    return cube(0.55 + 0.45 * np.tanh(0.02 * np.einsum("ia,jb,kc,abc->ijk", waves, waves, waves, weights)))


def inclusion(side, contrast):
    """A cube with a denser ball off its centre."""
    x, y, z = np.meshgrid(*[np.linspace(0, 1, side)] * 3)
    return cube(1 + contrast * np.exp(-12 * ((x - 0.35) ** 2 + (y - 0.45) ** 2 + (z - 0.6) ** 2)))


def resonator(nx, ny, nz):
    """Complex symmetric: a dielectric ellipsoid inside perfectly matched layers. A usual target is 8."""

    def axis(n, length):
        def stretch(x):
            return 1 + 4j * np.maximum(0, (abs(x) - length / 2 + 0.5) / 0.5) ** 2

        h = length / (n + 1)
        x, D = -length / 2 + h * np.arange(1, n + 1), sp.diags([1.0, -1.0], [0, -1], (n + 1, n)) / h
        return (
            x,
            D.T @ sp.diags(1 / stretch(-length / 2 + h * (np.arange(n + 1) + 0.5))) @ D,
            sp.diags(stretch(x)),
        )

    (x, Kx, Sx), (y, Ky, Sy), (z, Kz, Sz) = axis(nx, 3.2), axis(ny, 3.0), axis(nz, 2.6)
    permittivity = np.where(
        (x[:, None, None] / 0.9) ** 2 + (y[:, None] / 0.8) ** 2 + (z / 0.6) ** 2 < 1, 9.0, 1.0
    ).ravel()
    return symmetric(kron(Kx, Sy, Sz) + kron(Sx, Ky, Sz) + kron(Sx, Sy, Kz)), sp.csr_matrix(
        kron(Sx, Sy, Sz) @ sp.diags(permittivity)
    )

"""jobs.py CALL: runs a job in another package as its users would, and prints SLEPc's time and the values.

The jobs know nothing of kstepex, which comes in through PETSC_OPTIONS. Those in FEniCSx run on 0.11 and on
Debian's 0.5, which lacks fem.functionspace().
"""

import json
import sys

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc
from slepc4py import SLEPc


def quimb_lowest(spins, levels):
    import quimb

    return quimb.eigvalsh(quimb.ham_heis(spins, cyclic=True, sparse=True), k=levels, backend="slepc-nompi")


def quimb_interior(spins, levels):
    import quimb

    hamiltonian = quimb.ham_mbl(spins, dh=3.0, seed=1, sparse=True)
    return quimb.eigvalsh(hamiltonian, k=levels, sigma=0.1, backend="slepc-nompi")


def pygpcca_chain(side, states):
    """Finds the slow modes of a diffusion among the wells of a potential, with a drift."""
    import pygpcca

    x = np.linspace(0, 1, side)
    energy = (2 * np.cos(4 * np.pi * x)[:, None] + 2.5 * np.cos(4 * np.pi * x) + x[:, None] + 0.6 * x).ravel()
    line = sp.diags([1.0, 1.02], [-1, 1], (side, side))
    rates = sp.diags(np.exp(-energy / 2)) @ sp.kronsum(line, line) @ sp.diags(np.exp(energy / 2))
    chain = sp.csr_matrix(sp.eye(side**2) / 2 + sp.diags(0.5 / rates.sum(1).A1) @ rates)
    return pygpcca.GPCCA(chain, method="krylov").optimize(states).top_eigenvalues


def femwell_modes(cells, modes, wavelengths=(1.55,)):
    import skfem
    from femwell.maxwell.waveguide import compute_modes

    mesh = skfem.MeshTri.init_tensor(np.linspace(-1.5, 1.5, cells + 1), np.linspace(-1, 1, cells + 1))
    x, y = mesh.p[:, mesh.t].mean(1)
    permittivity = np.where((abs(x) < 0.5) & (abs(y) < 0.15), 3.48**2, 1.44**2)
    for wavelength in wavelengths:
        found = compute_modes(
            skfem.Basis(mesh, skfem.ElementTriP0()), permittivity, wavelength, num_modes=modes, solver="slepc"
        )
    return [mode.k**2 for mode in found]


def femwell_study(cells, modes):
    return femwell_modes(cells, modes, np.linspace(1.5, 1.6, 12))


def nearest(forms, target, modes, conditions=()):
    """Assembles the stiffness and the mass form, and returns the eigenvalues nearest to the target."""
    from dolfinx import fem
    from dolfinx.fem.petsc import assemble_matrix

    A, B = (
        assemble_matrix(fem.form(form), list(conditions), diagonal)
        for form, diagonal in zip(forms, (1e6, 1), strict=True)
    )
    A.assemble()
    B.assemble()
    eps = SLEPc.EPS().create()
    eps.setOperators(A, B)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.getST().setType("sinvert")
    eps.setTarget(target)
    eps.setDimensions(modes)
    eps.setFromOptions()
    eps.solve()
    return [eps.getEigenvalue(i) for i in range(modes)]


def fenicsx_bar(cells, modes):
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    bar = mesh.create_box(
        MPI.COMM_WORLD, [np.zeros(3), np.array([1, 0.2, 0.15])], cells, mesh.CellType.hexahedron
    )
    if hasattr(fem, "functionspace"):
        space = fem.functionspace(bar, ("Lagrange", 1, (3,)))
    else:
        space = fem.VectorFunctionSpace(bar, ("Lagrange", 1))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    stress = 1.6e11 * ufl.sym(ufl.grad(u)) + 1.2e11 * ufl.div(u) * ufl.Identity(3)
    forms = [ufl.inner(stress, ufl.grad(v)) * ufl.dx, 7850 * ufl.inner(u, v) * ufl.dx]
    return nearest(forms, -1e5, modes)[6:]  # The first six are the rigid motions.


def fenicsx_cavity(cells, modes):
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    box = mesh.create_rectangle(MPI.COMM_WORLD, [np.zeros(2), np.array([np.pi, 2.9])], [cells, cells])
    space = getattr(fem, "functionspace", fem.FunctionSpace)(box, ("N1curl", 1))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    box.topology.create_connectivity(1, 2)
    wall = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(box.topology))
    forms = [ufl.inner(ufl.curl(u), ufl.curl(v)) * ufl.dx, ufl.inner(u, v) * ufl.dx]
    return nearest(forms, 15.0, modes, [fem.dirichletbc(fem.Function(space), wall)])


def main():
    PETSc.Log.begin()
    values = np.array(eval(sys.argv[1]), complex)
    seconds = PETSc.Log.Event("EPSSolve").getPerfInfo()["time"]
    print(json.dumps({"seconds": seconds, "values": sorted(values.real)}))


if __name__ == "__main__":
    main()

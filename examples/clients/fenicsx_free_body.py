"""FEniCSx: the lowest modes of a free steel bar, in SI units. The target 0 is a sixfold eigenvalue."""

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

import kstepex

YOUNG, POISSON, DENSITY = 2.1e11, 0.3, 7850.0
MODES = 12

bar = mesh.create_box(
    MPI.COMM_WORLD, [np.zeros(3), np.array([1, 0.1, 0.1])], [12, 3, 3], mesh.CellType.hexahedron
)
space = fem.VectorFunctionSpace(bar, ("Lagrange", 1))
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
shear, lame = YOUNG / (2 + 2 * POISSON), YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
stress = 2 * shear * ufl.sym(ufl.grad(u)) + lame * ufl.div(u) * ufl.Identity(3)
stiffness = assemble_matrix(fem.form(ufl.inner(stress, ufl.grad(v)) * ufl.dx))
mass = assemble_matrix(fem.form(DENSITY * ufl.inner(u, v) * ufl.dx))
stiffness.assemble()
mass.assemble()

eps = SLEPc.EPS().create()
eps.setType("kstepex")
eps.setOperators(stiffness, mass)
eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
eps.getST().setType(SLEPc.ST.Type.SINVERT)
eps.setTarget(0)
eps.setDimensions(MODES)
eps.setFromOptions()
eps.solve()

for i in range(MODES):
    PETSc.Sys.Print(f"eigenvalue {eps.getEigenvalue(i).real:.12g}")
PETSc.Sys.Print(kstepex.completeness(eps))

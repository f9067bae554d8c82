"""FEniCSx: resonances of the cavity (0, pi)^2 by edge elements. They tend to m^2 + n^2: 1, 1, 2, 4, 4, 5, 5.

Every gradient is an eigenvector too, with the eigenvalue 0. The target keeps those from being the nearest.
"""

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

import kstepex

CELLS, MODES, TARGET = 20, 7, 3.0
FAR_FROM_TARGET = 1e6

square = mesh.create_rectangle(
    MPI.COMM_WORLD, [np.zeros(2), np.full(2, np.pi)], [CELLS, CELLS], mesh.CellType.quadrilateral
)
space = fem.FunctionSpace(square, ("RTCE", 1))
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
square.topology.create_connectivity(1, 2)
wall = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
conductor = [fem.dirichletbc(fem.Function(space), wall)]
curl_curl = assemble_matrix(
    fem.form(ufl.inner(ufl.curl(u), ufl.curl(v)) * ufl.dx), conductor, FAR_FROM_TARGET
)
mass = assemble_matrix(fem.form(ufl.inner(u, v) * ufl.dx), conductor)
curl_curl.assemble()
mass.assemble()

eps = SLEPc.EPS().create()
eps.setType("kstepex")
eps.setOperators(curl_curl, mass)
eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
eps.getST().setType(SLEPc.ST.Type.SINVERT)
eps.setTarget(TARGET)
eps.setDimensions(MODES)
eps.setFromOptions()
eps.solve()

for value in sorted(eps.getEigenvalue(i).real for i in range(MODES)):
    PETSc.Sys.Print(f"eigenvalue {value:.12g}")
PETSc.Sys.Print(kstepex.completeness(eps))

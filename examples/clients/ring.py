"""slepc4py: the largest eigenvalue of the Laplacian of a ring, with the solver chosen by PETSC_OPTIONS."""

from petsc4py import PETSc
from slepc4py import SLEPc

NODES = 101

laplacian = PETSc.Mat().createAIJ([NODES, NODES], nnz=(3, 2))
for node in range(*laplacian.getOwnershipRange()):
    laplacian.setValues([node], [(node - 1) % NODES, node, (node + 1) % NODES], [-1, 2, -1])
laplacian.assemble()

eps = SLEPc.EPS().create()
eps.setOperators(laplacian)
eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
eps.setFromOptions()
eps.solve()
PETSc.Sys.Print(f"{eps.getType()} gives {eps.getEigenvalue(0).real:.12g}")

/* Reads the sizes that the plan goes by off the matrices and the factor. */
#include "linalg/sparse.h"
#include "operator/factor.h"
#include "operator/recycling.h"
#include "solve/plan.h"

static PetscErrorCode AddEntries(Mat M, double *entries)
{
  PetscBool knows = PETSC_FALSE;
  MatInfo info = {0};

  PetscFunctionBegin;
  if (M) PetscCall(MatHasOperation(M, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(M, MAT_GLOBAL_SUM, &info));
  *entries += info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The price of a factorization counts only while the ST has yet to make it. */
static PetscErrorCode DescribeInverse(const Problem *problem, Description *d, double *entries)
{
  PetscBool direct, cholmod;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(STGetKSP(problem->eps->st, &ksp));
  PetscCall(FactorEntries(ksp, entries));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &d->by_mumps));
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  d->iterative = (PetscBool)!direct;
  d->direct = (PetscBool)(direct && problem->determined && !problem->balanced);
  d->solves_blocks = (PetscBool)(d->direct && (d->by_mumps || cholmod));
  d->cold_steps = problem->recycling ? problem->recycling->cold_steps : 0.0;
  if (problem->unfactored) {
    d->factor = problem->recycling->factor.prices;
  } else if (*entries > 0.0) {
    PetscCall(PriceFactor(ksp, &d->factor));
    d->factor.factorization = 0.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeMatrices(const Problem *problem, Description *d)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)problem->eps);
  double entries = 0.0, factor = 0.0;
  PetscBool sparse;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &d->longest, 1, MPIU_INT, MPI_MAX, comm));
  PetscCall(SuitsLanes(problem->A, &d->lanes));
  if (problem->in_place) d->lanes = PETSC_FALSE;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)problem->A, &sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ,
                                          MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQSELL, MATMPISELL, ""));
  if (problem->stored || sparse) PetscCall(AddEntries(problem->A, &entries));
  if (sparse) d->row = entries / (double)d->order;
  if (problem->stored) PetscCall(AddEntries(problem->B, &entries));
  if (problem->inverted) PetscCall(DescribeInverse(problem, d, &factor));
  d->pencil_row = entries / (double)d->order;
  d->factor_row = factor / (double)d->order;
  d->bytes = (entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + factor * sizeof(PetscScalar)) / ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This file reads from the matrices and the factor the sizes and the costs that the plan goes by. */
#include "linalg/sparse.h"
#include "operator/recycling.h"
#include "solve/plan.h"

/* Adds the number of stored entries of M, over all ranks, if M exists and can tell it. */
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

/* Describes the factor or the iterative solver of shift-and-invert. d->bytes becomes the size of the
   factor, of which the basis may take a share (sizes.c). An approximate factor counts as the exact LU that it
   replaces. */
static PetscErrorCode DescribeInverse(const Problem *problem, Description *d)
{
  const Inverse *inverse = problem->inverse;
  FactorFacts facts;

  PetscFunctionBegin;
  PetscCall(InverseDescribe(inverse, &facts));
  d->factor = facts.prices;
  d->factor_row = facts.row;
  d->bytes = facts.bytes;
  d->approximate = (PetscBool)(HasOwnFactor(inverse) && facts.recipe.single);
  d->iterative = IsIterative(inverse);
  /* A shell ST, a deflation space and balancing all add steps to a product, which take one vector at a time.
   */
  d->direct = (PetscBool)(!d->iterative && problem->determined && !problem->balanced);
  d->by_mumps = (PetscBool)(FactorKindOf(&facts.recipe) == FACTOR_BY_MUMPS);
  d->solves_blocks = (PetscBool)(d->direct && FactorKindOf(&facts.recipe) != FACTOR_BY_COLUMNS);
  d->cold_steps = problem->recycling ? problem->recycling->cold_steps : 0.0;
  /* With an approximate factor, Davidson converges in the equilibrated pencil. Rows that a penalty has made
     huge would then keep a large residual in the user's. */
  d->may_approximate = (PetscBool)(inverse->analysis.is_heavy && !inverse->structure.has_penalty);
  /* If all rows sum to zero, a multiple eigenvalue may lie on the target. Davidson's non-Hermitian Schur form
     would give it nearly dependent eigenvectors. */
  if (inverse->structure.rows_sum_to_zero && !problem->hermitian) d->may_approximate = PETSC_FALSE;
  if (inverse->own) d->exact = PricesOfAnalysis(inverse);
  /* The limit on memory goes by the exact LU factors that an approximate factor spares. */
  if (d->approximate)
    d->bytes = inverse->analysis.entries * (facts.recipe.symmetric ? 2 : 1) * sizeof(PetscScalar);
  /* A factorization has a price only if an exact one has yet to be made. That is so if the present
     factor is approximate, or if a study has kept it from an earlier matrix. */
  if (d->approximate) d->factor.factorization = d->exact.factorization;
  else if (!problem->reuses_factor) d->factor.factorization = 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeMatrices(const Problem *problem, Description *d)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)problem->eps);
  double entries = 0.0;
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
  d->bytes = 0.0;
  if (problem->inverted) PetscCall(DescribeInverse(problem, d));
  d->pencil_row = entries / (double)d->order;

  d->bytes = (entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + d->bytes) / ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

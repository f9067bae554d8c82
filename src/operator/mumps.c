#include "operator/mumps.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode MumpsGetControl(Mat factor, PetscInt index, PetscInt *value)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(MatMumpsGetIcntl(factor, index, value));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsSwapControl(Mat factor, PetscInt index, PetscInt *value)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  const PetscInt wanted = *value;

  PetscCall(MumpsGetControl(factor, index, value));
  PetscCall(MatMumpsSetIcntl(factor, index, wanted));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsStatus(Mat factor, PetscInt status[2])
{
  PetscFunctionBegin;
  status[0] = status[1] = 0;
#if defined(PETSC_HAVE_MUMPS)
  for (PetscInt i = 0; i < 2; i++) PetscCall(MatMumpsGetInfog(factor, i + 1, &status[i]));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareFactor(PC pc, Mat *factor)
{
  const char *prefix;
  Mat Pmat;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &Pmat));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(MatSetOptionsPrefixFactor(Pmat, prefix));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  *factor = ((CompatFactorData *)pc->data)->factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsInherit(PC pc, Mat old)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  /* What users tune: printing, orderings, scaling, pivoting, refinement, memory and compression. PETSc sets
     the others to describe its matrices. */
  static const PetscInt integer_controls[] = {1,  2,  3,  4,  6,  7,  8,  10, 12, 13,
                                              14, 22, 23, 24, 28, 29, 35, 36, 38};
  static const PetscInt real_controls[] = {1, 2, 3, 4, 5, 7};
  PetscInt integer;
  Mat renewed;
  PetscReal real;

  PetscCall(PrepareFactor(pc, &renewed));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(integer_controls); i++) {
    PetscCall(MatMumpsGetIcntl(old, integer_controls[i], &integer));
    PetscCall(MatMumpsSetIcntl(renewed, integer_controls[i], integer));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(real_controls); i++) {
    PetscCall(MatMumpsGetCntl(old, real_controls[i], &real));
    PetscCall(MatMumpsSetCntl(renewed, real_controls[i], real));
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsHasChosenWorkspace(PC pc, PetscBool *chosen)
{
  const PetscInt usual = 20, usual_in_parallel = 35;
  PetscInt percent = usual;

  PetscFunctionBegin;
  PetscCall(MumpsGetControl(((CompatFactorData *)pc->data)->factor, 14, &percent));
  PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-mat_mumps_icntl_14",
                                chosen));
  if (percent < usual || percent > usual_in_parallel) *chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

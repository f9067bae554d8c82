/* What kstepex-solve prints about a solve. */
#include "solve.h"

PetscErrorCode StartCountingProducts(void)
{
  PetscBool logging;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-log_view", &logging));
  if (!logging) PetscCall(PetscLogDefaultBegin());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other solvers are counted by PETSc's log: applications of the ST, or plain products where the ST is only
   a preconditioner. */
PetscErrorCode CountProducts(EPS eps, PetscInt64 *products)
{
  PetscBool ours, preconditioned;
  PetscEventPerfInfo info;
  PetscLogEvent event;
  ST st;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKSTEPEX, &ours));
  if (ours) {
    PetscCall(EPSKStepExGetProductCount(eps, products));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STPRECOND, &preconditioned));
  PetscCall(PetscLogEventGetId(preconditioned ? "MatMult" : "STApply", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *products = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |A x - lambda B x| / |lambda B x| from the matrices, or the absolute residual where lambda is 0. */
PetscErrorCode RelativeResidual(EPS eps, PetscInt i, PetscReal *residual)
{
  PetscScalar re, im;
  PetscReal norm[2], norm_Bx[2];
  Vec x[2], Bx[2], r;
  Mat A, B;

  PetscFunctionBeginUser;
  PetscCall(EPSGetOperators(eps, &A, &B));
  PetscCall(MatCreateVecs(A, NULL, &r));
  for (int part = 0; part < 2; part++) PetscCall(MatCreateVecs(A, &x[part], &Bx[part]));
  PetscCall(EPSGetEigenpair(eps, i, &re, &im, x[0], x[1]));
  const PetscReal modulus = SlepcAbsEigenvalue(re, im), scale = modulus > 0.0 ? modulus : 1.0;

  for (int part = 0; part < 2; part++) {
    PetscCall(B ? MatMult(B, x[part], Bx[part]) : VecCopy(x[part], Bx[part]));
    PetscCall(VecNorm(Bx[part], NORM_2, &norm_Bx[part]));
  }
  for (int part = 0; part < 2; part++) {
    PetscCall(MatMult(A, x[part], r));
    PetscCall(VecAXPBYPCZ(r, -re / scale, (part ? -im : im) / scale, 1 / scale, Bx[part], Bx[1 - part]));
    PetscCall(VecNorm(r, NORM_2, &norm[part]));
  }
  *residual = SlepcAbs(norm[0], norm[1]) / SlepcAbs(norm_Bx[0], norm_Bx[1]);
  for (int part = 0; part < 2; part++) {
    PetscCall(VecDestroy(&x[part]));
    PetscCall(VecDestroy(&Bx[part]));
  }
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1/|w^H B x| for unit vectors: how far the value moves for a unit change in A. */
static PetscErrorCode Condition(EPS eps, PetscInt i, PetscReal *condition)
{
  PetscScalar dots[2][2];
  Vec x[2], w[2], Bx;
  Mat A, B;

  PetscFunctionBeginUser;
  PetscCall(EPSGetOperators(eps, &A, &B));
  PetscCall(MatCreateVecs(A, NULL, &Bx));
  for (int part = 0; part < 2; part++) PetscCall(MatCreateVecs(A, &x[part], &w[part]));
  PetscCall(EPSGetEigenvector(eps, i, x[0], x[1]));
  PetscCall(EPSGetLeftEigenvector(eps, i, w[0], w[1]));
  for (int part = 0; part < 2; part++) {
    PetscCall(B ? MatMult(B, x[part], Bx) : VecCopy(x[part], Bx));
    PetscCall(VecMDot(Bx, 2, w, dots[part]));
  }
  *condition = 1 / SlepcAbs(PetscAbsScalar(dots[0][0] + dots[1][1]), PetscAbsScalar(dots[1][0] - dots[0][1]));
  for (int part = 0; part < 2; part++) {
    PetscCall(VecDestroy(&x[part]));
    PetscCall(VecDestroy(&w[part]));
  }
  PetscCall(VecDestroy(&Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintEigenvalue(EPS eps, PetscInt i)
{
  PetscScalar re, im;
  PetscReal residual, condition = 0.0;
  PetscBool two_sided;
  char value[64], more[32] = "";

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenvalue(eps, i, &re, &im));
  PetscCall(RelativeResidual(eps, i, &residual));
  const double real = (double)PetscRealPart(re),
               imaginary = (double)(PetscImaginaryPart(re) + PetscRealPart(im));

  if (imaginary != 0.0) snprintf(value, sizeof(value), "%.17g%+.17gi", real, imaginary);
  else snprintf(value, sizeof(value), "%.17g", real);
  PetscCall(EPSGetTwoSided(eps, &two_sided));
  if (two_sided) PetscCall(Condition(eps, i, &condition));
  if (two_sided) snprintf(more, sizeof(more), " condition %.2e", (double)condition);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %" PetscInt_FMT ": %-24s residual %.2e%s\n", i + 1,
                        value, (double)residual, more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintCertainty(EPS eps)
{
  static const char *const phrases[] = {"not checked for missing values",
                                        "searched, and found no value missing", "",
                                        "proved that no value is missing"};
  EPSKStepExCertainty certainty;
  PetscReal probability;

  PetscFunctionBeginUser;
  PetscCall(EPSKStepExGetCertainty(eps, &certainty, &probability));
  if (certainty == EPS_KSTEPEX_BOUNDED)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "completeness: no value is missing, with %.15g%% confidence\n",
                          100 - 100 * (double)probability));
  else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "completeness: %s\n", phrases[certainty]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block's products share a pass, which is what another solver's count should be held against. */
static PetscErrorCode PrintPasses(EPS eps)
{
  static const char *const names[2][2] = {{"KStepExLanes", "MatMult"}, {"MatMatSolve", "MatSolve"}};
  PetscEventPerfInfo counts[2];
  PetscBool inverted;
  ST st;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverted));
  for (int i = 0; i < 2; i++) {
    PetscLogEvent event;

    PetscCall(PetscLogEventGetId(names[inverted][i], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &counts[i]));
  }
  if (counts[0].count)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "work: %d passes over the %s, since most products ran in blocks\n",
                          counts[0].count + counts[1].count, inverted ? "factor" : "matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrintResults(EPS eps, double seconds)
{
  PetscInt converged, cycles;
  PetscInt64 products;
  EPSType type;
  PetscBool ours;

  PetscFunctionBeginUser;
  PetscCall(CountProducts(eps, &products));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetIterationNumber(eps, &cycles));
  PetscCall(EPSGetType(eps, &type));
  for (PetscInt i = 0; i < converged; i++) PetscCall(PrintEigenvalue(eps, i));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKSTEPEX, &ours));
  if (ours) PetscCall(PrintCertainty(eps));
  if (ours) PetscCall(PrintPasses(eps));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "%s: %" PetscInt_FMT " cycles, %" PetscInt64_FMT " products, time %.3f s\n", type,
                        cycles, products, seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This file keeps the EPSKrylovSchur functions working on an EPS that kstepex solves, so that a program
   written for Krylov-Schur runs unchanged.

   Most of those functions only set or get a field of Krylov-Schur's data, so it is enough that the EPS has
   that data. The functions on spectrum slicing read an inner EPS, with which Krylov-Schur solves each
   slice. Those get substitutes here, which describe the slicing of kstepex as one with a single partition. */
#include "eps/type.h"

/* SLEPc's constructor and destructor of Krylov-Schur. It does not export them, so they are saved from its
   registry and from an EPS. */
static PetscErrorCode (*create_krylov_schur)(EPS);
static PetscErrorCode (*destroy_krylov_schur)(EPS);

/* Gives the shifts at which the interval was cut, and the number of eigenvalues below each. It is an error
   unless the EPS has been set up for spectrum slicing. */
static PetscErrorCode GetInertias(EPS eps, PetscInt *count, PetscReal **shifts, PetscInt **inertias)
{
  PetscFunctionBegin;
  PetscCheck(PluginOf(eps)->driver == &SlicingDriver && PluginOf(eps)->driver_data,
             PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONGSTATE,
             "There are no inertias before set-up, or without a Cholesky factorization");
  PetscCall(GetCuts(eps, count, shifts, inertias));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetKSP(EPS eps, KSP *ksp)
{
  return STGetKSP(eps->st, ksp);
}

/* Describes the only partition: its index, its number of eigenvalues, and a new vector with its layout. After
   the set-up of spectrum slicing, eps->nev is that number of eigenvalues. */
static PetscErrorCode GetSubcommInfo(EPS eps, PetscInt *index, PetscInt *count, Vec *model)
{
  if (index) *index = 0;
  if (count) *count = eps->nev;
  return model ? BVCreateVec(eps->V, model) : PETSC_SUCCESS;
}

static PetscErrorCode GetSubcommPairs(EPS eps, PetscInt i, PetscScalar *value, Vec x)
{
  return EPSGetEigenpair(eps, i, value, NULL, x, NULL);
}

/* Sets A = keep_A A + add_A to_A, and likewise B. With one partition these are the program's own matrices,
   so `global` makes no difference. */
static PetscErrorCode UpdateSubcommMats(EPS eps, PetscScalar keep_A, PetscScalar add_A, Mat to_A,
                                        PetscScalar keep_B, PetscScalar add_B, Mat to_B, MatStructure pattern,
                                        PetscBool global)
{
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(EPSGetOperators(eps, &A, &B));
  PetscCall(MatScale(A, keep_A));
  if (to_A) PetscCall(MatAXPY(A, add_A, to_A, pattern));
  if (B) PetscCall(MatScale(B, keep_B));
  if (B && to_B) PetscCall(MatAXPY(B, add_B, to_B, pattern));
  PetscCall(EPSSetOperators(eps, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef void (*Function)(void);

/* The functions that get substitutes. CreateKrylovSchur() fills in the originals. */
static struct {
  const char *name; /* under which SLEPc composes the function with the EPS */
  Function substitute, original;
} slicing_functions[] = {{"EPSKrylovSchurGetInertias_C", (Function)GetInertias, NULL},
                         {"EPSKrylovSchurGetKSP_C", (Function)GetKSP, NULL},
                         {"EPSKrylovSchurGetSubcommInfo_C", (Function)GetSubcommInfo, NULL},
                         {"EPSKrylovSchurGetSubcommPairs_C", (Function)GetSubcommPairs, NULL},
                         {"EPSKrylovSchurGetSubcommMats_C", (Function)EPSGetOperators, NULL},
                         {"EPSKrylovSchurUpdateSubcommMats_C", (Function)UpdateSubcommMats, NULL}};

/* Looks up SLEPc's constructor of Krylov-Schur. Only the first call does, which comes before any
   replacement. */
static PetscErrorCode SaveConstructor(void)
{
  PetscFunctionBegin;
  PetscCall(EPSInitializePackage());
  if (!create_krylov_schur) PetscCall(PetscFunctionListFind(EPSList, EPSKRYLOVSCHUR, &create_krylov_schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateKrylovSchur(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(SaveConstructor());
  PetscCall(create_krylov_schur(eps));
  destroy_krylov_schur = eps->ops->destroy;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(slicing_functions); i++)
    PetscCall(PetscObjectQueryFunction((PetscObject)eps, slicing_functions[i].name,
                                       &slicing_functions[i].original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplaceKrylovSchurConstructor(PetscErrorCode (*create)(EPS))
{
  PetscFunctionBegin;
  PetscCall(SaveConstructor());
  PetscCall(EPSRegister(EPSKRYLOVSCHUR, create ? create : create_krylov_schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadKrylovSchurOptions(EPS eps)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)eps);
  PetscCall(eps->ops->setfromoptions(eps, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AttachKrylovSchur(EPS eps)
{
  const struct _EPSOps ours = *eps->ops;
  const EPSWhich which = eps->which;

  PetscFunctionBegin;
  if (eps->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateKrylovSchur(eps));
  PetscCall(InstallSlicingFunctions(eps));
  /* If Krylov-Schur saw an interval while it reads its options, it would create its inner EPS with the type
     of this one, kstepex, and then use the data of that EPS as its own. */
  eps->which = EPS_LARGEST_MAGNITUDE;
  const PetscErrorCode code = ReadKrylovSchurOptions(eps);

  *eps->ops = ours;
  eps->which = which;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* False under the takeover, where the type stays krylovschur. */
static PetscBool HasTypeKStepEx(EPS eps)
{
  return (PetscBool)(strcmp(((PetscObject)eps)->type_name, EPSKSTEPEX) == 0);
}

PetscErrorCode DetachKrylovSchur(EPS eps)
{
  const EPSWhich which = eps->which;

  PetscFunctionBegin;
  /* For an interval the destructor expects the inner EPS, which an EPS of type kstepex never has. */
  if (HasTypeKStepEx(eps)) eps->which = EPS_LARGEST_MAGNITUDE;
  if (eps->data) PetscCall(destroy_krylov_schur(eps));
  eps->which = which;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InstallSlicingFunctions(EPS eps)
{
  const PetscBool substitutes =
      (PetscBool)(HasTypeKStepEx(eps) || (PluginOf(eps)->driver && eps->which == EPS_ALL));
  const PetscReal default_restart = 0.5; /* Krylov-Schur's set-up would have filled this in */
  PetscReal restart;
  KSP ksp;

  PetscFunctionBegin;
  if (!eps->data) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(slicing_functions); i++)
    PetscCall(PetscObjectComposeFunction((PetscObject)eps, slicing_functions[i].name,
                                         slicing_functions[i].original));
  if (substitutes) {
    /* Under the takeover, the original of this function creates the inner EPS that the destructor expects. */
    if (!HasTypeKStepEx(eps)) PetscCall(EPSKrylovSchurGetKSP(eps, &ksp));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(slicing_functions); i++)
      PetscCall(PetscObjectComposeFunction((PetscObject)eps, slicing_functions[i].name,
                                           slicing_functions[i].substitute));
  }
  PetscCall(EPSKrylovSchurGetRestart(eps, &restart));
  if (restart == 0.0) PetscCall(EPSKrylovSchurSetRestart(eps, default_restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

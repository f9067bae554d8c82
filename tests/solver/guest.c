/* A program's ST, KSP, PC and factor are as it left them, whatever a solve has done meanwhile. */
#include "harness.h"
#include <slepcpep.h>

#if defined(PETSC_HAVE_MUMPS)
enum { HAS_MUMPS = 1 };
#else
enum { HAS_MUMPS = 0 };
#endif

typedef struct {
  ST st;
  KSP ksp;
  PC pc;
} Handles;

static PetscErrorCode GetHandles(Case *c, Handles *h)
{
  PetscCall(EPSGetST(c->eps, &h->st));
  PetscCall(STGetKSP(h->st, &h->ksp));
  return KSPGetPC(h->ksp, &h->pc);
}

static PetscMPIInt Ranks(void)
{
  PetscMPIInt ranks = 1;

  MPI_Comm_size(WORLD, &ranks);
  return ranks;
}

/* Whether SLEPc's default solver runs here. */
static PetscBool HasDefault(void)
{
  return (PetscBool)(HAS_MUMPS || Ranks() == 1);
}

/* Shift-and-invert, with the solver left to SLEPc's default. */
static PetscErrorCode NewUnnamed(Case *c, Handles *h)
{
  PetscCall(NewSolver(c));
  PetscCall(EPSSetProblemType(c->eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(c->eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetTarget(c->eps, 0.0));
  PetscCall(GetHandles(c, h));
  PetscCall(STSetType(h->st, STSINVERT));
  return EPSSetFromOptions(c->eps);
}

static PetscErrorCode ExpectSolvesWithShift(Case *c, const Handles *h, PetscScalar shift)
{
  PetscReal error;
  Vec x, b, y;

  PetscCall(MatCreateVecs(c->A, &x, &b));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecSet(x, 1.0));
  PetscCall(c->B ? MatMult(c->B, x, y) : VecCopy(x, y));
  PetscCall(MatMult(c->A, x, b));
  PetscCall(VecAXPY(b, -shift, y));
  PetscCall(KSPSolve(h->ksp, b, y));
  PetscCall(VecAXPY(y, -1.0, x));
  PetscCall(VecNorm(y, NORM_INFINITY, &error));
  EXPECT(error < 1e-6, "The KSP does not solve with the program's shift: it is off by %g", (double)error);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return VecDestroy(&y);
}

TEST(guest_keeps_its_pick_to_itself_and_factorizes_once)
{
  const PetscInt n = 1201;
  const PetscReal lowest[] = {LaplacianValue(n, 1), LaplacianValue(n, 2)};
  PetscInt negative;
  int before, after;
  Mat factor;
  Handles h;

  if (!HasDefault()) return PETSC_SUCCESS;
  PetscCall(Tridiagonal(n, -1.0, 2.0, -1.0, &c->A));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(CountFactorizations(&before));
  for (PetscInt nev = 1; nev <= 2; nev++) {
    PetscCall(EPSSetDimensions(c->eps, nev, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, nev, lowest));
  }
  PetscCall(CountFactorizations(&after));
  EXPECT(after == before + 1, "There were %d factorizations", after - before);
  PetscCall(STSetShift(h.st, 0.7));
  PetscCall(ExpectSolvesWithShift(c, &h, 0.7));

  /* For a matrix that is flagged symmetric, the program's Cholesky cannot be told from SLEPc's default. */
  if (PetscDefined(USE_COMPLEX) || Ranks() > 1) return PETSC_SUCCESS;
  PetscCall(MatSetOption(c->A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(PCSetType(h.pc, PCCHOLESKY));
  PetscCall(EPSSetTarget(c->eps, 0.6 * LaplacianValue(n, 300) + 0.4 * LaplacianValue(n, 301)));
  PetscCall(EPSSolve(c->eps));
  PetscCall(PCFactorGetMatrix(h.pc, &factor));
  PetscCall(MatGetInertia(factor, &negative, NULL, NULL));
  EXPECT(negative == 300, "The inertia is %d", (int)negative);
  return PETSC_SUCCESS;
}

TEST(guest_picks_what_takes_a_blocked_matrix)
{
  const PetscInt n = 1200;
  Handles h;

  if (!HasDefault()) return PETSC_SUCCESS;
  PetscCall(Tridiagonal(n, -1.0, 2.0, -1.0, &c->A));
  PetscCall(MatConvert(c->A, MATBAIJ, MAT_INPLACE_MATRIX, &c->A));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 1, (PetscReal[]){LaplacianValue(n, 1)});
}

/* The hopping matrix of a chain, which stores no diagonal. */
static PetscErrorCode Hopping(PetscInt n, Mat *A)
{
  PetscCall(MatDestroy(A));
  PetscCall(MatCreateAIJ(WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 2, NULL, 2, NULL, A));
  for (PetscInt i = 0; i + 1 < n; i++) {
    PetscInt first, last;

    PetscCall(MatGetOwnershipRange(*A, &first, &last));
    if (i < first || i >= last) continue;
    PetscCall(MatSetValue(*A, i, i + 1, i % 2 ? 0.7 : 1.0, INSERT_VALUES));
    PetscCall(MatSetValue(*A, i + 1, i, i % 2 ? 0.7 : 1.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

TEST(guest_needs_no_stored_diagonal)
{
  MatInfo before, after;
  Handles h;

  PetscCall(Hopping(30, &c->A));
  PetscCall(MatGetInfo(c->A, MAT_GLOBAL_SUM, &before));
  PetscCall(Solve(c, "-eps_hermitian -eps_nev 4 -st_type sinvert -eps_target 0"));
  PetscCall(ExpectDenseValues(c));
  if (HasDefault()) {
    PetscCall(NewUnnamed(c, &h));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectDenseValues(c));
  }
  PetscCall(MatGetInfo(c->A, MAT_GLOBAL_SUM, &after));
  EXPECT(after.nz_used == before.nz_used, "The program's matrix has new entries");
  return PETSC_SUCCESS;
}

/* A constraint's rows store no diagonal. */
TEST(guest_solves_a_saddle_point)
{
  PetscInt first, last;
  Handles h;

  if (!HAS_MUMPS) return PETSC_SUCCESS;
  PetscCall(Hopping(30, &c->A));
  PetscCall(MatSetOption(c->A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(c->A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    if (i % 3) PetscCall(MatSetValue(c->A, i, i, 3.0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(c->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(c->A, MAT_FINAL_ASSEMBLY));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(EPSSolve(c->eps));
  return ExpectDenseValues(c);
}

/* The linearization of T + lambda^2 I has two zero blocks on its diagonal. */
TEST(guest_solves_a_linearized_polynomial)
{
  const PetscInt n = 25;
  PetscScalar re, im;
  Mat terms[3] = {NULL};
  EPS eps;
  PEP pep;
  ST st;

  if (!HasDefault()) return PETSC_SUCCESS;
  PetscCall(Tridiagonal(n, 1.0, -2.0, 1.0, &terms[0]));
  PetscCall(MatCreateAIJ(WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 0, NULL, 0, NULL, &terms[1]));
  PetscCall(MatAssemblyBegin(terms[1], MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(terms[1], MAT_FINAL_ASSEMBLY));
  PetscCall(Diagonal(n, 1.0, 0.0, &terms[2]));
  PetscCall(PEPCreate(WORLD, &pep));
  PetscCall(PEPSetOperators(pep, 3, terms));
  PetscCall(PEPSetType(pep, PEPLINEAR));
  PetscCall(PEPLinearSetExplicitMatrix(pep, PETSC_TRUE));
  PetscCall(PEPSetTarget(pep, 0.0));
  PetscCall(PEPSetWhichEigenpairs(pep, PEP_TARGET_MAGNITUDE));
  PetscCall(PEPLinearGetEPS(pep, &eps));
  PetscCall(EPSSetType(eps, EPSKSTEPEX));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(PEPSolve(pep));
  PetscCall(PEPGetEigenpair(pep, 0, &re, &im, NULL, NULL));
  PetscCall(PEPDestroy(&pep));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&terms[i]));
  EXPECT(PetscAbsScalar(re * re / LaplacianValue(n, 1) - 1) < 1e-7, "The value is %g",
         (double)PetscRealPart(re));
  return PETSC_SUCCESS;
}

/* A band diagram: at k = 0 the entries are real, and have a Cholesky. It names no package, on any ranks. */
TEST(guest_slices_real_entries_and_then_complex_ones)
{
  Handles h;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -1.0, &c->A));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(PCSetType(h.pc, PetscDefined(USE_COMPLEX) ? (HasDefault() ? PCLU : PCREDUNDANT) : PCCHOLESKY));
  PetscCall(EPSSetWhichEigenpairs(c->eps, EPS_ALL));
  PetscCall(EPSSetInterval(c->eps, 0.5, 1.1));
  for (int k = 0; k < 4; k++) {
    PetscScalar hop = -1.0 - 0.1 * k;

#if defined(PETSC_USE_COMPLEX)
    hop *= PetscExpComplex(0.3 * (k % 2) * PETSC_i);
#endif
    PetscCall(Tridiagonal(40, hop, 2.0, PetscConj(hop), &c->A));
    if (k > 1) PetscCall(MatSetOption(c->A, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(EPSSetOperators(c->eps, c->A, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectDenseInterval(c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Interrupt(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                                PetscReal *errors, PetscInt estimates, void *context)
{
  SETERRQ(WORLD, PETSC_ERR_USER, "Interrupted");
}

TEST(guest_leaves_all_as_found_after_an_error)
{
  PetscScalar shift;
  Handles h, later;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -1.0, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian -st_type sinvert -st_shift -0.5 -eps_interval 1,2"));
  PetscCall(GetHandles(c, &h));
  PetscCall(EPSMonitorSet(c->eps, Interrupt, NULL, NULL));
  EXPECT_ERROR(EPSSolve(c->eps), "Interrupted");
  PetscCall(GetHandles(c, &later));
  PetscCall(STGetShift(h.st, &shift));
  EXPECT(later.pc == h.pc && shift == -0.5, "The PC or the shift is ours");
  return ExpectSolvesWithShift(c, &h, shift);
}

#if defined(PETSC_HAVE_MUMPS) && !defined(PETSC_USE_COMPLEX)
TEST(guest_spares_a_factor_that_the_program_holds)
{
  static const char *const ways[] = {"-eps_target 0", "-eps_target 0.31 -eps_kstepex_verify",
                                     "-eps_interval 0.1,0.5"};

  for (int way = 0; way < LENGTH(ways); way++) {
    PetscInt relaxation, references;
    Mat factor;
    Handles h;

    PetscCall(DestroyCase(c));
    PetscCall(CycleLaplacian(41, &c->A));
    PetscCall(NewSolver(c));
    PetscCall(Configure(c,
                        "-eps_hermitian -eps_nev 3 -st_type sinvert -st_pc_type cholesky "
                        "-st_pc_factor_mat_solver_type mumps %s",
                        ways[way]));
    PetscCall(GetHandles(c, &h));
    PetscCall(STGetOperator(h.st, NULL));
    PetscCall(PCFactorSetUpMatSolverType(h.pc));
    PetscCall(PCFactorGetMatrix(h.pc, &factor));
    PetscCall(MatMumpsSetIcntl(factor, 14, 73));
    PetscCall(PetscObjectReference((PetscObject)factor));
    PetscCall(EPSSolve(c->eps));
    PetscCall(way < 2 ? ExpectDenseValues(c) : ExpectDenseInterval(c));
    PetscCall(PetscObjectGetReference((PetscObject)factor, &references));
    PetscCall(MatMumpsGetIcntl(factor, 14, &relaxation));
    PetscCall(MatDestroy(&factor));
    EXPECT(references > 1 && relaxation == 73, "With %s the factor was freed or changed", ways[way]);
    if (way == 1) PetscCall(ExpectSolvesWithShift(c, &h, 0.31));
  }
  return PETSC_SUCCESS;
}
#endif

/* After EPSSetTarget(), SLEPc takes new matrices without resetting the ST, which still refers to the old. */
TEST(guest_lets_go_of_an_earlier_matrix)
{
  static const char *const modes[] = {"copy", "inplace"};

  for (int i = 0; i < LENGTH(modes); i++) {
    PetscInt references;
    PetscReal norm;
    Mat earlier;

    PetscCall(Diagonal(30, 1.0, 1.0, &c->A));
    PetscCall(Solve(c, "-eps_hermitian -st_type sinvert -eps_target 0 -st_matmode %s", modes[i]));
    earlier = c->A, c->A = NULL;
    PetscCall(Diagonal(30, 2.0, 3.0, &c->A));
    PetscCall(EPSSetTarget(c->eps, 0.5));
    PetscCall(EPSSetOperators(c->eps, c->A, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){2.0}));
    PetscCall(EPSDestroy(&c->eps));
    PetscCall(MatNorm(earlier, NORM_INFINITY, &norm));
    PetscCall(PetscObjectGetReference((PetscObject)earlier, &references));
    PetscCall(MatDestroy(&earlier));
    EXPECT(norm == 30.0 && references == 1, "With %s its norm is %g, and it has %d references", modes[i],
           (double)norm, (int)references);
  }
  return PETSC_SUCCESS;
}

/* A saddle point, whose B stores a zero wherever A has an entry. */
TEST(guest_completes_a_diagonal_where_the_patterns_are_the_same)
{
  PetscInt first, last;
  Handles h;

  PetscCall(Hopping(30, &c->A));
  PetscCall(Hopping(30, &c->B));
  PetscCall(MatZeroEntries(c->B));
  PetscCall(MatGetOwnershipRange(c->A, &first, &last));
  for (int k = 0; k < 2; k++) {
    Mat M = k ? c->B : c->A;

    PetscCall(MatSetOption(M, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    for (PetscInt i = first; i < last; i++)
      if (i % 10 != 5) PetscCall(MatSetValue(M, i, i, k ? 1.0 : 3.0, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(M, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(M, MAT_FINAL_ASSEMBLY));
  }
  PetscCall(Solve(c, "-st_type sinvert -eps_target 0.3 -st_matstructure same"));
  PetscCall(GetHandles(c, &h));
  PetscCall(STSetShift(h.st, 0.4));
  return ExpectSolvesWithShift(c, &h, 0.4);
}

/* Entries that are inserted one by one take a time that is quadratic in the order. */
TEST(guest_completes_a_diagonal_at_once_in_each_format)
{
  static const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ};

  for (int i = 0; i < LENGTH(types); i++) {
    MatInfo info;
    Handles h;
    Mat P;

    PetscCall(Hopping(32, &c->A));
    PetscCall(MatSetOption(c->A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(c->A, types[i], MAT_INPLACE_MATRIX, &c->A));
    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "-st_type sinvert -eps_target 0"));
    PetscCall(EPSSetUp(c->eps));
    PetscCall(GetHandles(c, &h));
    PetscCall(KSPGetOperators(h.ksp, NULL, &P));
    PetscCall(MatGetInfo(P, MAT_GLOBAL_SUM, &info));
    EXPECT(info.mallocs == 0 && info.nz_used == (i < 2 ? 94 : 63),
           "As %s it took %g allocations for %g entries", types[i], info.mallocs, info.nz_used);
  }
  return PETSC_SUCCESS;
}

/* A copy would lack what the program has attached, such as null spaces. */
TEST(guest_gives_other_preconditioners_the_matrix_as_it_is)
{
  Handles h;
  Mat P;

  PetscCall(Hopping(20, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -st_type sinvert -eps_target 0 -st_ksp_type gmres -st_pc_type none"));
  PetscCall(GetHandles(c, &h));
  PetscCall(KSPGetOperators(h.ksp, NULL, &P));
  EXPECT(P == c->A, "The KSP has a copy");
  return ExpectDenseValues(c);
}

/* PETSc's own Cholesky gives no inertia for blocks. */
TEST(guest_slices_symmetric_blocks)
{
  PetscInt first, last, found;
  Handles h;

  PetscCall(MatCreateSBAIJ(WORLD, 2, PETSC_DECIDE, PETSC_DECIDE, 24, 24, 1, NULL, 0, NULL, &c->A));
  PetscCall(MatGetOwnershipRange(c->A, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(c->A, i, i, 1.0 + i, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(c->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(c->A, MAT_FINAL_ASSEMBLY));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian -st_type sinvert -eps_interval 2.5,5.6"));
  PetscCall(GetHandles(c, &h));
  PetscCall(PCRedundantGetKSP(h.pc, &h.ksp));
  PetscCall(KSPGetPC(h.ksp, &h.pc));
  PetscCall(PCSetType(h.pc, PCCHOLESKY));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSGetConverged(c->eps, &found));
  EXPECT(found == 3, "There are %d values", (int)found);
  return ExpectValues(c, 3, (PetscReal[]){3, 4, 5});
}

#if defined(PETSC_HAVE_MUMPS) && !defined(PETSC_USE_COMPLEX)
/* PCFactorGetMatrix() is not collective, and a program may ask for it on the rank that prints. */
TEST(guest_hands_a_factor_to_one_rank)
{
  PetscMPIInt rank;
  Mat factor;
  Handles h;

  PetscCallMPI(MPI_Comm_rank(WORLD, &rank));
  PetscCall(CycleLaplacian(41, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian -eps_nev 3 -st_type sinvert -st_pc_type cholesky "
                         "-st_pc_factor_mat_solver_type mumps -eps_target 0.31 -eps_kstepex_verify"));
  PetscCall(GetHandles(c, &h));
  PetscCall(EPSSetUp(c->eps));
  if (!rank) PetscCall(PCFactorGetMatrix(h.pc, &factor));
  PetscCall(EPSSolve(c->eps));
  return ExpectDenseValues(c);
}
#endif

#if defined(PETSC_HAVE_MUMPS) && !defined(PETSC_USE_COMPLEX)
/* The first two steps ask one rank alone for the factor, and the others ask it for the inertia. */
TEST(guest_gives_the_inertia_where_its_own_factor_has_served)
{
  static const char *const ways[] = {"-eps_kstepex_factor own -eps_kstepex_method davidson",
                                     "-eps_kstepex_sequence -eps_kstepex_method davidson"};
  const PetscReal target = 0.31;
  PetscMPIInt rank;

  PetscCallMPI(MPI_Comm_rank(WORLD, &rank));
  PetscCall(PetscOptionsSetValue(NULL, "-st_mat_mumps_icntl_13", "1"));
  for (int way = 0; way < LENGTH(ways); way++) {
    PetscCall(DestroyCase(c));
    for (int step = 0; step < 5; step++) {
      PetscInt negative, expected = 0;
      Mat factor;
      Handles h;

      PetscCall(MatDestroy(&c->A));
      PetscCall(Tridiagonal(60, -1.0, 2.0 - 0.06 * step, -1.0, &c->A));
      if (step > 2) PetscCall(EPSSetOperators(c->eps, c->A, NULL));
      else PetscCall(NewSolver(c));
      PetscCall(Configure(c,
                          "-eps_hermitian -eps_nev 2 -st_type sinvert -st_pc_type cholesky "
                          "-st_pc_factor_mat_solver_type mumps  -eps_target %g %s",
                          (double)target, ways[way]));
      PetscCall(EPSSolve(c->eps));
      PetscCall(ExpectDenseValues(c));
      PetscCall(ExpectInView(c, "factor: its own"));
      PetscCall(GetHandles(c, &h));
      if (step >= 2 || !rank) PetscCall(PCFactorGetMatrix(h.pc, &factor));
      if (step < 2 && !rank) PetscCall(MatMumpsGetInfog(factor, 22, &negative));
      if (step < 2) continue;
      for (PetscInt i = 1; i <= 60; i++) expected += LaplacianValue(60, i) - 0.06 * step < target;
      PetscCall(MatGetInertia(factor, &negative, NULL, NULL));
      EXPECT(negative == expected, "The inertia is %d at step %d, and not %d", (int)negative, step,
             (int)expected);
      PetscCall(ExpectSolvesWithShift(c, &h, target));
    }
  }
  PetscCall(PetscOptionsClearValue(NULL, "-st_mat_mumps_icntl_13"));
  return EPSKStepExEndSequences();
}
#endif

#if defined(PETSC_HAVE_MUMPS)
TEST(guest_computes_a_factor_that_outlives_the_eps)
{
  PetscReal error;
  Mat factor;
  Handles h;
  Vec x, b;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -1.0, &c->A));
  PetscCall(Solve(c, "-st_type sinvert -eps_target 0 -st_pc_type lu -st_pc_factor_mat_solver_type mumps "
                     "-eps_kstepex_factor own"));
  PetscCall(GetHandles(c, &h));
  PetscCall(PCFactorGetMatrix(h.pc, &factor));
  PetscCall(PetscObjectReference((PetscObject)factor));
  PetscCall(EPSDestroy(&c->eps));
  PetscCall(MatCreateVecs(c->A, &x, &b));
  PetscCall(VecSet(x, 1.0));
  PetscCall(MatMult(c->A, x, b));
  PetscCall(MatSolve(factor, b, x));
  PetscCall(VecShift(x, -1.0));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  EXPECT(error < 1e-10, "The solve is off by %g", (double)error);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  return MatDestroy(&factor);
}
#endif

TEST(guest_takes_a_ksp_with_no_prefix)
{
  Handles h;
  KSP ksp;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -1.0, &c->A));
  PetscCall(NewUnnamed(c, &h));
  PetscCall(KSPCreate(WORLD, &ksp));
  PetscCall(STSetKSP(h.st, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(EPSKStepExSetFactor(c->eps, EPS_KSTEPEX_FACTOR_OWN));
  if (!HasDefault()) return PETSC_SUCCESS;
  PetscCall(EPSSolve(c->eps));
  return ExpectDenseValues(c);
}

TEST(guest_skips_a_declared_null_space_under_the_takeover)
{
  const PetscInt n = 41;
  const PetscReal fiedler = 1 - PetscCosReal(2 * PETSC_PI / (PetscReal)n);
  MatNullSpace constants, later;

  PetscCall(CycleLaplacian(n, &c->A));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(c->A, constants));
  PetscCall(NewSolver(c));
  PetscCall(EPSKStepExTakeOver());
  PetscCall(EPSSetType(c->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSKStepExEndTakeOver());
  PetscCall(Configure(
      c, "-eps_hermitian -eps_nev 2 -st_type sinvert -eps_target 0 -st_ksp_type cg -st_pc_type jacobi"));
  PetscCall(EPSSolve(c->eps));
  PetscCall(MatGetNullSpace(c->A, &later));
  EXPECT(later == constants, "The matrix has another null space");
  PetscCall(MatNullSpaceDestroy(&constants));
  return ExpectValues(c, 2, (PetscReal[]){fiedler, fiedler});
}

/* Krylov-Schur's own function would make a child of our type, and write to it as to one of its own. */
TEST(guest_gives_the_ksp_of_an_interval_after_another_solve)
{
  Handles h;
  KSP ksp;

  PetscCall(Diagonal(30, 1.0, 1.0, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -st_type sinvert -eps_interval 2.5,5.6"));
  PetscCall(EPSSetWhichEigenpairs(c->eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSSetWhichEigenpairs(c->eps, EPS_ALL));
  PetscCall(EPSKrylovSchurGetKSP(c->eps, &ksp));
  PetscCall(GetHandles(c, &h));
  EXPECT(ksp == h.ksp, "It is not the KSP that solves");
  PetscCall(EPSSolve(c->eps));
  return ExpectDenseInterval(c);
}

TEST(guest_ignores_a_preconditioner_in_options_that_the_program_does_not_read)
{
  PetscBool direct;
  Handles h;

  if (!HasDefault()) return PETSC_SUCCESS;
  PetscCall(Diagonal(30, 1.0, 1.0, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(GetHandles(c, &h));
  PetscCall(STSetType(h.st, STSINVERT));
  PetscCall(PetscOptionsSetValue(NULL, "-st_type", "precond"));
  PetscCall(EPSSetUp(c->eps));
  PetscCall(PetscOptionsClearValue(NULL, "-st_type"));
  PetscCall(PetscObjectTypeCompare((PetscObject)h.pc, PCLU, &direct));
  EXPECT(direct, "The PC is not SLEPc's default");
  return PETSC_SUCCESS;
}

/* A program that makes ordinary calls at random, and what it knows of its settings. */
typedef struct {
  uint64_t random;
  Handles h;
  PetscBool hermitian, singular, interval;
  PetscReal target;
  PCType type; /* and the package, where it has named them */
  MatSolverType package;
  PetscInt max_it;
} Program;

static int Draw(Program *p, int choices)
{
  p->random = p->random * 6364136223846793005ULL + 1442695040888963407ULL;
  return (int)((p->random >> 33) % (uint64_t)choices);
}

static PetscErrorCode SetMatrices(Case *c, Program *p)
{
  const PetscInt n = 24 + Draw(p, 3);
  const int kind = Draw(p, 4);
  PetscScalar hop = -1.0;

#if defined(PETSC_USE_COMPLEX)
  if (kind == 3) hop = -PetscExpComplex(0.3 * PETSC_i);
#endif
  if (kind == 0) PetscCall(CycleLaplacian(n, &c->A));
  else if (kind == 1) PetscCall(Hopping(2 * (n / 2), &c->A));
  else PetscCall(Tridiagonal(n, hop, 2.0 + 0.1 * Draw(p, 3), PetscConj(hop), &c->A));
  if (PetscDefined(USE_COMPLEX) && Draw(p, 2)) PetscCall(MatSetOption(c->A, MAT_HERMITIAN, PETSC_TRUE));
  p->singular = (PetscBool)(kind < 2); /* or in need of pivots, at target 0 */
  PetscCall(MatDestroy(&c->B));
  if (Draw(p, 2)) PetscCall(Diagonal(kind == 1 ? 2 * (n / 2) : n, 1.0, 0.02, &c->B));
  return EPSSetOperators(c->eps, c->A, c->B);
}

/* A program that changes its solver after a solve must first let go of the old one. */
static PetscErrorCode SetSolver(Case *c, Program *p)
{
  const int kind = Draw(p, HAS_MUMPS ? 4 : 2);
  const PetscBool cholesky = (PetscBool)(kind % 2 && !PetscDefined(USE_COMPLEX));

  p->type = cholesky ? PCCHOLESKY : PCLU;
  p->package = kind >= 2 ? MATSOLVERMUMPS : NULL;
  if (Ranks() > 1 && !p->package) p->type = PCREDUNDANT;
  PetscCall(KSPSetType(p->h.ksp, KSPPREONLY));
  PetscCall(PCSetType(p->h.pc, PCNONE));
  PetscCall(PCSetType(p->h.pc, p->type));
  if (p->package) PetscCall(PCFactorSetMatSolverType(p->h.pc, p->package));
  return EPSSetOperators(c->eps, c->A, c->B);
}

/* Ours by name or by the takeover, which leaves most intervals to Krylov-Schur. */
static PetscErrorCode SetType(Case *c, Program *p)
{
  PetscCall(EPSKStepExTakeOver());
  PetscCall(EPSSetType(c->eps, p->interval || Draw(p, 3) ? EPSKSTEPEX : EPSKRYLOVSCHUR));
  PetscCall(EPSKStepExEndTakeOver());
  return EPSKStepExSetQuiet(c->eps, PETSC_TRUE);
}

/* It must find the ST fit for its use, at a target that no solver fails on. */
static PetscErrorCode SolveByAnother(Case *c, Program *p)
{
  PetscReal residual;

  PetscCall(EPSSetType(c->eps, EPSARNOLDI));
  PetscCall(EPSSetWhichEigenpairs(c->eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSSetTarget(c->eps, p->target = -2.5));
  PetscCall(EPSSetDimensions(c->eps, 1, 20, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(c->eps, 1e-8, p->max_it = 777));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSComputeError(c->eps, 0, EPS_ERROR_ABSOLUTE, &residual));
  EXPECT(residual < 1e-6, "SLEPc's solver is left with a residual of %g", (double)residual);
  return EPSSetDimensions(c->eps, 1, PETSC_DEFAULT, PETSC_DEFAULT);
}

static PetscErrorCode SetWanted(Case *c, Program *p)
{
  p->interval = (PetscBool)(Draw(p, 3) == 0);
  PetscCall(SetType(c, p));
  p->hermitian = (PetscBool)(p->interval || Draw(p, 3));
  PetscCall(
      EPSSetProblemType(c->eps, p->hermitian ? (c->B ? EPS_GHEP : EPS_HEP) : (c->B ? EPS_GNHEP : EPS_NHEP)));
  PetscCall(EPSSetWhichEigenpairs(c->eps, p->interval ? EPS_ALL : EPS_TARGET_MAGNITUDE));
  PetscCall(EPSKStepExSetMethod(c->eps, EPS_KSTEPEX_METHOD_AUTO));
  if (p->interval) return EPSSetInterval(c->eps, -0.113 + 0.2 * Draw(p, 3), 0.617 + 0.2 * Draw(p, 3));
  if (Draw(p, 2)) PetscCall(EPSSetTarget(c->eps, p->target = 0.2371 * Draw(p, 3)));
  PetscCall(EPSKStepExSetVerify(c->eps, (PetscBool)Draw(p, 2)));
  PetscCall(EPSKStepExSetBlockSize(c->eps, Draw(p, 3) ? PETSC_DECIDE : 2));
  PetscCall(EPSKStepExSetFactor(c->eps, (EPSKStepExFactor)Draw(p, 3)));
  PetscCall(EPSKStepExSetMethod(c->eps, Draw(p, 3) || p->singular ? EPS_KSTEPEX_METHOD_AUTO
                                                                  : EPS_KSTEPEX_METHOD_DAVIDSON));
  return EPSSetDimensions(c->eps, 1 + Draw(p, 4), PETSC_DEFAULT, PETSC_DEFAULT);
}

static PetscErrorCode SolveAndCheck(Case *c, Program *p)
{
  PetscInt max_it, references = 2;
  MatSolverType package = NULL;
  PetscScalar shift;
  PetscBool same = PETSC_TRUE;
  Mat factor = NULL;
  PetscReal rtol;
  Handles h;

  PetscCall(EPSSetUp(c->eps));
  if (p->package && !p->interval && Draw(p, 2)) PetscCall(PCFactorGetMatrix(p->h.pc, &factor));
  PetscCall(PetscObjectReference((PetscObject)factor));
  PetscCall(EPSSolve(c->eps));
  if (factor) PetscCall(PetscObjectGetReference((PetscObject)factor, &references));
  PetscCall(MatDestroy(&factor));
  EXPECT(references > 1, "The program's factor was freed");
  PetscCall(p->interval ? ExpectDenseInterval(c) : ExpectDenseValues(c));

  PetscCall(GetHandles(c, &h));
  EXPECT(h.st == p->h.st && h.ksp == p->h.ksp && h.pc == p->h.pc, "A handle has changed");
  PetscCall(PetscObjectTypeCompare((PetscObject)h.pc, p->type ? p->type : PCLU, &same));
  PetscCall(PCFactorGetMatSolverType(h.pc, &package));
  EXPECT(same && (!p->package || strcmp(package, p->package) == 0), "The PC has changed");
  PetscCall(STGetShift(h.st, &shift));
  PetscCall(KSPGetTolerances(h.ksp, &rtol, NULL, NULL, NULL));
  PetscCall(EPSGetTolerances(c->eps, NULL, &max_it));
  EXPECT(shift == p->target && rtol == 1e-9 && max_it > 0 && (!p->max_it || max_it == p->max_it),
         "The shift is %g, the KSP's tolerance %g and max_it %d", (double)PetscRealPart(shift), (double)rtol,
         (int)max_it);
  if ((p->target != 0.0 || !p->singular) && Draw(p, 2)) PetscCall(ExpectSolvesWithShift(c, &h, shift));
  return PETSC_SUCCESS;
}

static PetscErrorCode RunProgram(Case *c, Program *p)
{
  PetscCall(DestroyCase(c));
  PetscCall(EPSCreate(WORLD, &c->eps));
  PetscCall(EPSSetType(c->eps, EPSKSTEPEX));
  PetscCall(EPSSetTarget(c->eps, 0.0));
  PetscCall(GetHandles(c, &p->h));
  PetscCall(STSetType(p->h.st, STSINVERT));
  PetscCall(KSPSetTolerances(p->h.ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  if (Draw(p, 2)) PetscCall(EPSSetTolerances(c->eps, 1e-8, p->max_it = 777));
  PetscCall(SetMatrices(c, p));
  if (!HasDefault() || Draw(p, 2)) PetscCall(SetSolver(c, p));
  for (int step = 0; step < 6; step++) {
    const int change = step ? Draw(p, 6) : -1;

    if (change == 0) PetscCall(SetMatrices(c, p));
    if (change == 1) PetscCall(SetSolver(c, p));
    if (change == 2) PetscCall(MatScale(c->A, 1.01));
    if (change == 2) PetscCall(EPSSetOperators(c->eps, c->A, c->B));
    if (change == 3) PetscCall(SolveByAnother(c, p));
    PetscCall(SetWanted(c, p));
    PetscCall(SolveAndCheck(c, p));
  }
  return PETSC_SUCCESS;
}

TEST(guest_in_random_sequences_of_calls)
{
  PetscInt first = 0, draws = 50;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-draws", &draws, NULL));
  for (PetscInt seed = first; seed < first + (draws + 2) / 3; seed++)
    EXPECT(!RunProgram(c, &(Program){.random = (uint64_t)seed * 2654435761U}), "That was -seed %d",
           (int)seed);
  return PETSC_SUCCESS;
}

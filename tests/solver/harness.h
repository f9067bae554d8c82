/* A small framework for tests that call the solver from C, on any number of ranks. */
#ifndef KSTEPEX_HARNESS_H
#define KSTEPEX_HARNESS_H

#include "../../examples/matrices/matrices.h"
#include <kstepex.h>

#define WORLD PETSC_COMM_WORLD
#define LENGTH(array) ((PetscInt)(sizeof(array) / sizeof((array)[0])))

/* The problem of a test. The harness destroys whatever is here when the test ends. */
typedef struct {
  Mat A, B;
  EPS eps;
} Case;

void RegisterTest(const char *name, PetscErrorCode (*test)(Case *));

#define TEST(name)                                                                                           \
  static PetscErrorCode name(Case *c);                                                                       \
  __attribute__((constructor)) static void register_##name(void)                                             \
  {                                                                                                          \
    RegisterTest(#name, name);                                                                               \
  }                                                                                                          \
  static PetscErrorCode name(Case *c)

#define EXPECT(condition, ...) PetscCheck(condition, WORLD, PETSC_ERR_PLIB, __VA_ARGS__)

/* The call must fail on this rank with a message that contains `text`. */
#define EXPECT_ERROR(call, text)                                                                             \
  do {                                                                                                       \
    PetscCall(CatchErrors());                                                                                \
    PetscCall(CheckCaught(call, text));                                                                      \
  } while (0)
PetscErrorCode CatchErrors(void);
PetscErrorCode CheckCaught(PetscErrorCode code, const char *text);

/* problems.c */
extern const char *const PaperRules[5];
PetscErrorCode DestroyCase(Case *c);
PetscErrorCode FromEntries(PetscInt n, const PetscScalar by_rows[], Mat *A);
PetscErrorCode Diagonal(PetscInt n, PetscReal first, PetscReal step, Mat *A);
PetscErrorCode Tridiagonal(PetscInt n, PetscScalar below, PetscScalar middle, PetscScalar above, Mat *A);
PetscErrorCode SetEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value);
PetscErrorCode CycleLaplacian(PetscInt n, Mat *A);
PetscReal LaplacianValue(PetscInt n, PetscInt i);

/* Wraps *A in a shell that counts its products, and spoils the one numbered poison_at with `poison`. */
typedef struct {
  Mat matrix;
  PetscInt products, poison_at;
  PetscReal poison;
} Shell;
PetscErrorCode WrapInShell(Shell *shell, Mat *A);

/* NewSolver() makes a kstepex EPS for A and B. Configure() applies options to it, and Solve() does both. */
PetscErrorCode NewSolver(Case *c);
__attribute__((format(printf, 2, 3))) PetscErrorCode Configure(Case *c, const char *format, ...);
__attribute__((format(printf, 2, 3))) PetscErrorCode Solve(Case *c, const char *format, ...);
PetscErrorCode StartFromOnes(Case *c);

/* checks.c. Residuals are recomputed from A and B, and expected values come from LAPACK or the caller. */
PetscErrorCode ExpectAccuratePairs(Case *c);
PetscErrorCode ExpectConverged(Case *c);
PetscErrorCode ExpectValues(Case *c, PetscInt count, const PetscReal expected[]);
PetscErrorCode ExpectDenseValues(Case *c);
PetscErrorCode ExpectDenseInterval(Case *c);
PetscErrorCode ExpectReason(Case *c, EPSConvergedReason expected);
PetscErrorCode ExpectInView(Case *c, const char *text);

/* In this process so far. */
PetscErrorCode CountFactorizations(int *count);

#endif

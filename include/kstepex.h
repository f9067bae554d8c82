/* kstepex is an eigensolver for SLEPc's EPS. It is built on the extrapolated k-step Arnoldi method of Pollock
   and Scott, arXiv:2103.08635, which is "the paper" below. It chooses among several methods by itself, and
   checks that no wanted eigenvalue was missed. A program selects it with

     PetscCall(EPSKStepExInitializePackage());
     PetscCall(EPSSetType(eps, EPSKSTEPEX));

   and then uses the EPS as usual. docs/use.md is the guide, and docs/options.md lists all the options.

   These rules hold for every function that takes an EPS, unless its notes say otherwise:

   - It works on an EPS of type EPSKSTEPEX, and on one that EPSKStepExTakeOver() has taken over. On any other,
     a setter does nothing and a getter raises an error, as with SLEPc's own solvers.
   - A setter makes the next solve repeat the set-up, so read the results of a solve before calling one.
   - A getter accepts NULL for an output that is not needed.
   - Its option takes the prefix of the EPS. */
#ifndef KSTEPEX_H
#define KSTEPEX_H

#include <slepceps.h>

#define KSTEPEX_VERSION "0.4.0"
#define EPSKSTEPEX "kstepex"

#if defined(__cplusplus)
#define KSTEPEX_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define KSTEPEX_EXTERN extern __attribute__((visibility("default")))
#endif

/* EPSKStepExExtrapolation - How a cycle of k Arnoldi steps restarts.

   The paper's rules are all the values but EPS_KSTEPEX_AUTO and EPS_KSTEPEX_OPTIMAL. They restart from
   u = (1 - gamma) y_new + gamma y_old, where y_new and y_old are the leading Ritz vectors of the last two
   cycles. Below, j counts the extrapolations, and r = |lambda2/lambda1| is the ratio of the two leading Ritz
   values. Where small values are wanted r is inverted, so that gamma stays in [-1, 0]. */
typedef enum {
  EPS_KSTEPEX_AUTO,          /* the solver chooses, from the problem and its rate of convergence */
  EPS_KSTEPEX_NONE,          /* gamma = 0 */
  EPS_KSTEPEX_CONSTANT,      /* gamma from EPSKStepExSetGamma() */
  EPS_KSTEPEX_RATIO_SQUARED, /* gamma = -r^2/4 */
  EPS_KSTEPEX_RATIO,         /* gamma = -r */
  EPS_KSTEPEX_RATIO_POWER,   /* gamma = -r^j */
  EPS_KSTEPEX_OPTIMAL,       /* the locally optimal restart (GD+k, LOBPCG); Hermitian problems only */
  EPS_KSTEPEX_USER           /* gamma from EPSKStepExSetGammaFunction() */
} EPSKStepExExtrapolation;
/* The names of the values, in the form that PetscOptionsEnum() takes. Each enum below has such a list. */
KSTEPEX_EXTERN const char *const EPSKStepExExtrapolations[];

/* EPSKStepExMethod - The method that finds the eigenpairs. */
typedef enum {
  EPS_KSTEPEX_METHOD_AUTO,       /* the solver chooses, by the table in docs/method.md */
  EPS_KSTEPEX_METHOD_ARNOLDI,    /* thick-restart Arnoldi */
  EPS_KSTEPEX_METHOD_BLOCK,      /* thick-restart Arnoldi on a block of vectors */
  EPS_KSTEPEX_METHOD_PAPER,      /* Algorithm 3.1 of the paper */
  EPS_KSTEPEX_METHOD_OPTIMAL,    /* Krylov steps with the locally optimal restart (GD+k, LOBPCG) */
  EPS_KSTEPEX_METHOD_LANCZOS,    /* two-pass Lanczos, which stores no basis */
  EPS_KSTEPEX_METHOD_POLYNOMIAL, /* Arnoldi on a Chebyshev polynomial of the matrix */
  EPS_KSTEPEX_METHOD_SUBSPACE,   /* subspace iteration with a polynomial filter */
  EPS_KSTEPEX_METHOD_DAVIDSON    /* block Davidson, with a preconditioner or an approximate factorization */
} EPSKStepExMethod;
KSTEPEX_EXTERN const char *const EPSKStepExMethods[];

/* EPSKStepExFactor - Who factorizes A - sigma B for shift-and-invert. */
typedef enum {
  EPS_KSTEPEX_FACTOR_AUTO,    /* kstepex if the program names no solver, or if kstepex expects a clear gain */
  EPS_KSTEPEX_FACTOR_PROGRAM, /* the solver in the ST's KSP */
  EPS_KSTEPEX_FACTOR_OWN      /* kstepex, for any sparse matrix */
} EPSKStepExFactor;
KSTEPEX_EXTERN const char *const EPSKStepExFactors[];

/* EPSKStepExCertainty - How sure a solve is that it missed no wanted eigenvalue, from least to most. Further
   copies of the last wanted eigenvalue do not count as missed. */
typedef enum {
  EPS_KSTEPEX_NOT_CHECKED, /* no check ran, or it was cut short */
  EPS_KSTEPEX_SEARCHED,    /* a search from a random vector found nothing better, but gives no bound */
  EPS_KSTEPEX_BOUNDED,     /* the probability of a miss is below that of EPSKStepExSetMissProbability() */
  EPS_KSTEPEX_PROVED /* the inertia of a factorization, or a basis of the whole space, rules out a miss */
} EPSKStepExCertainty;
KSTEPEX_EXTERN const char *const EPSKStepExCertainties[];

/* EPSKStepExGammaFn - A callback that gives the extrapolation parameter for one restart.

   Input Parameters:
     eps  - the eigensolver context
     j    - the number of this extrapolation: 1, 2, and so on. The count begins again whenever the method has
            no previous Ritz vector to extrapolate from.
     real - the two leading Ritz values of the ST's operator, or with real scalars their real parts
     imag - their imaginary parts with real scalars, and zeros with complex scalars
     ctx  - the context that was given to EPSKStepExSetGammaFunction()

   Output Parameter:
     gamma - the parameter, which must be in [-1, 0] and the same on every rank */
typedef PetscErrorCode EPSKStepExGammaFn(EPS eps, PetscInt j, const PetscScalar real[],
                                         const PetscScalar imag[], PetscReal *gamma, void *ctx);

/* ---- Registration, and the takeover of Krylov-Schur ---- */

/* EPSKStepExInitializePackage - Registers the type EPSKSTEPEX with SLEPc.

   Not Collective, but every rank that uses the type must call it

   A program that links to libkstepex calls this after SlepcInitialize(), any number of times. If the
   library is loaded with -dll_append, PETSc calls it. It also starts the takeover if the option
   -eps_kstepex_takeover is given.

   See also: EPSKStepExTakeOver() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExInitializePackage(void);

/* EPSKStepExTakeOver - Makes kstepex solve for every EPS that gets the type EPSKRYLOVSCHUR from now on.

   Not Collective, but all ranks that share an EPS must make the same calls

   Options Database Key: -eps_kstepex_takeover, which takes no prefix and is read by
     EPSKStepExInitializePackage()
   Default: no takeover

   Such an EPS keeps the type name krylovschur, and the functions of both solvers work on it. Each set-up
   decides which of the two solves: Krylov-Schur keeps the problems that only it supports. The options of
   kstepex apply even if the program never calls EPSSetFromOptions().

   If no installed build of kstepex fits the running PETSc, this function does nothing.

   See also: EPSKStepExEndTakeOver(), EPSKStepExHasTakenOver(), EPSKStepExSetTakeOverOptions() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExTakeOver(void);

/* EPSKStepExSetTakeOverOptions - Sets the options that each EPS starts with when it is taken over.

   Not Collective, but all ranks that share an EPS must make the same calls

   Input Parameter:
     options - options of kstepex with no prefix, such as "-eps_kstepex_verify", in fewer than 1024
               characters; or NULL for none

   Default: none

   The string is copied, and replaces that of an earlier call. It applies whatever the prefix of the EPS
   is, but not to an EPS of type EPSKSTEPEX. The options database and the setters override it.

   See also: EPSKStepExTakeOver() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetTakeOverOptions(const char options[]);

/* EPSKStepExEndTakeOver - Makes the type EPSKRYLOVSCHUR SLEPc's own solver again.

   Not Collective, but all ranks that share an EPS must make the same calls

   An EPS that has already been taken over stays so.

   See also: EPSKStepExTakeOver() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExEndTakeOver(void);

/* EPSKStepExHasTakenOver - Tells whether the takeover is on.

   Not Collective

   Output Parameter:
     has - PETSC_TRUE if an EPS that gets the type EPSKRYLOVSCHUR now would be taken over

   See also: EPSKStepExTakeOver() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExHasTakenOver(PetscBool *has);

/* ---- The problem and the method ---- */

/* EPSKStepExSetMethod - Forces a method, whatever the size of the problem.

   Logically Collective

   Input Parameters:
     eps    - the eigensolver context
     method - a value of EPSKStepExMethod

   Options Database Key: -eps_kstepex_method
     <auto|arnoldi|block|paper|optimal|lanczos|polynomial|subspace|davidson>
   Default: EPS_KSTEPEX_METHOD_AUTO

   If the method cannot solve the problem, EPSSetUp() raises an error that says what the method needs.
   docs/options.md lists those needs. A forced method may still give way during the solve, as when it stalls.
   Another method then goes on where one applies, and EPSView() shows which ran. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetMethod(EPS eps, EPSKStepExMethod method);

/* EPSKStepExGetMethod - Gets the method that has been set.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     method - the method

   EPS_KSTEPEX_METHOD_AUTO stays so after a solve. EPSView() shows which method ran. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetMethod(EPS eps, EPSKStepExMethod *method);

/* EPSKStepExSetFactor - Chooses between the program's linear solver and a factorization by kstepex, under
   shift-and-invert.

   Logically Collective

   Input Parameters:
     eps    - the eigensolver context
     factor - a value of EPSKStepExFactor

   Options Database Key: -eps_kstepex_factor <auto|program|own>
   Default: EPS_KSTEPEX_FACTOR_AUTO

   A factor of kstepex's own may be approximate, for example in single precision. It then serves as a
   preconditioner, and the eigenpairs meet the same tolerance. EPSView() shows which factor was used and
   why. docs/factor.md says when the default keeps the program's solver. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetFactor(EPS eps, EPSKStepExFactor factor);

/* EPSKStepExGetFactor - Gets the choice of who factorizes under shift-and-invert.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     factor - the choice that has been set */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetFactor(EPS eps, EPSKStepExFactor *factor);

/* EPSKStepExSetTargetImaginary - Sets the imaginary part of the target, also where PETSc has real scalars.

   Logically Collective

   Input Parameters:
     eps       - the eigensolver context
     imaginary - the imaginary part, which must be finite

   Options Database Key: -eps_kstepex_target_imaginary <imaginary>
   Default: 0, which leaves the target as EPSSetTarget() has set it

   EPSSetTarget() gives the real part. With complex scalars, this value replaces the imaginary part of that
   target.

   With real scalars, the results of a non-Hermitian problem come in conjugate pairs, ordered by the
   distance of their nearer member from the complex target. Both members count towards nev. The
   transformation defaults to shift-and-invert and kstepex does the factorization, so the matrices must be
   assembled. EPSSetFromOptions() fixes the type of the ST, so call this function before it, or else choose
   STSINVERT yourself. A Hermitian problem gets the eigenvalues nearest to the real part. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetTargetImaginary(EPS eps, PetscReal imaginary);

/* EPSKStepExGetTargetImaginary - Gets the imaginary part of the target.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     imaginary - the value that EPSKStepExSetTargetImaginary() has set, or 0 */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetTargetImaginary(EPS eps, PetscReal *imaginary);

/* EPSKStepExSetKeep - Sets the number of Ritz vectors that a restart keeps.

   Logically Collective

   Input Parameters:
     eps  - the eigensolver context
     keep - the number, at least 1; or PETSC_DECIDE or PETSC_DEFAULT to let the solver choose

   Options Database Key: -eps_kstepex_keep <keep>
   Default: PETSC_DECIDE

   The number plus the block size must not exceed ncv. The paper's rules ignore it, and setting it rules
   out filtered subspace iteration and block Davidson. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetKeep(EPS eps, PetscInt keep);

/* EPSKStepExGetKeep - Gets the number of Ritz vectors that a restart keeps.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     keep - the number that has been set, or PETSC_DECIDE */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetKeep(EPS eps, PetscInt *keep);

/* EPSKStepExSetBlockSize - Sets the number of vectors that take Krylov steps together.

   Logically Collective

   Input Parameters:
     eps        - the eigensolver context
     block_size - the number, at least 1; or PETSC_DECIDE or PETSC_DEFAULT to let the solver choose

   Options Database Key: -eps_kstepex_block_size <block_size>
   Default: PETSC_DECIDE

   The solver chooses 2 to 8 if ncv is not set and a factor of 2,000 rows or more is by MUMPS or CHOLMOD,
   or serves many Hermitian pairs. Otherwise it chooses 1. Setting a block size keeps the automatic choice
   of method from filtered subspace iteration. A size above 1 cannot be combined with harmonic extraction. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetBlockSize(EPS eps, PetscInt block_size);

/* EPSKStepExGetBlockSize - Gets the number of vectors that take Krylov steps together.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     block_size - the number that has been set; or else the one that the set-up has chosen, and 1 before
                  any set-up */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetBlockSize(EPS eps, PetscInt *block_size);

/* EPSKStepExSetDegree - Sets the highest degree of the Chebyshev polynomial that one step of polynomial
   Arnoldi may apply.

   Logically Collective

   Input Parameters:
     eps    - the eigensolver context
     degree - from 1 to 99, where 1 means no polynomial; or PETSC_DECIDE or PETSC_DEFAULT

   Options Database Key: -eps_kstepex_degree <degree>
   Default: PETSC_DECIDE, which allows up to 15 for a stored matrix with few enough nonzeros

   A degree above 1 also allows the polynomial for a shell matrix, which pays if its products are cheap.
   Setting a degree keeps the automatic choice of method from filtered subspace iteration. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetDegree(EPS eps, PetscInt degree);

/* EPSKStepExGetDegree - Gets the highest degree of the polynomial in one step.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     degree - the degree that has been set, or PETSC_DECIDE */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetDegree(EPS eps, PetscInt *degree);

/* EPSKStepExSetFused - Sets whether vectors in host memory go through kstepex's own kernels, which fuse
   several vector operations into one pass.

   Logically Collective

   Input Parameters:
     eps   - the eigensolver context
     fused - PETSC_TRUE to use the kernels

   Options Database Key: -eps_kstepex_fused <bool>
   Default: PETSC_TRUE

   With PETSC_FALSE, the BV does all the vector work and orthogonalizes in every step. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetFused(EPS eps, PetscBool fused);

/* EPSKStepExGetFused - Tells whether the fused kernels are allowed.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     fused - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetFused(EPS eps, PetscBool *fused);

/* EPSKStepExSetFallback - Sets whether a problem that only Krylov-Schur supports, such as an indefinite
   pencil, is passed to that solver.

   Logically Collective

   Input Parameters:
     eps      - the eigensolver context
     fallback - PETSC_TRUE to pass the problem on, or PETSC_FALSE to have EPSSetUp() raise an error

   Options Database Key: -eps_kstepex_fallback <bool>
   Default: PETSC_TRUE

   The fallback happens at set-up, with one notice, and the EPS has the type EPSKRYLOVSCHUR from then on.
   The flag has no effect under the takeover, which leaves such problems to Krylov-Schur with no error. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetFallback(EPS eps, PetscBool fallback);

/* EPSKStepExGetFallback - Tells whether the fallback to Krylov-Schur is allowed.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     fallback - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetFallback(EPS eps, PetscBool *fallback);

/* ---- The paper's extrapolation ---- */

/* EPSKStepExSetExtrapolation - Sets how a cycle of k Arnoldi steps restarts.

   Logically Collective

   Input Parameters:
     eps           - the eigensolver context
     extrapolation - a value of EPSKStepExExtrapolation

   Options Database Key: -eps_kstepex_extrapolation
     <auto|none|constant|ratio_squared|ratio|ratio_power|optimal|user>
   Default: EPS_KSTEPEX_AUTO

   The paper's rules run its Algorithm 3.1, in which k is ncv. They follow one end of the spectrum, and do
   not check for missed eigenvalues unless EPSKStepExSetVerify() asks for that or the solve gives cause for
   doubt. EPSSetUp() refuses EPS_KSTEPEX_USER with no function, and EPS_KSTEPEX_OPTIMAL unless the problem
   is Hermitian and the extraction is Ritz.

   See also: EPSKStepExSetGamma(), EPSKStepExSetGammaFunction(), EPSKStepExSetAlignPhase() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetExtrapolation(EPS eps, EPSKStepExExtrapolation extrapolation);

/* EPSKStepExGetExtrapolation - Gets how a cycle restarts.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     extrapolation - the rule */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetExtrapolation(EPS eps, EPSKStepExExtrapolation *extrapolation);

/* EPSKStepExSetGamma - Sets a constant extrapolation parameter, and selects EPS_KSTEPEX_CONSTANT.

   Logically Collective

   Input Parameters:
     eps   - the eigensolver context
     gamma - the gamma of u = (1 - gamma) y_new + gamma y_old, in [-1, 0]

   Options Database Key: -eps_kstepex_gamma <gamma>
   Default: -0.75

   If the options database has both this option and -eps_kstepex_extrapolation, the latter decides the
   rule.

   See also: EPSKStepExSetExtrapolation() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetGamma(EPS eps, PetscReal gamma);

/* EPSKStepExGetGamma - Gets the constant extrapolation parameter.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     gamma - the constant, whichever rule is selected */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetGamma(EPS eps, PetscReal *gamma);

/* EPSKStepExSetGammaFunction - Sets a function that gives gamma for each restart, and selects
   EPS_KSTEPEX_USER.

   Logically Collective

   Input Parameters:
     eps      - the eigensolver context
     function - the callback, see EPSKStepExGammaFn; or NULL, which selects EPS_KSTEPEX_AUTO
     ctx      - a context that is passed to the callback, or NULL. The caller keeps ownership of it.

   Default: no function

   See also: EPSKStepExSetExtrapolation() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetGammaFunction(EPS eps, EPSKStepExGammaFn *function, void *ctx);

/* EPSKStepExGetGammaFunction - Gets the function that gives gamma for each restart.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameters:
     function - the callback, or NULL
     ctx      - its context */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetGammaFunction(EPS eps, EPSKStepExGammaFn **function, void **ctx);

/* EPSKStepExSetAlignPhase - Sets whether the new Ritz vector is turned to the sign or phase of the
   previous one before the two are combined.

   Logically Collective

   Input Parameters:
     eps   - the eigensolver context
     align - PETSC_TRUE to align, or PETSC_FALSE to keep the sign that LAPACK gives

   Options Database Key: -eps_kstepex_align_phase <bool>
   Default: PETSC_TRUE

   The paper's analysis assumes that y_new and y_old point the same way, but an eigenvector has no sign of
   its own.

   See also: EPSKStepExSetExtrapolation() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetAlignPhase(EPS eps, PetscBool align);

/* EPSKStepExGetAlignPhase - Tells whether the new Ritz vector is aligned with the previous one.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     align - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetAlignPhase(EPS eps, PetscBool *align);

/* ---- The check for missed eigenvalues ---- */

/* EPSKStepExSetMissProbability - Sets the bound on the probability that a wanted eigenvalue is missed.

   Logically Collective

   Input Parameters:
     eps         - the eigensolver context
     probability - the bound, in (0, 1]

   Options Database Key: -eps_kstepex_miss_probability <probability>
   Default: 1e-3

   After convergence, the solver looks for a missed eigenvalue from a random vector. It does so if nev > 1,
   if the program gave a start vector, if block Davidson solved, or if the solve gave cause for doubt. A
   value that it finds takes its place among the results. A smaller bound makes the check longer. Not every
   problem admits a bound, so ask EPSKStepExGetCertainty() what was reached.

   A probability of 1 turns the check off, unless EPSKStepExSetVerify() demands it. The default bound then
   applies. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetMissProbability(EPS eps, PetscReal probability);

/* EPSKStepExGetMissProbability - Gets the bound on the probability of a missed eigenvalue.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     probability - the bound that has been set */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetMissProbability(EPS eps, PetscReal *probability);

/* EPSKStepExSetVerify - Makes every solve check for missed eigenvalues, by the strongest means available
   and whatever the cost.

   Logically Collective

   Input Parameters:
     eps    - the eigensolver context
     verify - PETSC_TRUE to check always

   Options Database Key: -eps_kstepex_verify <bool>
   Default: PETSC_FALSE

   The check then also runs for a single pair and under the paper's rules. For a Hermitian problem under
   shift-and-invert with a Cholesky factorization by PETSc or MUMPS, it is a proof by inertia.

   See also: EPSKStepExSetMissProbability(), EPSKStepExGetCertainty() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetVerify(EPS eps, PetscBool verify);

/* EPSKStepExGetVerify - Tells whether every solve checks for missed eigenvalues by the strongest means.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     verify - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetVerify(EPS eps, PetscBool *verify);

/* EPSKStepExGetCertainty - Tells how sure the last solve is that it missed no wanted eigenvalue.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameters:
     certainty   - a value of EPSKStepExCertainty
     probability - a bound on the probability of a miss: 0 if proved, that of
                   EPSKStepExSetMissProbability() if bounded, and otherwise 1

   Before a solve the result is EPS_KSTEPEX_NOT_CHECKED. Unlike the other getters, this one also accepts an
   EPS of type EPSKRYLOVSCHUR, such as a fallback leaves, and gives the same result there.

   See also: EPSKStepExSetMissProbability(), EPSKStepExSetVerify() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetCertainty(EPS eps, EPSKStepExCertainty *certainty,
                                                     PetscReal *probability);

/* ---- Parameter studies ---- */

/* EPSKStepExSetSequence - Declares that the solves of this EPS belong to a sequence of related problems,
   as in a parameter study.

   Logically Collective

   Input Parameters:
     eps      - the eigensolver context
     sequence - PETSC_TRUE if the solves are related

   Options Database Key: -eps_kstepex_sequence <bool>
   Default: PETSC_FALSE

   Solves belong to one sequence if they have the same ranks, rows, problem type and options prefix,
   whichever EPS runs them. So give different prefixes to two studies of the same size. A later solve may
   start from the eigenvectors of earlier ones and use an earlier factor as a preconditioner. Its results
   meet the same tolerance.

   The factor and the vectors outlive the EPS. They are kept for the latest four sequences on the same
   ranks, until EPSKStepExEndSequences() or PetscFinalize().

   See also: EPSKStepExGetPredecessor(), EPSKStepExEndSequences() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetSequence(EPS eps, PetscBool sequence);

/* EPSKStepExGetSequence - Tells whether the solves belong to a sequence.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     sequence - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetSequence(EPS eps, PetscBool *sequence);

/* EPSKStepExGetPredecessor - Tells which eigenpair of the previous solve in a sequence is continued by an
   eigenpair of the last solve.

   Not Collective

   Input Parameters:
     eps - the eigensolver context
     i   - the index of a converged pair, from 0 to nconv - 1

   Output Parameters:
     predecessor - the index that the pair had in the previous solve, or -1 if it is new
     overlap     - the overlap of the two eigenvectors, up to 1

   The predecessor is the pair whose vector overlaps most, if by 0.3 or more, among the first nev pairs of
   each solve. No two pairs share a predecessor: the larger overlap wins. Use it to follow a branch through a
   crossing. The call is an error unless the last solve belonged to a sequence, and had no interval and no
   left vectors.

   See also: EPSKStepExSetSequence() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetPredecessor(EPS eps, PetscInt i, PetscInt *predecessor,
                                                       PetscReal *overlap);

/* EPSKStepExEndSequences - Frees the factors and the vectors that all sequences have kept.

   Collective on the communicator of each sequence

   PetscFinalize() does this too. A later solve begins a new sequence.

   See also: EPSKStepExSetSequence() */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExEndSequences(void);

/* ---- Output and statistics ---- */

/* EPSKStepExSetQuiet - Turns off the notices on standard error.

   Logically Collective

   Input Parameters:
     eps   - the eigensolver context
     quiet - PETSC_TRUE to print no notices

   Options Database Key: -eps_kstepex_quiet <bool>
   Default: PETSC_FALSE

   A notice is one line about a likely mistake or a doubtful result, printed once for an EPS. The report
   and the progress line are not notices, and still show. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetQuiet(EPS eps, PetscBool quiet);

/* EPSKStepExGetQuiet - Tells whether the notices are turned off.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     quiet - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetQuiet(EPS eps, PetscBool *quiet);

/* EPSKStepExSetReport - Prints one line on standard error for each solve: which solver and methods ran,
   for how long, and how sure the result is.

   Logically Collective

   Input Parameters:
     eps    - the eigensolver context
     report - PETSC_TRUE to print the line

   Options Database Key: -eps_kstepex_report <bool>
   Default: PETSC_FALSE

   This serves where a framework hides its EPS. Under the takeover, the solves that are left to
   Krylov-Schur get a line too. Those after a fallback do not. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetReport(EPS eps, PetscBool report);

/* EPSKStepExGetReport - Tells whether each solve prints a line.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     report - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetReport(EPS eps, PetscBool *report);

/* EPSKStepExSetProgress - Shows on standard error what a solve is doing: its phase, the pairs that have
   converged, and the digits of accuracy that are still to go.

   Logically Collective

   Input Parameters:
     eps      - the eigensolver context
     progress - PETSC_TRUE to show the progress

   Options Database Key: -eps_kstepex_progress <bool>
   Default: PETSC_FALSE

   Unlike the other setters, this one also works on an EPS of another type, whose iterations it shows
   through a monitor. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExSetProgress(EPS eps, PetscBool progress);

/* EPSKStepExGetProgress - Tells whether a solve shows its progress.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     progress - the flag */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetProgress(EPS eps, PetscBool *progress);

/* EPSKStepExGetProductCount - Gets the number of products with the operator since the last solve began.

   Not Collective

   Input Parameter:
     eps - the eigensolver context

   Output Parameter:
     products - the count

   The operator is that of the ST, so under shift-and-invert the count is of linear solves. If the ST is a
   preconditioner, the count is of products with A. A block counts once for each of its vectors. A monitor
   may call this during a solve. */
KSTEPEX_EXTERN PetscErrorCode EPSKStepExGetProductCount(EPS eps, PetscInt64 *products);

#endif

/* This driver finds the eigenvalues nearest to a complex target when PETSc's scalars are real. A child EPS
   solves the real form of the shifted pencil, a real problem of twice the order that real_form.h defines.

   A "round" is one such solve, after which the child's pairs are turned into eigenpairs of the user's pencil
   and their residuals are measured there. Another round follows if that gives too few pairs, or pairs that
   miss the tolerance. */
#include "eps/drivers/child.h"
#include "eps/drivers/driver.h"
#include "eps/drivers/pairing.h"
#include "eps/drivers/real_form.h"
#include "eps/drivers/study.h"
#include <slepc/private/stimpl.h>

/* The child gets this share of the tolerance that seems necessary. Its eigenvalues are about as large as the
   target, so an eigenvalue of the user's that is smaller has a larger relative error. With this share, values
   down to a tenth of the target need no second round. */
#define TOLERANCE_SHARE 0.1

/* After the first round, one may be needed for more pairs and one for more digits. */
enum { MOST_ROUNDS = 3 };

/* What a round has given. */
typedef struct {
  PetscInt used;     /* the number of the child's pairs from which the results were made */
  PetscInt accepted; /* the number of leading results that are accurate enough to return */
  PetscReal excess;  /* the factor by which a tighter tolerance should lower the worst error; fine up to 1 */
} Round;

/* Raises an error for any setting that cannot be carried over to the real form, and for matrices whose
   entries cannot be read. */
static PetscErrorCode RefuseUnsupported(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;
  PetscBool sparse, dense;

  PetscFunctionBegin;
  REFUSE_UNLESS(
      problem->inverted && eps->which == EPS_TARGET_MAGNITUDE && !problem->in_place &&
          (!eps->st->sigma_set || eps->st->sigma == eps->target),
      "-eps_kstepex_target_imaginary finds the eigenvalues nearest to the target, by shift-and-invert "
      "at the target: use -st_type sinvert and -eps_target_magnitude, with no other shift and none in "
      "place");
  REFUSE_UNLESS(!eps->ishermitian, "-eps_kstepex_target_imaginary does not support indefinite problems: use "
                                   "-eps_gen_non_hermitian");
  REFUSE_UNLESS(!problem->has_region && !problem->balanced && !eps->nds && !eps->arbitrary &&
                    eps->extraction == EPS_RITZ && eps->stop == EPS_STOP_BASIC && eps->conv != EPS_CONV_USER,
                "With real scalars, -eps_kstepex_target_imaginary supports no region, balancing, deflation "
                "space, harmonic extraction or function of the program's that selects, stops or tests");
  REFUSE_UNLESS(plugin->options.factor != EPS_KSTEPEX_FACTOR_PROGRAM,
                "The program's linear solver is real, and cannot serve -eps_kstepex_target_imaginary: use "
                "-eps_kstepex_factor auto");
  for (PetscInt i = 0; i < eps->st->nmat; i++) {
    PetscCall(IsSparse(eps->st->A[i], &sparse));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st->A[i], &dense, MATSEQDENSE, MATMPIDENSE, ""));
    REFUSE_UNLESS(
        sparse || dense,
        "With real scalars, -eps_kstepex_target_imaginary factorizes the pencil, and so needs the "
        "entries of %s: assemble it, convert a MATNEST to MATAIJ, or use a PETSc with complex scalars",
        i ? "B" : "A");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates the results, with a column for the conjugate of the last one. The user's ST is set up with no
   factor, since only the child solves linear systems. */
static PetscErrorCode SetUpComplexTarget(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  PetscCall(RefuseUnsupported(eps));
  PetscCall(PrepareTransformation(eps->st));
  /* Only the child has a factor, so the rest of kstepex must not look for one in this EPS. */
  plugin->problem.inverted = PETSC_FALSE;
  plugin->problem.shift = 0.0; /* TypicalEigenvalue() gives no less than the shift */
  eps->nev = PetscMax(eps->nev, 1);
  plugin->defaults.ncv = PetscMin(plugin->defaults.ncv, eps->n);
  ForgetDefaults(eps, &plugin->defaults);
  INPUT_MUST(eps->ncv == COMPAT_UNSET || eps->ncv > eps->nev || eps->ncv >= eps->n,
             "ncv must be larger than nev, since the last eigenvalue may bring its conjugate");
  if (eps->ncv == COMPAT_UNSET) {
    /* Until SLEPc has copied the user's start vectors into V, nini is minus their number. */
    eps->ncv = PetscMax(eps->nev + 1, -eps->nini);
    plugin->defaults.ncv = eps->ncv;
  }
  if (eps->mpd == COMPAT_UNSET) {
    eps->mpd = eps->ncv;
    plugin->defaults.mpd = eps->mpd;
  }
  PetscCall(EPSAllocateSolution(eps, /*extra=*/1));
  PetscCall(BVSetMatrix(eps->V, NULL, /*indef=*/PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the residual of each result in the user's pencil, and sets its error estimate and its record. Sets
   the round's `accepted` and `excess` from those. */
static PetscErrorCode JudgeResults(EPS eps, Record records[], Round *round)
{
  const Transform transform = {.problem = &PluginOf(eps)->problem};
  Pencil pencil;
  Mode *mode;

  PetscFunctionBegin;
  round->accepted = 0;
  round->excess = 0.0;
  PencilBegin(&pencil, &transform);
  PetscCall(CreateModes(eps, 1, &mode));
  for (PetscInt j = 0; j < eps->nconv; j += ColumnsOfResult(eps, j)) {
    const PetscInt last = j + ColumnsOfResult(eps, j) - 1;

    PetscCall(PeekAtMode(eps, j, mode));
    PetscCall(JudgeVector(&pencil, mode->parts, mode->value, &eps->errest[j], &records[j]));
    eps->errest[last] = eps->errest[j];
    records[last] = records[j];
    round->excess = PetscMax(round->excess, records[j].excess);
    if (round->accepted == j && IsFitToReturn(eps, &records[j])) round->accepted = last + 1;
  }
  PetscCall(DestroyModes(1, &mode));
  PetscCall(ScalingFree(&pencil.scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the left eigenvectors of the results from the child's. Each left eigenvector of the child is first
   folded to the user's size, which gives a "candidate" (real_form.h). A and B are real, so a left candidate w
   for lambda gives two solutions of the transposed problem: w for the conjugate of lambda, and the conjugate
   of w for lambda. Both go to the pairing, which passes over those that are zero or repeat others. */
static PetscErrorCode UnfoldLeftVectors(EPS eps, EPS child, const Record records[], Pairing *pairing)
{
  Sides sides = {.right_count = eps->nconv,
                 .left_count = 2 * child->nconv,
                 .records = records,
                 .tolerance = child->tol,
                 .typical = PetscAbsComplex(UpperTarget(eps))};

  PetscFunctionBegin;
  PetscCall(CreateModes(eps, sides.left_count, &sides.left));
  for (PetscInt k = 0; k < sides.left_count; k++) {
    PetscCall(FoldLeftResult(eps, child, k / 2, &sides.left[k]));
    sides.left[k].value = PetscConjComplex(sides.left[k].value);
    if (k % 2 == 1) PetscCall(ConjugateMode(&sides.left[k])); /* both its vector and its value */
  }
  PetscCall(BVDestroy(&eps->W));
  PetscCall(BVDuplicate(eps->V, &eps->W));
  PetscCall(PairLeftVectors(eps, &sides, pairing));
  PetscCall(DestroyModes(sides.left_count, &sides.left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the real form for `child_nev` of its pairs, and makes and judges the results of the EPS, with their
   left vectors if those are wanted. */
static PetscErrorCode RunRound(EPS eps, EPS child, PetscInt child_nev, Round *round)
{
  Record *records;
  Pairing pairing;

  PetscFunctionBegin;
  child_nev = PetscMin(child_nev, 2 * eps->n);
  /* If the user has set ncv, which leaves defaults.ncv at 0, the child gets as many columns beyond its
     nev. */
  if (!PluginOf(eps)->defaults.ncv) child->ncv = PetscMin(eps->ncv + child_nev - eps->nev, 2 * eps->n);
  PetscCall(SolveChild(eps, child, child_nev));
  PetscCall(UnfoldResults(eps, child, &round->used));
  PetscCall(PetscMalloc1(eps->nconv, &records));
  PetscCall(JudgeResults(eps, records, round));
  if (eps->twosided && eps->nconv) {
    PetscCall(UnfoldLeftVectors(eps, child, records, &pairing));
    round->accepted = PetscMin(round->accepted, pairing.matched);
    round->excess = PetscMax(round->excess, pairing.excess);
  }
  PetscCall(PetscFree(records));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the child's last eigenvectors its start vectors, if Davidson's method has found them, as
   uses_davidson still says after a solve in which no other method took over. Arnoldi's method would save
   fewer steps by them than its check for missed eigenvalues would then need. A child in a study has kept its
   vectors already. */
static PetscErrorCode StartFromLastRound(EPS child)
{
  const PetscInt count = child->nconv;
  Vec *vectors;

  PetscFunctionBegin;
  if (!PluginOf(child)->problem.uses_davidson || PluginOf(child)->options.sequence || !count)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &vectors));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(BVCreateVec(child->V, &vectors[j]));
    PetscCall(BVCopyVec(child->V, j, vectors[j]));
  }
  PetscCall(EPSSetInitialSpace(child, count, vectors));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether all pairs of the child meet its tolerance. If not, rounding errors have stopped them, and a
   tighter one would only repeat the solve. */
static PetscBool AllMeetTolerance(EPS child)
{
  for (PetscInt j = 0; j < child->nconv; j++)
    if (child->errest[j] >= child->tol) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Runs up to MOST_ROUNDS rounds, until there are enough results and all are accurate, the child fails, or no
   further round can help. `round` describes the last. Each eigenvalue of the user's takes two of the real
   form, but a complex one brings its conjugate as a second result. So nev pairs of the real form, rounded up
   to an even number, are mostly enough, and 2 nev always are. A study, which may be NULL, remembers which of
   the two the last solve needed. */
static PetscErrorCode RunRounds(EPS eps, EPS child, Study *study, Round *round)
{
  const PetscInt fewest = eps->nev + eps->nev % 2;
  const PetscInt most = 2 * eps->nev;
  const PetscInt wanted = PetscMin(eps->nev, eps->n);
  const PetscReal tightest = TightestTolerance(eps);
  PetscInt child_nev = study && study->needs_more_pairs ? most : fewest;

  PetscFunctionBegin;
  child->tol = PetscMax(TOLERANCE_SHARE * eps->tol, tightest);
  for (int rounds = 0; rounds < MOST_ROUNDS; rounds++) {
    if (rounds) PetscCall(StartFromLastRound(child));
    PetscCall(RunRound(eps, child, child_nev, round));
    const PetscBool needs_pairs = (PetscBool)(eps->nconv < wanted && child_nev < most);
    const PetscBool needs_digits =
        (PetscBool)(round->excess > 1 && child->tol > tightest && AllMeetTolerance(child));

    if (child->reason < 0 || (!needs_pairs && !needs_digits)) break;
    if (needs_pairs) child_nev = most;
    if (needs_digits) child->tol = PetscMax(TOLERANCE_SHARE * child->tol / round->excess, tightest);
  }
  if (study) study->needs_more_pairs = (PetscBool)(round->used > fewest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the accepted results of the last round. Gives the EPS the child's reason, its certainty about missed
   eigenvalues and its description of the factor. With too few accepted results, the solve has failed. This
   also calls the monitors and prints the notices. */
static PetscErrorCode ConcludeSolve(EPS eps, EPS child, const Round *round)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  eps->nconv = round->accepted;
  eps->reason = child->reason;
  if (child->reason > 0 && eps->nconv < PetscMin(eps->nev, eps->n)) {
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscCall(Notify(eps, NOTICE_FAILURE,
                     "a value near the complex target is too ill-conditioned to meet the tolerance, and is "
                     "withheld with those after it; if the pencil is singular, pin a free pressure"));
  }
  if (eps->reason > 0) plugin->solver.check.certainty = PluginOf(child)->solver.check.certainty;
  memcpy(plugin->factor_text, PluginOf(child)->factor_text, sizeof(plugin->factor_text));
  /* V holds eigenvectors, while EPSGetInvariantSubspace() promises an orthonormal basis. With this flag,
     OrthonormalizeResults() orthonormalizes V and keeps a copy, which RestoreOriginalVectors() brings back.
   */
  plugin->solver.has_weighed = PETSC_TRUE;
  PetscCall(MonitorResults(eps));
  PetscCall(NotifyOfChildsResults(eps, child));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the whole solve with a new child. In a parameter study, the child joins a study of its own, which
   keeps the factor and the vectors of the real form. The parent's prefix is appended to the child's, so that
   the children of different studies stay apart. The parent's study follows the branches. */
static PetscErrorCode SolveRealForm(EPS eps, EPS child)
{
  Study *study = StudyOf(eps);
  Round round;

  PetscFunctionBegin;
  PetscCall(EPSAppendOptionsPrefix(child, ((PetscObject)eps)->prefix));
  PetscCall(EPSSetTwoSided(child, eps->twosided));
  PluginOf(child)->options.sequence = (PetscBool)(study != NULL);
  PetscCall(PoseRealForm(eps, child));
  PetscCall(MonitorRealForm(eps, child));
  PetscCall(RunRounds(eps, child, study, &round));
  PetscCall(ConcludeSolve(eps, child, &round));
  if (study) PetscCall(FollowBranches(eps, eps->nev, study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver of this EPS never runs, so its state is cleared. A solve for left vectors joins no study. */
static PetscErrorCode SolveAtComplexTarget(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->solver = (Solver){0};
  if (plugin->options.sequence && !eps->twosided && !StudyOf(eps)) PetscCall(JoinStudy(eps));
  PetscCall(WithChild(eps, CHILD_HAS_OWN_ST, SolveRealForm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver ComplexTargetDriver = {.name = "a complex target, in the real form of the pencil",
                                    .set_up = SetUpComplexTarget,
                                    .solve = SolveAtComplexTarget,
                                    .compute_vectors = RestoreOriginalVectors,
                                    .reset = LeaveStudy,
                                    .allows_davidson = PETSC_TRUE};

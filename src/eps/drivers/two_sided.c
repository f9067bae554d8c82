/* This driver finds left eigenvectors as well as right ones, by two separate solves. The solver of the EPS
   finds the right pairs. A child EPS then solves A^T y = lambda B^T y, which has the same eigenvalues, with
   the transpose of the same factor. The left eigenvector is the conjugate of y, and pairing.c matches it with
   its right one.

   A "round" consists of these steps. Another follows with a tighter tolerance if the eigenvalues of the two
   solves differ too much, or with more left pairs if a right pair has found no partner. */
#include "eps/drivers/child.h"
#include "eps/drivers/driver.h"
#include "eps/drivers/pairing.h"
#include <slepc/private/stimpl.h>

/* The two solves must agree on an eigenvalue to the user's tolerance, and each is off by its residual times
   the condition number. So the first round runs with a share of that tolerance. The share is smaller under
   shift-and-invert, where further digits are cheap. */
#define FIRST_SHARE 0.1
#define FIRST_SHARE_INVERTED 1e-3

/* A further round tightens the tolerance by this factor more than the last round's errors call for. */
#define TIGHTENING_MARGIN 10

enum { MOST_ROUNDS = 3 };

/* Refuses matrices that have no transposed product, and sets up an ordinary solve for the right pairs. Until
   the pairing resizes it, eps->W has room only for the left start vectors that SLEPc copies into it. */
static PetscErrorCode SetUpTwoSided(EPS eps)
{
  const Problem *problem = &PluginOf(eps)->problem;
  const Mat matrices[] = {problem->A, problem->B};

  PetscFunctionBegin;
  for (int i = 0; i < 2 && matrices[i]; i++) {
    PetscBool transposes;

    PetscCall(MatHasOperation(matrices[i], MATOP_MULT_TRANSPOSE, &transposes));
    REFUSE_UNLESS(transposes,
                  "Left eigenvectors need products with the transpose of %s: give it MATOP_MULT_TRANSPOSE",
                  i ? "B" : "A");
  }
  eps->twosided = PETSC_FALSE; /* or SLEPc would make a second basis */
  const PetscErrorCode code = OrdinaryDriver.set_up(eps);

  eps->twosided = PETSC_TRUE;
  PetscCall(code);
  PetscCall(BVDestroy(&eps->W));
  PetscCall(BVDuplicateResize(eps->V, PetscMax(1, -eps->ninil), &eps->W));
  PetscCall(BVSetMatrix(eps->W, NULL, /*indef=*/PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the transpose of M: explicitly for the common formats, and otherwise as a wrapper around M. The
   true residual test and the polynomial methods make use of stored entries, which a wrapper does not have. */
static PetscErrorCode CreateTranspose(Mat M, Mat *transpose)
{
  PetscBool is_explicit;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, &is_explicit, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ,
                                      MATMPIBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
  if (is_explicit) PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, transpose));
  else PetscCall(MatCreateTranspose(M, transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This and the next function are the operations of the shell preconditioner in UseTransposedInverse(). */
static PetscErrorCode ApplyTransposed(PC pc, Vec x, Vec y)
{
  Inverse *inverse;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &inverse));
  PetscCall(InverseSolve(inverse, /*transposed=*/PETSC_TRUE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyTransposedToBlock(PC pc, Mat X, Mat Y)
{
  Inverse *inverse;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &inverse));
  PetscCall(InverseSolveBlock(inverse, /*transposed=*/PETSC_TRUE, X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the child's ST solve its linear systems with the transpose of the parent's inverse, so that it forms
   no shifted matrix and no factor of its own. */
static PetscErrorCode UseTransposedInverse(Inverse *inverse, ST st)
{
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(STSetMatMode(st, ST_MATMODE_SHELL));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, inverse));
  PetscCall(PCShellSetApply(pc, ApplyTransposed));
  PetscCall(PCShellSetMatApply(pc, ApplyTransposedToBlock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the child the transposed matrices, with the parent's transformation, choice of eigenvalues and block
   size. If the parent's operator involves a linear solve, the child uses its transpose. */
static PetscErrorCode PoseTransposedProblem(EPS eps, EPS child)
{
  const Solver *s = &PluginOf(eps)->solver;
  Mat A, B = NULL;
  ST st;

  PetscFunctionBegin;
  PetscCall(CreateTranspose(s->problem->A, &A));
  if (s->problem->B) PetscCall(CreateTranspose(s->problem->B, &B));
  PetscCall(EPSSetOperators(child, A, B));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(EPSGetST(child, &st));
  PetscCall(STSetType(st, s->problem->inverted ? STSINVERT : STSHIFT));
  if (s->transform.inner.solves) PetscCall(UseTransposedInverse(s->transform.inner.inverse, st));
  PetscCall(EPSSetRG(child, eps->rg));
  child->which = eps->which;
  child->target = eps->target;
  child->extraction = eps->extraction;
  child->sc->comparison = eps->sc->comparison;
  child->sc->comparisonctx = eps->sc->comparisonctx;
  if (s->space.block > 1) PluginOf(child)->options.block_size = s->space.block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the child a start vector for each column of a block. Each is the conjugate of B times a sum of
   converged right Schur vectors, which are dealt out to the sums in turn. For a right eigenvector x, the
   conjugate of B x has a part along the y of the same eigenvalue, and is that y if the problem is normal. */
static PetscErrorCode StartFromRightVectors(EPS eps, EPS child)
{
  const Solver *s = &PluginOf(eps)->solver;
  const PetscInt count = PetscMin(s->space.block, s->space.locked);
  PetscScalar *weights = s->ritz.column;
  Vec *start, sum;

  PetscFunctionBegin;
  PetscCall(BVCreateVec(eps->V, &sum));
  PetscCall(VecDuplicateVecs(sum, count, &start));
  for (PetscInt t = 0; t < count; t++) {
    for (PetscInt j = 0; j < s->space.locked; j++) weights[j] = j % count == t ? 1.0 : 0.0;
    PetscCall(CombineInto(s->space.basis, weights, s->space.locked, sum));
    PetscCall(MultiplyByB(s->problem, sum, start[t]));
    PetscCall(VecConjugate(start[t]));
  }
  PetscCall(EPSSetInitialSpace(child, count, start));
  PetscCall(VecDestroyVecs(count, &start));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the transposed problem for as many pairs as the right solve has locked, and `more` beyond those. The
   eigenvalues are known, so if `more` is 0 the child starts from the right vectors and does not check for
   missed eigenvalues. If the right solve had to move the shift, the inverse is moved there again for this
   solve. */
static PetscErrorCode SolveLeft(EPS eps, EPS child, PetscInt more)
{
  const Solver *s = &PluginOf(eps)->solver;
  const PetscBool moved = (PetscBool)(s->transform.shift != s->problem->shift);
  const PetscInt nev = PetscMin(s->space.locked + more, eps->n);

  PetscFunctionBegin;
  PluginOf(child)->options.verify = PETSC_FALSE;
  PluginOf(child)->options.miss_probability = more ? DEFAULT_MISS_PROBABILITY : WITHOUT_CHECK;
  /* If the user has set ncv, the child gets as many columns beyond its nev. */
  if (s->plan.dimensions.chosen_ncv) child->ncv = PetscMin(eps->ncv + nev - eps->nev, eps->n);
  if (!more) PetscCall(StartFromRightVectors(eps, child));
  PetscCall(STSetShift(child->st, s->transform.shift));
  if (moved) PetscCall(InverseSetShift(PluginOf(eps)->problem.inverse, s->transform.shift));
  const PetscErrorCode code = SolveChild(eps, child, nev);

  if (moved) PetscCall(InverseSetShift(PluginOf(eps)->problem.inverse, s->problem->shift));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the solver of the EPS with this tolerance in place of the user's, and adds its iterations and products
   to those of earlier rounds. Converged pairs beyond the s->goal wanted ones are dropped, so they need no
   left vectors. */
static PetscErrorCode SolveRight(EPS eps, PetscReal tolerance)
{
  Solver *s = &PluginOf(eps)->solver;
  const PetscInt64 products = s->transform.products;
  const PetscReal tol = eps->tol;
  const PetscInt its = eps->its;

  PetscFunctionBegin;
  eps->tol = tolerance;
  eps->its = 0;
  const PetscErrorCode code = SolverRun(s);

  eps->tol = tol;
  eps->its += its;
  eps->nini = 0; /* the solve has overwritten the user's start vectors */
  s->transform.products += products;
  PetscCall(code);
  if (s->space.locked > s->goal) PetscCall(KeepBest(&s->accuracy, s->goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the child's eigenpairs, and matches them with the right pairs. */
static PetscErrorCode PairWithChild(EPS eps, EPS child, Pairing *pairing)
{
  const Solver *s = &PluginOf(eps)->solver;
  Sides sides = {.right_count = s->space.locked,
                 .left_count = child->nconv,
                 .records = s->accuracy.records,
                 .tolerance = child->tol,
                 .typical = s->problem->inverted ? s->transform.typical : s->space.norm};

  PetscFunctionBegin;
  PetscCall(CreateModes(eps, sides.left_count, &sides.left));
  for (PetscInt i = 0; i < sides.left_count; i++) {
    Mode *y = &sides.left[i];
    PetscScalar re, im;

    PetscCall(EPSGetEigenpair(child, i, &re, &im, y->parts[0], y->parts[1]));
    PetscCall(EPSGetErrorEstimate(child, i, &y->error));
    y->value = JoinParts(re, im);
  }
  PetscCall(PairLeftVectors(eps, &sides, pairing));
  PetscCall(DestroyModes(sides.left_count, &sides.left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the tolerance of the first round. With -eps_true_residual it is the user's own. */
static PetscReal FirstTolerance(EPS eps)
{
  if (eps->trueres) return eps->tol;
  return eps->tol * (PluginOf(eps)->solver.problem->inverted ? FIRST_SHARE_INVERTED : FIRST_SHARE);
}

/* Keeps only the first `matched` right pairs, and marks the solve as failed. A notice says why, unless the
   iteration limit was the cause. */
static PetscErrorCode WithholdUnmatchedPairs(EPS eps, EPS child, PetscInt matched)
{
  Solver *s = &PluginOf(eps)->solver;

  PetscFunctionBegin;
  SpaceLock(&s->space, matched);
  s->check.certainty = EPS_KSTEPEX_NOT_CHECKED;
  if (eps->reason > 0) eps->reason = child->reason < 0 ? child->reason : EPS_DIVERGED_BREAKDOWN;
  if (eps->reason != EPS_DIVERGED_ITS)
    PetscCall(Notify(eps, NOTICE_FAILURE,
                     "the left and the right solve disagree on a value, so it is too ill-conditioned to have "
                     "a left vector that meets the tolerance"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs up to MOST_ROUNDS rounds, until every right pair has an accurate left vector, or no further round can
   help. A round that only looks for more left pairs keeps the right ones. In the end, the first right pair
   that still has no such vector is withheld with all after it, and the solve then fails. */
static PetscErrorCode RunRounds(EPS eps, EPS child)
{
  const Solver *s = &PluginOf(eps)->solver;
  const PetscReal tightest = TightestTolerance(eps);
  PetscReal tolerance = FirstTolerance(eps);
  Pairing pairing = {0};
  PetscInt more = 0; /* left pairs, beyond the number of right ones */

  PetscFunctionBegin;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    tolerance = PetscMax(tolerance, tightest);
    child->tol = tolerance;
    if (!pairing.lacks_vectors) PetscCall(SolveRight(eps, tolerance));
    if (!s->space.locked) PetscFunctionReturn(PETSC_SUCCESS);
    if (round == 0) PetscCall(PoseTransposedProblem(eps, child));
    PetscCall(SolveLeft(eps, child, more));
    PetscCall(PairWithChild(eps, child, &pairing));

    if (eps->reason < 0 || child->reason == EPS_DIVERGED_ITS) break;
    if (pairing.lacks_vectors) {
      more += s->space.locked / 2 + 2; /* half as many again, and room for a conjugate pair */
    } else {
      if (pairing.excess < 1 || tolerance == tightest) break;
      tolerance /= TIGHTENING_MARGIN * pairing.excess;
    }
  }
  if (pairing.matched != s->space.locked) PetscCall(WithholdUnmatchedPairs(eps, child, pairing.matched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTwoSided(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->solver.transform.products = 0;
  PetscCall(FinishClassifying(&plugin->problem));
  PetscCall(WithChild(eps, CHILD_HAS_OWN_ST, RunRounds));
  PetscCall(PublishResults(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Transforms the eigenvalues back, and puts the member with the positive imaginary part first in each
   conjugate pair. eps->W is stored for that order already. EPSSolve() would reorder the pairs itself, but
   SLEPc's releases differ on whether they then change W too. Reordering negates the imaginary part of the
   eigenvector, so the eigenvectors must be computed first. */
static PetscErrorCode BackTransformPairs(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(OrdinaryDriver.back_transform(eps));
  for (PetscInt j = 0; j + 1 < eps->nconv; j += ColumnsOfResult(eps, j)) {
    if (PetscRealPart(eps->eigi[j]) >= 0.0) continue;
    if (eps->state == EPS_STATE_SOLVED) PetscCall(OrdinaryDriver.compute_vectors(eps));
    eps->state = EPS_STATE_EIGENVECTORS;
    eps->eigi[j] = -eps->eigi[j];
    eps->eigi[j + 1] = -eps->eigi[j + 1];
    PetscCall(BVScaleColumn(eps->V, j + 1, -1.0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver TwoSidedDriver = {.name = "the right pairs, and then those of the transposed problem",
                               .set_up = SetUpTwoSided,
                               .solve = SolveTwoSided,
                               .back_transform = BackTransformPairs,
                               .compute_vectors = ComputeEigenvectors};

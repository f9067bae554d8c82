/* The data that kstepex keeps for one EPS, and the functions that connect SLEPc's EPS object to the Solver of
   solve/: options, set-up, results and messages. The drivers in eps/drivers build on these.

   Op is the operator of the ST. "The program" is the user's code, which owns the EPS. */
#ifndef KSTEPEX_PLUGIN_H
#define KSTEPEX_PLUGIN_H

#include "progress/line.h"
#include "solve/solver.h"

/* The values that the set-up has written into the EPS because the user gave none. A field is 0 where the
   EPS holds the user's own value. */
typedef struct {
  PetscInt ncv, mpd, max_it;
} Defaults;

/* The kinds of warning on standard error. */
typedef enum {
  NOTICE_ATTAINABLE_ACCURACY, /* the operator's rounding or noise keeps some pairs above the tolerance */
  NOTICE_FAILURE,             /* the likely cause of a failure */
  NOTICE_FALLBACK,            /* Krylov-Schur solves a problem that kstepex does not support */
  NOTICE_UNFINISHED,          /* the search for missed eigenvalues was cut short */
  NOTICE_LONG_SIDE,      /* the wanted values lie on a long side of the spectrum, where some may be hidden */
  NOTICE_REGION,         /* a region is set and nev is not */
  NOTICE_BOUNDARY_ROWS,  /* some returned values come from fixed boundary rows */
  NOTICE_PRECONDITIONER, /* the takeover does not apply under STPRECOND */
  NOTICES
} Notice;

/* A driver produces the results of an EPS from one or more ordinary solves, which are single runs of the
   Solver. It may run those in an EPS of its own, called its child. Only set_up and solve are required. */
typedef struct {
  const char *name;                  /* for -eps_view and the report; NULL if the Solver runs just once */
  PetscErrorCode (*attach)(EPS eps); /* runs before set_up, and may bring the inverse of earlier solves */
  PetscErrorCode (*set_up)(EPS eps);
  PetscErrorCode (*solve)(EPS eps);
  PetscErrorCode (*back_transform)(EPS eps);  /* turns the eigenvalues of Op into those of the problem */
  PetscErrorCode (*compute_vectors)(EPS eps); /* turns the columns of eps->V into eigenvectors */
  PetscErrorCode (*reset)(EPS eps);           /* releases Plugin.driver_data */
  PetscBool allows_davidson;                  /* block Davidson may run the driver's ordinary solves */
} Driver;

/* The driver that runs the Solver once. */
extern const Driver OrdinaryDriver;

/* In a sequence of solves, the link from an eigenpair to the pair of the previous solve that it continues. */
typedef struct {
  PetscInt predecessor; /* the index of that pair, or -1 if there is none */
  PetscReal overlap;    /* of their eigenvectors */
} Branch;

/* All that kstepex keeps for one EPS. */
typedef struct {
  const Driver *driver; /* NULL before the first set-up, and while Krylov-Schur solves under the takeover */
  void *driver_data;
  EPS parent; /* the EPS whose driver has made this one as its child; or NULL */

  Options options;
  Options set_by_setter;      /* a mask over `options`: a field that a setter has set has nonzero bytes */
  PetscBool has_read_options; /* the options database has been read */

  Problem problem;
  Defaults defaults;
  Solver solver;
  Inverse inverse; /* used unless problem.inverse points to that of a study or of the parent */
  /* The null space that the program has attached to the ST's matrix, if the set-up has deflated it; or NULL.
     SLEPc replaces the matrix's null space when it takes in a deflation space, so each solve restores it. */
  MatNullSpace null_space;
  Branch *branches; /* in a sequence, one for each pair in the order that the user sees; otherwise NULL */

  PetscErrorCode (*krylov_schur_solve)(EPS); /* the solve that Krylov-Schur has set up under the takeover */

  PetscLogDouble set_up_time; /* the clock at the start of the set-up; 0 once a solve has followed it */
  ProgressLine progress;
  char methods_text[200]; /* the methods that have run in the last solve, those of its children included */
  char factor_text[200];  /* which factor the last solve has used, and why */
  PetscBool has_printed[NOTICES];
} Plugin;

/* These raise an error on the communicator of the caller's variable `eps`: the first for a problem that
   kstepex does not support, and the second for input that is wrong. */
#define REFUSE_UNLESS(condition, ...)                                                                        \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, __VA_ARGS__)
#define INPUT_MUST(condition, ...)                                                                           \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* ---- plugin.c ---- */

/* Returns NULL for an EPS that neither has the type kstepex nor has been taken over. */
Plugin *PluginOf(EPS eps);

/* Gives the EPS a Plugin with the default options. */
PetscErrorCode AttachPlugin(EPS eps);

/* Frees the driver's data, the Solver's storage and the Plugin's own inverse and null space. This is the
   reset operation of the EPS. */
PetscErrorCode ResetPlugin(EPS eps);

/* Resets the Plugin, and also undoes what the set-up has changed in the EPS itself: the default dimensions,
   the DS and the category. Another driver or solver would take those as it finds them. The options stay. */
PetscErrorCode UndoSetUp(EPS eps);

/* Undoes the set-up and frees the Plugin. */
PetscErrorCode DetachPlugin(EPS eps);

/* Whether the problem is declared Hermitian, with a definite B if it has one. */
static inline PetscBool HasRealSpectrum(EPS eps)
{
  return (PetscBool)(eps->ishermitian && (!eps->isgeneralized || eps->ispositive));
}

/* Whether the target is complex while the scalars are real, so that the problem must be solved in a real form
   of twice the order. A Hermitian definite problem never needs that: its eigenvalues are real, so those
   nearest to the target are those nearest to its real part. */
static inline PetscBool NeedsRealForm(EPS eps)
{
  return (PetscBool)(!PetscDefined(USE_COMPLEX) && PluginOf(eps)->options.target_imaginary != 0.0 &&
                     !HasRealSpectrum(eps));
}

/* ---- options.c ---- */

/* Applies the -eps_kstepex_ options of the database, over any values that the program has set before. It also
   notes whether -eps_ncv is given, and keeps ReadOptionsOnce() from reading the options again. */
PetscErrorCode EPSSetFromOptions_KStepEx(EPS eps, CompatOptionItems PetscOptionsObject);

/* Reads the options of kstepex from the database, unless they have been read already. An option that the
   program has set through a setter keeps that value. */
PetscErrorCode ReadOptionsOnce(EPS eps);

/* Applies a string of options with no prefix as new defaults, which the database and the setters override. */
PetscErrorCode PresetOptions(EPS eps, const char text[]);

/* ---- classify.c ---- */

/* Fills in the Problem as far as it is known before the ST is set up. It also completes the EPS with the
   defaults that depend on the type of the ST: eps->which, the category and a preconditioner's shift. It
   clears `recycling`, `uses_davidson` and `reuses_factor`, which later steps of the set-up decide. */
PetscErrorCode ClassifyProblem(EPS eps, const Options *options, Problem *problem);

/* The part of ClassifyProblem() that sets A, B, `stored`, `visible` and `determined`. It must be repeated if
   a deflation space is added. */
PetscErrorCode ClassifyMatrices(Problem *problem);

/* Fills in the rest, which depends on the shift and on the BV. It is called at the start of a solve, since
   SLEPc sets up the ST only after the solver. With complex scalars it also loosens the BV's test that x^H B x
   is real. It raises an error for a preconditioner with a shift in place. */
PetscErrorCode FinishClassifying(Problem *problem);

/* ---- dimensions.c ---- */

/* Makes the plan, and gives the EPS the plan's ncv, mpd and max_it where the user has set none. It raises an
   error if no method applies, or if the user's ncv is too small. An unset nev becomes 1, unless the solve
   stops at a threshold. */
PetscErrorCode ChooseDimensions(const Problem *problem, const Options *options, Defaults *defaults,
                                Plan *plan);

/* Unsets those of ncv, mpd and max_it that still hold the defaults of the last set-up. SLEPc cannot tell such
   a default from the user's choice, and it may be too small for a larger nev or for another solver. */
void ForgetDefaults(EPS eps, Defaults *defaults);

/* Records that the user has given ncv, even if it equals the default. */
void MarkNcvAsGiven(Defaults *defaults);

/* Raises a default ncv to the number of converged pairs. Programs size their arrays by ncv, and a stopping
   test may have asked for more pairs than that. */
void FitDefaultsToResults(EPS eps, Defaults *defaults);

/* Whether the plan would choose block Davidson, if earlier solves had left vectors to start from. */
PetscBool WouldRecycle(const Problem *problem, const Options *options);

/* Whether block Davidson with an approximate factorization is possible, and is expected to be cheaper than
   Arnoldi with an exact one. */
PetscErrorCode ShouldApproximate(const Problem *problem, const Options *options, PetscBool *should);

/* ---- setup.c ---- */

/* The set-up of an ordinary solve. It refuses what is unsupported, prepares the inverse under
   shift-and-invert, makes the plan and allocates the Solver. */
PetscErrorCode SetUpSolver(EPS eps);

/* ---- transformation.c ---- */

/* Makes shift-and-invert the default for a complex target and for an interval of a generalized problem, and
   KSPPREONLY the default under STPRECOND. SLEPc calls this before the ST reads its options, which is the last
   chance to keep a preconditioner from being wrapped in GMRES. EPSSetUp() calls it again, when SLEPc's
   default solver may have a name already, so this sets problem.solver_unnamed but never clears it. It also
   calls AimAtComplexTarget() for a complex target. */
PetscErrorCode EPSSetDefaultST_KStepEx(EPS eps);

/* With complex scalars, gives eps->target the imaginary part of -eps_kstepex_target_imaginary. With real
   scalars it does nothing. */
PetscErrorCode AimAtComplexTarget(EPS eps);

/* Runs `work`, a set-up or a solve, with problem.inverse pointing to the inverse that this EPS is to use.
   Afterwards the ST has the program's shift and tolerance again, even if `work` has failed. A child that
   shares its parent's ST uses the parent's inverse, and leaves that restoring to the parent. For any other
   EPS that is not under shift-and-invert, a factor from an earlier solve is freed. */
PetscErrorCode WithInverse(EPS eps, PetscErrorCode (*work)(EPS));

/* Sets up a shift-and-invert ST, and decides whether the program's KSP or a factor of our own solves with
   A - shift B. `needs_inertia` is for spectrum slicing, which counts eigenvalues at many shifts. */
PetscErrorCode ChooseInverse(EPS eps, PetscBool needs_inertia);

/* Chooses the inverse for an ordinary solve under shift-and-invert, and factorizes, exactly or approximately.
   A study that starts from its earlier vectors keeps the factor of an earlier pencil instead. A child that
   shares its parent's ST keeps the parent's choice. Under the takeover, a null space of the ST's matrix may
   become the deflation space of the EPS. */
PetscErrorCode SetUpInverse(EPS eps);

/* ---- sort.c ---- */

/* Sets the comparison of eigenvalues from eps->which, both in the EPS and in its DS. It is an error if that
   choice has no comparison function. */
PetscErrorCode EPSSetUpSort_KStepEx(EPS eps);

/* ---- results.c ---- */

/* Puts the Solver's locked pairs where SLEPc looks for results, and prints the notices on them. It also calls
   FitDefaultsToResults() and RecordMethods(). */
PetscErrorCode PublishResults(EPS eps);

/* Orthonormalizes the converged columns of eps->V if the solve has left them otherwise, as it does when it
   works in a weighted inner product. EPSGetInvariantSubspace() promises an orthonormal basis. Eigenvectors
   formed from that basis would lose the digits of the unknowns with small units, so a copy of the original
   columns is kept. This is the last step of a solve, since the drivers read the original columns. */
PetscErrorCode OrthonormalizeResults(EPS eps);

/* Puts back the columns that OrthonormalizeResults() has replaced, if any. */
PetscErrorCode RestoreOriginalVectors(EPS eps);

/* Turns the Schur vectors in eps->V into eigenvectors. They were purified and tested during the solve, so
   this applies neither A nor the ST, which the user may have changed since. In a Hermitian problem they are
   the eigenvectors already, and nothing is done. */
PetscErrorCode ComputeEigenvectors(EPS eps);

/* ---- notice.c and boundary_rows.c ---- */

/* Prints a warning on standard error, unless the EPS is quiet or has printed one of this kind before. A child
   prints nothing itself, and passes the warning to its parent. */
PetscErrorCode Notify(EPS eps, Notice notice, const char *text);

/* Warns that a region with no nev gives one eigenvalue only. A program that was written for CISS sets no nev,
   and expects all the values in the region even if -eps_type has changed its solver. There is no warning
   under the takeover, where the program has chosen Krylov-Schur, or if a stopping test other than the basic
   one decides how many values are wanted. */
PetscErrorCode NotifyOfRegion(EPS eps);

/* After an ordinary solve, warns of pairs above the tolerance, of the likely cause of a failure, and of
   eigenvalues that may be missing. */
PetscErrorCode NotifyOfResults(EPS eps);

/* Warns if returned eigenvalues come from fixed boundary rows. eps->eigr must hold the eigenvalues of the
   user's problem, and not those of Op. It is collective, and examines only matrices in the AIJ and BAIJ
   formats. */
PetscErrorCode NotifyOfBoundaryRows(EPS eps);

/* A tolerance below this asks for all the accuracy that rounding allows, so missing it needs no notice. */
#define FULL_ACCURACY_TOLERANCE (64 * PETSC_MACHINE_EPSILON)

/* Writes a sentence on the returned pairs that miss the tolerance because the operator allows no more
   accuracy. The text is empty if there are none. */
void DescribeAttainableAccuracy(EPS eps, char text[], size_t length);

/* ---- report.c ---- */

/* Writes a phrase that says how sure the last solve is to have missed no wanted eigenvalue. A solve that the
   takeover has left to Krylov-Schur counts as not checked. */
void DescribeCertainty(EPS eps, char text[], size_t length);

/* Writes Plugin.factor_text, after a solve under shift-and-invert. A child writes none, unless it solves the
   real form for a complex target. */
PetscErrorCode RecordFactor(EPS eps);

/* Adds the methods of the Solver's last run to Plugin.methods_text of the EPS that the program holds. Each
   method is named once, however often a driver's children run it. */
PetscErrorCode RecordMethods(EPS eps);

/* Runs `solve`, and prints the line of -eps_kstepex_report if that is asked for. Its time runs from the start
   of the set-up, so that it includes the factorization. A child prints no line. Plugin.methods_text is
   cleared first. */
PetscErrorCode SolveAndReport(EPS eps, PetscErrorCode (*solve)(EPS));

/* ---- progress.c ---- */

/* These run a set-up or a solve with the line of -eps_kstepex_progress, if that is asked for. */
PetscErrorCode SetUpWithProgress(EPS eps, PetscErrorCode (*set_up)(EPS));
PetscErrorCode SolveWithProgress(EPS eps, PetscErrorCode (*solve)(EPS));

/* Adds or removes a monitor that draws the progress line for one of SLEPc's own solvers. If the EPS has as
   many monitors as SLEPc allows, none is added. */
PetscErrorCode ShowProgressByMonitor(EPS eps, PetscBool shows);

/* ---- view.c and cycle_monitor.c ---- */

PetscErrorCode EPSView_KStepEx(EPS eps, PetscViewer viewer);

/* Registers the monitor of -eps_kstepex_monitor with SLEPc. */
PetscErrorCode RegisterCycleMonitor(void);

#endif

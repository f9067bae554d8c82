/* This file chooses the methods for a solve, and adjusts the sizes of sizes.c to them. Thick-restart Arnoldi
   is the default, and another method is planned where the user asks for it or it is expected to be faster.
   The thresholds are empirical. Costs are those of linalg/cost.h. p->ncv and p->mpd are the user's values,
   and 0 if they are unset. */
#include "solve/plan.h"
#include "method/arnoldi/method.h"
#include "method/davidson/method.h"
#include "method/lanczos/method.h"
#include "method/paper/method.h"
#include "method/polynomial/method.h"
#include "method/growth.h"
#include "method/filtered/method.h"
#include "krylov/recurrence.h"
#include "linalg/lanes.h"
#include "solve/requirements.h"
#include "solve/sizes.h"

/* The entries in a row of a shell matrix are unknown, and are taken to be those of a full stencil in three
   dimensions. */
#define SHELL_ROW 27.0

/* The share of a shell's product in an Arnoldi step is unknown too, and is taken to be this. */
#define SHELL_PRODUCT 0.5

/* Polynomial Arnoldi needs more products, so it pays only where they are less than this share of a step. */
#define DEAREST_PRODUCT 0.6

/* The highest degree of its polynomial by default. A higher one saves little more of the vector work. */
enum { DEFAULT_DEGREE = 15 };

/* A tiny problem tends to converge by itself, so a polynomial waits for this many steps for each row. */
enum { PATIENCE_FOR_A_TINY_ROW = 4 };

/* Filtered subspace iteration is planned from this many pairs at an end of the spectrum, since fewer would
   leave most lanes of its kernel empty, and from this many inside the spectrum. */
enum { PAIRS_TO_FILTER = 3, INTERIOR_PAIRS_TO_FILTER = 2 };

/* Its block must be small beside the matrix, which needs this many rows for each column. */
enum { ROWS_PER_FILTERED_COLUMN = 3 };

/* Davidson is tried unless its forecast cost is this many times Arnoldi's, since it gives way if it proves
   slow. */
#define DOUBT_FOR_DAVIDSON 2.0

/* The corrections that a pair usually takes with a nearly exact factor. */
#define CYCLES_WITH_A_FACTOR 16.0

/* Davidson stores each vector of its search space with two images under the matrices. */
enum { COLUMNS_PER_SEARCH_VECTOR = 3 };

/* The model of cost for this problem. Where no factor has been priced, it assumes a usual preconditioner. */
static Costs CostsOf(const Description *p)
{
  Costs costs = {.rows = (PetscReal)p->longest,
                 .hermitian = p->hermitian,
                 .product = CostOfProduct(p->pencil_row > 0.0 ? p->pencil_row : SHELL_ROW),
                 .inverse = p->factor,
                 .iterations = p->iterative ? USUAL_ITERATIONS : 1.0,
                 .cold_steps = p->cold_steps};

  if (costs.inverse.column == 0.0) costs.inverse.column = PRODUCTS_IN_A_PRECONDITIONER * costs.product;
  return costs;
}

/* The fewest vectors in Davidson's search space: two sets of Ritz vectors, and some room for corrections. */
static PetscInt SmallestSearchSpace(const Description *p)
{
  return 2 * p->nev + 10;
}

/* The most vectors that the limit on memory allows in that space, beside a basis of the default size and the
   widest block. */
static PetscInt AffordableSearchSpace(const Description *p)
{
  return (AffordableColumns(p) - WideBasisSize(p->nev) - p->nev - TEST_VECTOR_BLOCK) /
         COLUMNS_PER_SEARCH_VECTOR;
}

/* Sets the capacity of Davidson's search space, and the width of the block that it corrects in a cycle.

   With a factor, the block holds all wanted pairs and the columns for the random test vector. With a
   preconditioner it is narrow, since the corrections of a block do not profit from each other. It still
   widens with nev, because a wider block needs fewer of the expensive projected problems. The user's ncv or
   the limit on memory caps the capacity, but never below SmallestSearchSpace(). With an approximate factor
   the user's ncv is ignored, and a parameter study has a capacity of its own. */
static void SizeDavidson(const Description *p, const Options *options, Dimensions *d)
{
  const PetscInt narrow = PetscMax(TEST_VECTOR_BLOCK + 2, p->nev / 4);
  const PetscInt allowed = p->ncv && !p->approximate ? p->ncv : AffordableSearchSpace(p);
  /* A restart keeps two sets of Ritz vectors, and a third share of the space is for growth. */
  PetscInt wished = 3 * (p->nev + narrow);

  if (!p->hermitian) wished += 2 * TEST_VECTOR_KEEP;
  /* A nearly exact factor builds a Krylov space, which loses more by each restart. */
  if (p->approximate) wished += 2 * TEST_VECTOR_KEEP;
  d->capacity =
      p->recycles ? RecyclingCapacity(p->nev) : PetscMax(PetscMin(wished, allowed), SmallestSearchSpace(p));
  d->width = p->iterative || p->preconditioned ? narrow : p->nev + TEST_VECTOR_BLOCK;
  if (options->block_size != PETSC_DECIDE) d->width = PetscMax(options->block_size, 2);
}

/* Whether Davidson with the preconditioner of the ST's iterative solver is worth a try against Arnoldi with
   whole solves. Davidson's dense work grows as the square and the cube of nev, and the solves only as nev. */
static PetscBool BeatsInnerSolves(const Description *p, const Options *options)
{
  const Costs costs = CostsOf(p);
  Dimensions d;

  SizeDavidson(p, options, &d);
  return (PetscBool)(CostOfDavidson(&costs, p->nev, &d) <
                     DOUBT_FOR_DAVIDSON * CostOfColdSolve(&costs, p->nev));
}

PetscBool PlansDavidson(const Description *p, const Options *options)
{
  if (UnmetForDavidson(p, options) || !RestartIsAutomatic(options)) return PETSC_FALSE;
  if (IsForced(options)) return (PetscBool)(options->method == EPS_KSTEPEX_METHOD_DAVIDSON);
  /* With a preconditioner, the only other method is the locally optimal restart. It needs a Hermitian
     problem, and is unreliable for interior values. */
  if (p->preconditioned && (!p->hermitian || (!p->extreme && !p->ncv))) return PETSC_TRUE;
  /* The proof by inertia is not available while Davidson runs. */
  if (options->verify && p->hermitian) return PETSC_FALSE;
  if (p->recycles || p->approximate) return PETSC_TRUE;
  /* In the remaining cases, Davidson runs only if the user has set no sizes and its search space fits in
     memory. */
  if (p->ncv || p->mpd || options->block_size != PETSC_DECIDE ||
      AffordableSearchSpace(p) < SmallestSearchSpace(p))
    return PETSC_FALSE;
  /* For one pair at an end of a Hermitian spectrum, the locally optimal restart (LOBPCG) is enough. */
  if (p->preconditioned) return (PetscBool)(p->nev > 1);
  return (PetscBool)(p->iterative && p->order >= ORDER_FOR_A_BLOCK && BeatsInnerSolves(p, options));
}

PetscBool PaysToApproximate(const Description *problem, const Options *options)
{
  Description p = *problem;
  Dimensions d;

  p.approximate = PETSC_TRUE;
  p.factor = p.exact;
  if (!PlansDavidson(&p, options)) return PETSC_FALSE;
  if (IsForced(options)) return (PetscBool)(options->factor == EPS_KSTEPEX_FACTOR_OWN);
  if (!p.may_approximate) return PETSC_FALSE;
  Costs costs = CostsOf(&p);
  const PetscReal exact = CostOfColdSolve(&costs, p.nev);

  SizeDavidson(&p, options, &d);
  /* Single precision halves the work of the factorization and of each solve. */
  costs.inverse = (Prices){p.exact.call / 2, p.exact.column / 2, p.exact.factorization / 2};
  costs.iterations = CYCLES_WITH_A_FACTOR;
  return (PetscBool)(costs.inverse.factorization + CostOfDavidson(&costs, p.nev, &d) < exact);
}

/* Makes Davidson the first method. It has a search space of its own, so the solver's basis holds only the
   start vectors and the pairs that are tested, until another method takes over. */
static void PlanDavidson(const Description *p, const Options *options, Plan *plan)
{
  Dimensions *d = &plan->dimensions;

  plan->first = &DavidsonMethod;
  /* No other method solves a non-Hermitian problem with a mere preconditioner. */
  if (p->preconditioned && !p->hermitian) plan->steady = NULL;
  plan->reason = p->recycles ? "earlier solves have left their vectors" : "the ST has a preconditioner";
  if (p->approximate && !p->recycles) plan->reason = "an approximate factor is cheaper than an exact one";
  d->has_factor = (PetscBool)(p->factor_row > 0.0);
  SizeDavidson(p, options, d);
  d->block = 1;
  /* The extra column is a spare one for the true residual test. */
  d->columns = PetscMax(plan->ncv, MostWanted(p->nev, d->capacity)) + 1;
  d->window = d->columns;
  /* Where Davidson is no mere trial before Arnoldi, the iteration limit allows for the width of its block. */
  if (p->preconditioned || IsForced(options)) plan->iteration *= d->width;
}

/* Whether the user's ncv is too small for a thick restart to converge reliably. */
static PetscBool IsTooSmallToRestart(const Description *p)
{
  const PetscInt reliable =
      PetscMax(p->nev + SPARE_FOR_THICK, SmallestThickWindow(p->hermitian, /*block=*/1));

  return (PetscBool)(p->ncv && p->ncv < PetscMin(reliable, p->order));
}

/* Makes two-pass Lanczos the only method. It runs its recurrence twice for each pair, in three columns beside
   the wanted vectors. A check for missed eigenvalues may find one pair more, which needs a column too. */
static void PlanLanczos(const Description *p, const Options *options, Plan *plan)
{
  const PetscBool expects_check = (PetscBool)(p->nev > 1 || p->starts || options->verify);

  plan->first = &LanczosMethod;
  plan->steady = &LanczosMethod;
  plan->reason = "ncv is too small for a restart to make progress";
  /* The work that max_it allows grows with plan->iteration (limit.h). Krylov-Schur finds all pairs in
     one run, where this method takes two runs for each. */
  plan->iteration *= 2 * p->nev;
  plan->dimensions.recomputes = PETSC_TRUE;
  /* The window is the most unlocked columns that are projected at once, and a cycle leaves only its one Ritz
     vector. */
  plan->dimensions.window = 1;
  plan->dimensions.columns = PetscMax(plan->ncv, p->nev + RECURRENCE_COLUMNS + (expects_check ? 1 : 0));
}

/* The fewest and the preferred columns in the block of filtered subspace iteration. Columns beyond nev widen
   the gap that the filter works with, and cost products. Interior values have neighbours on both sides, and
   get more. */
static PetscInt FewestFiltered(const Description *p)
{
  return PetscMax(p->nev + p->nev / (p->extreme ? 8 : 2) + 3, p->starts + 1);
}

static PetscInt PreferredFiltered(const Description *p)
{
  return PetscMax(p->extreme ? p->nev + p->nev / 4 + 3 : 2 * p->nev + 4, FewestFiltered(p));
}

/* Whether the problem is large enough, and has enough wanted pairs, for filtered subspace iteration to run
   unasked. A user's degree or block size is taken to be meant for Arnoldi. */
static PetscBool IsWorthFiltering(const Description *p, const Options *options)
{
  const PetscInt least_pairs = p->extreme ? PAIRS_TO_FILTER : INTERIOR_PAIRS_TO_FILTER;
  const PetscInt least_order = p->extreme ? ORDER_FOR_A_BLOCK : TINY_ORDER;

  if (options->degree != PETSC_DECIDE || options->block_size != PETSC_DECIDE) return PETSC_FALSE;
  return (PetscBool)(p->nev >= least_pairs &&
                     p->order >= PetscMax(least_order, ROWS_PER_FILTERED_COLUMN * PreferredFiltered(p)));
}

/* Sets the width of the filtered block and the bytes in a line of its interleaved vectors, or leaves the
   width 0 if no block fits. It takes the longest line that fits, and a width of whole lines.

   A line of 0 means products by MatMult(). At an end of the spectrum a block takes several times Arnoldi's
   products, and so pays only with interleaved vectors. Inside the spectrum it pays on any matrix. */
static void SizeFilteredBlock(const Description *p, const Options *options, Dimensions *d)
{
  const PetscInt most = d->by_default ? d->affordable : d->columns;
  const int longest_line = p->lanes && options->fused ? WIDE_LINE : 0;
  const int shortest_line = p->extreme && !IsForced(options) ? NARROW_LINE : 0;

  for (int line = longest_line; line >= shortest_line && !d->width; line -= NARROW_LINE) {
    const PetscInt lanes = line ? line / (int)sizeof(float) : 1;
    const PetscInt fits = PetscMin(most - EngineColumns(line), p->order - 1);
    /* The preferred width is rounded up to whole lines, and what fits is rounded down. */
    const PetscInt width = PetscMin(PreferredFiltered(p) + lanes - 1, fits) / lanes * lanes;

    if (width >= FewestFiltered(p)) {
      d->width = width;
      d->line = line;
    }
  }
}

/* Makes filtered subspace iteration the first method, if it is forced or worthwhile, and its block fits. If
   it is forced and does not fit, this sets plan->lacks. */
static void PlanSubspace(const Description *p, const Options *options, Plan *plan)
{
  Dimensions *d = &plan->dimensions;

  if (!IsForced(options) && !IsWorthFiltering(p, options)) return;
  SizeFilteredBlock(p, options, d);
  if (!d->width && IsForced(options))
    plan->lacks = FewestFiltered(p) < p->order ? "a larger ncv" : "more rows than its block has columns";
  if (!d->width) return;
  plan->first = &SubspaceMethod;
  plan->reason = p->extreme ? "several values at an end of a sparse Hermitian matrix are wanted"
                            : "several Hermitian values inside the spectrum are wanted, with no factor";
  d->columns = PetscMax(d->columns, d->width + EngineColumns(d->line));
  if (d->by_default) d->window = PetscMax(d->window, d->columns - 1);
}

/* The share of the product in the cost of an Arnoldi step with this window. */
static PetscReal ShareOfProduct(const Description *p, PetscInt window)
{
  if (!(p->row > 0.0)) return SHELL_PRODUCT;
  return CostOfProduct(p->row) / (CostOfProduct(p->row) + CostOfOrthogonalization((PetscReal)window));
}

/* Chooses the method that replaces Arnoldi if convergence is slow: polynomial Arnoldi where products are
   cheap, and otherwise the locally optimal restart for one Hermitian pair. Polynomial Arnoldi drops the basis
   when it takes over. So the more a product costs, the longer it waits for Arnoldi to finish by itself. That
   wait is plan->patience. d->product must already hold ShareOfProduct(). If the polynomial is forced and the
   basis is too small for it, this sets plan->lacks. */
static void PlanFaster(const Description *p, const Options *options, Plan *plan)
{
  Dimensions *d = &plan->dimensions;
  const PetscBool asked = (PetscBool)(options->degree > 1 || IsForced(options));

  if (!UnmetRequirement(p, options, EPS_KSTEPEX_METHOD_POLYNOMIAL) &&
      (asked || (p->row > 0.0 && d->product < DEAREST_PRODUCT))) {
    if (IsForced(options) && !p->ncv) d->columns = PetscMax(d->columns, p->nev + FEWEST_POLYNOMIAL_COLUMNS);
    if (d->columns >= p->nev + FEWEST_POLYNOMIAL_COLUMNS) plan->faster = &PolynomialMethod;
    else if (IsForced(options)) plan->lacks = "a larger ncv";
    d->degree = options->degree > 1 ? options->degree : DEFAULT_DEGREE;
    if (!asked)
      plan->patience = PetscMax(CostOfProduct(p->row) * (PetscReal)d->window / 2,
                                p->order < TINY_ORDER ? PATIENCE_FOR_A_TINY_ROW * (PetscReal)p->order : 0.0);
  } else if (p->plain && p->hermitian && p->nev == 1 && !p->own_stop && d->block == 1) {
    plan->faster = &OptimalMethod;
  }
}

/* Whether the plan may use this method: it is the one that the user has forced, or none is forced and it
   applies. */
static PetscBool MayUse(const Description *p, const Options *options, EPSKStepExMethod method)
{
  if (IsForced(options)) return (PetscBool)(options->method == method);
  return (PetscBool)!UnmetRequirement(p, options, method);
}

/* Why the solve begins with Arnoldi, if it does. */
static const char *ReasonForArnoldi(const Description *p, const Options *options, PetscInt block)
{
  if (block > 1)
    return options->block_size > 1 ? "a block was asked for" : "the factor solves a block of vectors at once";
  return p->ncv ? "no other is known to be faster with this ncv" : "no other is known to be faster here";
}

Plan MakePlan(const Description *problem, const Options *options)
{
  const Description *p = problem;
  const EPSKStepExMethod method = options->method;
  const PetscBool forced = IsForced(options);
  const PetscBool by_davidson = PlansDavidson(p, options);
  Plan plan = {.first = &ArnoldiMethod,
               .steady = p->preconditioned ? &OptimalMethod : &ArnoldiMethod,
               .lacks = UnmetRequirement(p, options, method),
               .costs = CostsOf(p),
               .description = *p};
  Dimensions *d = &plan.dimensions;

  ChooseSizes(p, options, by_davidson, &plan);
  if (plan.lacks) return plan;
  plan.reason = ReasonForArnoldi(p, options, d->block);
  if (by_davidson) {
    PlanDavidson(p, options, &plan);
  } else if (!RestartIsAutomatic(options) || p->preconditioned) {
    plan.first = UsesPaperRule(options) ? &PaperMethod : &OptimalMethod;
    plan.reason = "the ST is a preconditioner"; /* replaced below if the restart was asked for */
  } else if (MayUse(p, options, EPS_KSTEPEX_METHOD_LANCZOS) && (forced || IsTooSmallToRestart(p))) {
    PlanLanczos(p, options, &plan);
  } else {
    if (MayUse(p, options, EPS_KSTEPEX_METHOD_SUBSPACE)) PlanSubspace(p, options, &plan);
    d->product = ShareOfProduct(p, d->window);
    if (!forced || method == EPS_KSTEPEX_METHOD_POLYNOMIAL) PlanFaster(p, options, &plan);
  }
  if (method == EPS_KSTEPEX_METHOD_POLYNOMIAL)
    plan.reason = "its first cycle shows where to fit the polynomial that was asked for";
  else if (forced) plan.reason = "it was asked for";
  return plan;
}

/* This file chooses the block size, the size of the basis and the iteration limit.

   Three sizes describe the basis. ncv is the one that SLEPc reports. The "window" is the most unlocked
   columns that are projected at once, like SLEPc's mpd. The "columns" are the vectors that are allocated. b
   is the block size. p->ncv and p->mpd are the user's values, or 0, and plan->ncv and plan->mpd are the
   chosen ones. The thresholds are empirical. */
#include "solve/sizes.h"
#include "method/growth.h"

/* The limit on memory. Beyond what Krylov-Schur would hold, the default basis may take SPARE_BYTES on a rank,
   or this share of what the matrices and the factor take if that is more. */
#define SPARE_BYTES (64.0 * 1024 * 1024)
#define SHARE_OF_MATRICES 0.25

/* The rows by which a column may be padded, for the test that a PetscInt can index the whole basis. */
enum { PADDING_ROWS = 16 };

/* The default ncv for one pair. With the next vector that makes 12 columns, against Krylov-Schur's 17. */
enum { SINGLE_PAIR_BASIS = 11 };

/* Complex values converge more surely in the wider basis. Below this order that costs about 2 MB more at
   most, so a non-Hermitian problem gets it even for one pair. */
enum { SMALL_ORDER = 50000 };

/* The solves outweigh the dense work of a block twice as wide if a row of the factor has more than HEAVY_ROW
   entries, or if MUMPS solves for PAIRS_FOR_WIDEST Hermitian pairs or more. */
enum { HEAVY_ROW = 200, PAIRS_FOR_WIDEST = 16 };

/* A block pays only in a long cycle. It is narrowed until memory allows 2 nev columns and this many
   blocks. */
enum { BLOCKS_IN_A_CYCLE = 14 };

/* The default basis holds at least this many blocks beyond nev, so that a cycle takes several steps. */
enum { SPARE_BLOCKS = 6 };

/* The steps in a cycle of Pollock and Scott's method: k = 8, as in their table. */
enum { PAPER_STEPS = 8 };

/* From this many pairs on, Krylov-Schur limits the projected problem to this order, and so does this file. */
enum { MANY_PAIRS = 500 };

/* The default max_it is half the order, held between the first two of these, plus the third for each pair. It
   is generous because cycles are short, and a residual that stops falling ends the solve by itself. */
enum { LEAST_MAX_IT = 20000, LARGEST_MAX_IT = 1000000, ITERATIONS_FOR_A_PAIR = 200 };

/* No more pairs than this count towards max_it, which could otherwise overflow. */
enum { MOST_COUNTED_PAIRS = 1000000 };

/* The least default max_it of Krylov-Schur. */
enum { KRYLOV_SCHUR_MAX_IT = 100 };

PetscInt AffordableColumns(const Description *p)
{
  const PetscInt krylov_schur_columns = WideBasisSize(p->nev) + 2;
  const PetscInt indexable = PETSC_MAX_INT / (p->longest + PADDING_ROWS);
  const double spare =
      PetscMax(SPARE_BYTES, SHARE_OF_MATRICES * p->bytes) / ((double)p->longest * sizeof(PetscScalar));

  return (PetscInt)PetscMin(krylov_schur_columns + spare, (double)indexable);
}

/* Whether Arnoldi should use blocks without being asked. That takes a large problem with a factor, and sizes
   and a stopping test that the user has left alone. Blocks allow no harmonic extraction. If the factor solves
   for one column at a time, the problem must also be Hermitian, and the block must pay by its cheaper
   orthogonalization alone. */
static PetscBool BlockPays(const Description *p, const Costs *costs)
{
  if (p->harmonic || p->order < ORDER_FOR_A_BLOCK || p->own_stop || p->ncv || p->mpd) return PETSC_FALSE;
  if (p->solves_blocks) return PETSC_TRUE;
  return (PetscBool)(p->direct && p->factor_row > 0.0 && p->hermitian && BlockPaysByDenseWork(costs, p->nev));
}

/* The number of vectors in one Krylov step. */
static PetscInt BlockSize(const Description *p, const Options *options, PetscBool by_davidson,
                          const Plan *plan)
{
  const PetscBool solves_dominate =
      (PetscBool)(p->factor_row > HEAVY_ROW || (p->by_mumps && p->hermitian && p->nev >= PAIRS_FOR_WIDEST));
  PetscInt block = p->real_form ? COMPLEX_BLOCK : USUAL_BLOCK;

  if (options->block_size != PETSC_DECIDE) return PetscMin(options->block_size, p->order);
  /* The user's ncv may be small, so it gets the narrowest block. */
  if (options->method == EPS_KSTEPEX_METHOD_BLOCK) return PetscMin(p->ncv ? 2 : block, p->order);
  if (IsForced(options) || by_davidson || !BlockPays(p, &plan->costs)) return 1;
  if (p->solves_blocks && solves_dominate && p->nev >= 2 * block) block *= 2;
  while (block > 1 && 2 * p->nev + BLOCKS_IN_A_CYCLE * block > plan->dimensions.affordable) block /= 2;
  return block;
}

/* Whether the problem gets the narrow basis for one pair, which saves memory and orthogonalization. */
static PetscBool SuitsSinglePairBasis(const Description *p)
{
  if (p->nev != 1 || p->inverted) return PETSC_FALSE;
  if (p->hermitian) return (PetscBool)(p->order >= TINY_ORDER);
  return (PetscBool)(p->extreme && p->order >= SMALL_ORDER);
}

/* The ncv for a user who has set none. It leaves room for steps beside the vectors that the user asks a
   restart to keep. */
static PetscInt DefaultBasisSize(const Description *p, const Options *options, PetscInt b)
{
  const PetscInt keep = PetscMax(options->restart.keep, 0);
  PetscInt ncv = WideBasisSize(p->nev);

  if (p->mpd) return p->nev + p->mpd;
  if (p->preconditioned) return PetscMax(PetscMax(p->nev + 2, 2 * b), keep + b);
  if (options->method == EPS_KSTEPEX_METHOD_LANCZOS) return p->nev + 2;
  if (!RestartIsAutomatic(options)) ncv = PetscMax(p->nev - 1 + PAPER_STEPS, PAPER_STEPS * b);
  else if (p->order <= ncv + 1) return p->order;
  else if (SuitsSinglePairBasis(p)) ncv = SINGLE_PAIR_BASIS;
  return PetscMax(PetscMax(ncv, p->nev + SPARE_BLOCKS * b), keep + 2 * b);
}

/* Sets the window and the columns for a thick restart. As in Krylov-Schur, the locked vectors count among the
   ncv, and the next block comes on top. */
static void SizeThickRestart(const Description *p, Plan *plan)
{
  Dimensions *d = &plan->dimensions;
  const PetscInt b = d->block, ncv = plan->ncv;
  const PetscInt least_window = SmallestThickWindow(p->hermitian, b);

  d->window = PetscMax(PetscMin(ncv, plan->mpd), least_window);
  if (b > 1 && !(d->by_default && p->nev >= MANY_PAIRS))
    d->window = PetscMax(d->window, p->nev + least_window);
  if (b > 1 || !p->ncv) {
    /* A search for missed values needs a window of its own beside nev + 1 locked vectors. */
    d->columns = PetscMax(ncv + b, p->nev + 1 + least_window + b);
  } else if (ncv > p->nev + least_window && ncv < p->order && !p->plain) {
    /* The user's ncv allows ncv + 1 vectors, and this problem needs one of them as a work vector. */
    d->columns = ncv;
  } else {
    d->columns = PetscMax(ncv + 1, p->nev + FEWEST_FREE_COLUMNS);
  }
}

/* Sets the window and the columns for Pollock and Scott's restart or the locally optimal one. Each pair gets
   a whole window, beside up to nev - 1 locked vectors, the next block and the previous iterate. */
static void SizeExtrapolatingRestart(const Description *p, Plan *plan)
{
  Dimensions *d = &plan->dimensions;
  const PetscInt b = d->block;

  d->window = PetscMax(PetscMin(plan->ncv, plan->mpd), 2 * b);
  d->columns = PetscMax(d->window + 2 * b + p->nev - 1, plan->ncv + 1);
  /* Preconditioned steps take one more column. Otherwise a thick restart must fit too, since it refines the
     pairs and searches for missed ones. */
  if (p->preconditioned) d->columns++;
  else d->columns = PetscMax(d->columns, p->nev + 1 + SmallestThickWindow(p->hermitian, b) + b);
}

/* Under shift-and-invert the basis is small beside the factor, and a restart only costs solves. So this makes
   the basis long enough for the `usual` steps in which one cycle converges. It is made no longer than that,
   because its memory is touched when it is allocated, and ExtendCycle() can grow it by half.

   While the basis grows, the old and the new one are both held: usual + 3/2 usual = 5/2 usual columns. If
   that is more than the `most` that are allowed, it starts with the grown size, or as much of it as fits. */
static void SizeForOneCycle(const Description *p, Dimensions *d)
{
  const PetscInt b = d->block;
  const PetscInt most =
      PetscMin(d->affordable - 2 * b - WORK_VECTORS, PetscMin(p->order, d->longest_window) + b);
  const PetscInt usual = UsualSteps(p->nev, b);
  const PetscInt grown = 3 * usual / 2;
  const PetscBool can_grow = (PetscBool)(usual + grown <= most);

  d->columns = PetscMax(d->columns, can_grow ? usual : PetscMin(most, grown));
  d->window = PetscMax(d->window, d->columns - b);
}

/* The max_it for a user who has set none. Only the limit ends a solve whose region holds too few eigenvalues,
   so a region gets the lower limit of Krylov-Schur. */
static PetscInt DefaultIterationLimit(const Description *p, const Options *options, PetscInt ncv)
{
  if (p->has_region && RestartIsAutomatic(options))
    return PetscMax(KRYLOV_SCHUR_MAX_IT, 2 * (p->order / ncv));
  return PetscClipInterval(p->order / 2, LEAST_MAX_IT, LARGEST_MAX_IT) +
         ITERATIONS_FOR_A_PAIR * PetscMin(p->nev, MOST_COUNTED_PAIRS);
}

void ChooseSizes(const Description *p, const Options *options, PetscBool by_davidson, Plan *plan)
{
  Dimensions *d = &plan->dimensions;

  d->affordable = AffordableColumns(p);
  d->block = BlockSize(p, options, by_davidson, plan);
  d->by_default = (PetscBool)(!p->ncv && !p->mpd && RestartIsAutomatic(options));
  d->chosen_ncv = (PetscBool)(p->ncv > 0);
  /* The default basis must also hold the user's start vectors. */
  plan->ncv =
      p->ncv ? p->ncv : PetscMin(p->order, PetscMax(DefaultBasisSize(p, options, d->block), p->starts));
  if (p->mpd) plan->mpd = p->mpd;
  else plan->mpd = p->nev < MANY_PAIRS ? plan->ncv : MANY_PAIRS;

  plan->limited = (PetscBool)(p->max_it > 0);
  plan->max_it = p->max_it ? p->max_it : DefaultIterationLimit(p, options, plan->ncv);
  const PetscInt krylov_schur_ncv = p->ncv ? p->ncv : WideBasisSize(p->nev) + 1;

  /* The steps that Krylov-Schur's first iteration stands for (limit.h). A block of b takes up to b times the
     products. With a restart of the user's choice, max_it counts cycles, which a 0 says. */
  plan->iteration = RestartIsAutomatic(options) ? d->block * PetscMax(plan->ncv, krylov_schur_ncv) : 0;

  /* Under shift-and-invert the window may grow to this size, beyond which a restart is cheaper. */
  d->longest_window = PetscMax(plan->mpd, LongestUsefulCycle(&plan->costs, d->block));
  if (RestartIsAutomatic(options) && !p->preconditioned) SizeThickRestart(p, plan);
  else SizeExtrapolatingRestart(p, plan);
  /* A long cycle must be able to end early, and method/cycle.c does not test convergence within a cycle under
     a stopping test or a selection function of the user's. From MANY_PAIRS on, the window stays limited. */
  if (p->inverted && d->by_default && !p->own_stop && !p->selects && p->nev < MANY_PAIRS)
    SizeForOneCycle(p, d);
}

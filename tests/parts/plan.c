/* The rows of the table in docs/method.md. The plan needs no EPS. */
#include "../solver/harness.h"
#include "solve/plan.h"

static const Options Automatic = {.restart = {.extrapolation = EPS_KSTEPEX_AUTO, .keep = PETSC_DECIDE},
                                  .block_size = PETSC_DECIDE,
                                  .degree = PETSC_DECIDE,
                                  .fused = PETSC_TRUE};

static Description Grid(PetscInt order, PetscInt nev)
{
  return (Description){order,
                       order,
                       nev,
                       .hermitian = PETSC_TRUE,
                       .plain = PETSC_TRUE,
                       .by_value = PETSC_TRUE,
                       .extreme = PETSC_TRUE,
                       .lanes = PETSC_TRUE,
                       .row = 5,
                       .pencil_row = 5,
                       .bytes = 60.0 * (double)order};
}

static Description Factored(PetscInt order, PetscInt nev)
{
  Description p = Grid(order, nev);

  p.plain = p.extreme = PETSC_FALSE;
  p.inverted = p.solves_blocks = PETSC_TRUE;
  return p;
}

static PetscBool Is(const Method *method, const char *name)
{
  return (PetscBool)(method && strstr(method->name, name));
}

TEST(the_plan_filters_several_hermitian_pairs)
{
  Description p = Grid(10000, 3);

  EXPECT(Is(MakePlan(&p, &Automatic).first, "subspace"), "Three pairs of a sparse matrix");
  p.lanes = PETSC_FALSE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "At an end it pays only in the lane kernel");
  p.extreme = PETSC_FALSE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "subspace"), "Inside the spectrum it pays on any matrix");
  p = Grid(10000, 2);
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "Two pairs are too few");
  p = Grid(1999, 3);
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "The matrix is too small");
  return PETSC_SUCCESS;
}

TEST(the_plan_relieves_arnoldi_by_the_cost_of_a_product)
{
  Description p = Grid(10000, 1);

  EXPECT(Is(MakePlan(&p, &Automatic).faster, "polynomial"), "Products are cheap");
  p.row = 0;
  EXPECT(Is(MakePlan(&p, &Automatic).faster, "optimal"), "A shell's products may be dear");
  p.hermitian = PETSC_FALSE;
  EXPECT(!MakePlan(&p, &Automatic).faster, "The optimal blend is for Hermitian problems");
  return PETSC_SUCCESS;
}

TEST(the_plan_follows_the_basis_the_factor_and_the_preconditioner)
{
  Description p = Grid(10000, 1);

  p.ncv = 3;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "Lanczos"), "No basis can be stored");
  p = Factored(10000, 6);
  EXPECT(MakePlan(&p, &Automatic).dimensions.block > 1, "The factor solves for blocks");
  p.solves_blocks = PETSC_FALSE;
  EXPECT(MakePlan(&p, &Automatic).dimensions.block == 1, "It does not");
  p.inverted = PETSC_FALSE, p.preconditioned = PETSC_TRUE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "optimal"), "The ST is a preconditioner");
  return PETSC_SUCCESS;
}

TEST(the_plan_keeps_the_memory_rule)
{
  for (PetscInt order = 3000; order < 30000000; order *= 7) {
    for (PetscInt nev = 1; nev < 300; nev *= 3) {
      const Description problems[] = {Grid(order, nev), Factored(order, nev)};

      for (PetscInt i = 0; i < LENGTH(problems); i++) {
        const Dimensions d = MakePlan(&problems[i], &Automatic).dimensions;
        const double extra =
            (double)(d.columns - PetscMax(2 * nev, nev + 15) - 1) * (double)order * sizeof(PetscScalar);

        EXPECT(d.columns > nev && extra <= PetscMax(64.0 * 1024 * 1024, problems[i].bytes / 4),
               "%d columns for %d pairs and %d rows", (int)d.columns, (int)nev, (int)order);
      }
    }
  }
  return PETSC_SUCCESS;
}

TEST(the_plan_takes_a_forced_method_or_says_what_it_lacks)
{
  Description p = Grid(30, 1);
  Options options = Automatic;

  options.method = EPS_KSTEPEX_METHOD_SUBSPACE;
  EXPECT(Is(MakePlan(&p, &options).first, "subspace") && !MakePlan(&p, &options).lacks,
         "The size is no reason to refuse");
  p.hermitian = PETSC_FALSE;
  const char *lacks = MakePlan(&p, &options).lacks;

  EXPECT(lacks && strstr(lacks, "Hermitian"), "The refusal must name the cause");
  return PETSC_SUCCESS;
}

TEST(the_plan_corrects_by_a_rough_inverse_where_one_is_at_hand)
{
  Description p = Factored(10000, 4);
  Options verifying = Automatic;

  verifying.verify = p.correctable = PETSC_TRUE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "An exact factor serves Arnoldi");
  p.recycles = PETSC_TRUE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "Davidson") && Is(MakePlan(&p, &Automatic).steady, "thick"),
         "A kept one serves Davidson, with Arnoldi behind it");
  EXPECT(Is(MakePlan(&p, &verifying).first, "thick"), "A proof needs a factorization");
  p.recycles = PETSC_FALSE, p.iterative = PETSC_TRUE;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "Davidson"), "The preconditioner of an iterative solver");
  p.nev = 100;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "Its dense work would outweigh the inner solves");
  p.nev = 4;
  p.order = p.longest = 10000000;
  EXPECT(Is(MakePlan(&p, &Automatic).first, "thick"), "Its space would break the memory rule");
  return PETSC_SUCCESS;
}

/* The ground state of an open Ising chain in a transverse field, H = -sum Z_i Z_(i+1) - sum X_i, with no
   matrix stored. Bit i of an index is spin i, and each rank's share is told by the highest bits. */
#include <slepceps.h>
#include <sys/resource.h>

static PetscInt spins = 14;

static void Subtract(PetscInt length, const PetscScalar *restrict in, PetscScalar *restrict out)
{
  for (PetscInt i = 0; i < length; i++) out[i] -= in[i];
}

/* Of all ranks together. Linux counts in kilobytes. */
static PetscErrorCode PrintPeakMemory(void)
{
  struct rusage usage;

  PetscFunctionBeginUser;
  getrusage(RUSAGE_SELF, &usage);
  double gigabytes = 1024e-9 * (double)usage.ru_maxrss;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &gigabytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "peak memory %.2f GB\n", gigabytes));
  PetscFunctionReturn(0);
}

static PetscErrorCode ApplyHamiltonian(Mat H, Vec x, Vec y)
{
  PetscInt first, rows;
  const PetscScalar *in;
  PetscScalar *out, *flipped;
  PetscMPIInt count;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(x, &first, NULL));
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(PetscMPIIntCast(rows, &count));
  PetscCall(MatShellGetContext(H, &flipped));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  /* A piece stays in the cache, and flipping a higher spin moves a run of neighbouring states as one. */
  const PetscInt piece = PetscMin(rows, 2048), run = PetscMin(rows, 16);
  const unsigned bonds = (1U << (spins - 1)) - 1;

  for (PetscInt start = 0, end = piece; start < rows; start = end, end += piece) {
    for (PetscInt i = start; i < end; i++) {
      const unsigned state = (unsigned)(first + i), walls = (state ^ state >> 1) & bonds;
      PetscScalar sum = (PetscReal)(2 * __builtin_popcount(walls) - (spins - 1)) * in[i];

      for (PetscInt bit = 1; bit < run; bit *= 2) sum -= in[i ^ bit];
      out[i] = sum;
    }
    for (PetscInt bit = run; bit < rows; bit *= 2)
      for (PetscInt i = start; i < end; i += run) Subtract(run, in + (i ^ bit), out + i);
  }

  for (PetscInt bit = rows; bit < (PetscInt)1 << spins; bit *= 2) {
    const PetscMPIInt partner = (PetscMPIInt)((first ^ bit) / rows);

    PetscCallMPI(MPI_Sendrecv(in, count, MPIU_SCALAR, partner, 0, flipped, count, MPIU_SCALAR, partner, 0,
                              PETSC_COMM_WORLD, MPI_STATUS_IGNORE));
    Subtract(rows, flipped, out);
  }
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscScalar energy, *flipped;
  PetscMPIInt ranks;
  EPS eps;
  Mat H;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-spins", &spins, NULL));
  PetscCheck(spins >= 1 && spins <= 30, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-spins must be from 1 to 30");
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const PetscInt n = (PetscInt)1 << spins;

  PetscCheck(n % ranks == 0, PETSC_COMM_WORLD, PETSC_ERR_SUP, "The number of ranks must divide 2^spins");
  PetscCall(PetscMalloc1(n / ranks, &flipped));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n / ranks, n / ranks, n, n, flipped, &H));
  PetscCall(MatShellSetOperation(H, MATOP_MULT, (void (*)(void))ApplyHamiltonian));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, H, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(PrintPeakMemory());
  PetscCall(EPSGetEigenvalue(eps, 0, &energy, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "energy %.12g\n", (double)PetscRealPart(energy)));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&H));
  PetscCall(PetscFree(flipped));
  PetscCall(SlepcFinalize());
  return 0;
}

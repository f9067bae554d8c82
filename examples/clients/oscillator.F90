! Fortran: the ground state of the harmonic oscillator -u'' + x^2 u, with the solver chosen by options.
program oscillator
#include <slepc/finclude/slepceps.h>
  use slepceps
  implicit none
  PetscInt, parameter :: n = 399, leading = 0
  PetscReal, parameter :: h = 0.05d0
  PetscInt :: i, first, last
  PetscScalar :: diagonal, beside, energy, imaginary
  PetscErrorCode :: ierr
  PetscMPIInt :: rank
  Mat :: A
  EPS :: eps

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  beside = -1/h**2
  do i = first, last - 1
    diagonal = 2/h**2 + (h*(i - (n - 1)/2))**2
    PetscCallA(MatSetValue(A, i, i, diagonal, INSERT_VALUES, ierr))
    if (i == 0) cycle
    PetscCallA(MatSetValue(A, i, i - 1, beside, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, i - 1, i, beside, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))

  PetscCallA(EPSCreate(PETSC_COMM_WORLD, eps, ierr))
  PetscCallA(EPSSetOperators(eps, A, PETSC_NULL_MAT, ierr))
  PetscCallA(EPSSetProblemType(eps, EPS_HEP, ierr))
  PetscCallA(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL, ierr))
  PetscCallA(EPSSetFromOptions(eps, ierr))
  PetscCallA(EPSSolve(eps, ierr))

  PetscCallA(EPSGetEigenvalue(eps, leading, energy, imaginary, ierr))
  PetscCallMPIA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  if (rank == 0) print '(a, f14.12)', 'energy ', PetscRealPart(energy)
  PetscCallA(EPSDestroy(eps, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(SlepcFinalize(ierr))
end program oscillator

/* Matrices for the programs around the solver: read from a file or generated. Every error is raised on all
   ranks of the communicator. A matrix that is known to be Hermitian has MAT_HERMITIAN set. */
#ifndef KSTEPEX_MATRICES_H
#define KSTEPEX_MATRICES_H

#include <petscmat.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* `name` is a Matrix Market file, plain or gzipped, a PETSc binary file, or a generator. */
PetscErrorCode LoadMatrix(MPI_Comm comm, const char *name, Mat *A);
PetscErrorCode IsKnownHermitian(Mat A, PetscBool *hermitian);

/* The first two leave *A NULL if the name is not of their kind. */
PetscErrorCode GenerateMatrix(MPI_Comm comm, const char *name, Mat *A);
PetscErrorCode ReadPetscBinary(MPI_Comm comm, const char *path, Mat *A);
PetscErrorCode ReadMatrixMarket(MPI_Comm comm, const char *path, Mat *A);

/* Whether a matrix of this size can be held and solved for. If not, `reason` names the limit. */
PetscBool SizeIsFeasible(double rows, double entries, double bytes_available, char reason[], size_t length);
PetscErrorCode AvailableMemory(MPI_Comm comm, double *bytes);

#endif

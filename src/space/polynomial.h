/* The operator p(Op) = T_degree((Op - centre)/radius), for cheap products and slow convergence. It lengthens
   a cycle by its degree with no more vectors and no more reductions.

   p has odd degree, is at most 1 in modulus from the far end of the spectrum to a cut just inside the wanted
   values, and grows outside that interval. Its roots are real, so |p(z)| <= p(lambda) confines z to the disk
   on the interval's centre through lambda. Hence dominant eigenvalues of p(Op) that are real and above 1
   are the extreme ones of Op, wherever the rest lie. */
#ifndef KSTEPEX_POLYNOMIAL_H
#define KSTEPEX_POLYNOMIAL_H

#include "space/operator.h"

enum { LARGEST_DEGREE = 99 };

typedef struct {
  Operator base;
  PetscInt degree;
  PetscReal centre, radius; /* the radius is signed, and points to the wanted end */
  PetscReal roots[LARGEST_DEGREE];
  PetscReal unsure_modulus, unsure_angle; /* of the first Ritz value of p(Op) that it could not vouch for */
} Polynomial;

/* With two_sided, both ends are wanted. */
void PolynomialSet(Polynomial *p, Transform *transform, PetscInt degree, PetscReal centre, PetscReal radius,
                   PetscBool two_sided);

#endif

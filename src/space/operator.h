/* What the steps multiply by. For the solver's own space that is Op. */
#ifndef KSTEPEX_OPERATOR_H
#define KSTEPEX_OPERATOR_H

#include "space/transform.h"

typedef struct Operator Operator;

struct Operator {
  /* V_to = ProductScale() Op V_from. It may use the last spare_columns of the basis. */
  PetscErrorCode (*apply)(Operator *, Basis *, PetscInt from, PetscInt to);
  PetscInt spare_columns;
  Transform *transform;
};

Operator DirectOperator(Transform *transform);

#endif

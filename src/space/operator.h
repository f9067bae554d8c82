/* The operator that the steps multiply by: Op itself, or a function f(Op) with the same eigenvectors. It
   turns its own values and residuals into those of Op, so its users need not know which it is. */
#ifndef KSTEPEX_OPERATOR_H
#define KSTEPEX_OPERATOR_H

#include "linalg/schur.h"
#include "space/transform.h"

typedef struct Operator Operator;

struct Operator {
  /* V_to = ProductScale() f(Op) V_from. It may use the last spare_columns of the basis. */
  PetscErrorCode (*apply)(Operator *, Basis *, PetscInt from, PetscInt to);
  /* f(theta) */
  PetscReal (*image)(const Operator *, PetscReal theta);
  /* Turns the sorted Ritz values of f(Op) in [first, last) into values of Op. Returns the end of those that
     are sure to be the wanted ones. */
  PetscInt (*map_back)(Operator *, SchurForm *, PetscInt first, PetscInt last);
  /* Optional: a product has found a residual of Op where a smaller one was guessed. */
  void (*correct_gain)(Operator *, PetscReal expected, PetscReal found);

  PetscInt spare_columns;
  PetscInt products_per_step;
  /* The relation and the Schur form describe Op itself. Otherwise the wanted values are the dominant ones,
     and residuals of Op are guesses until a product measures them. */
  PetscBool faithful;
  PetscBool shows_both_ends; /* of the spectrum of Op */
  PetscReal residual_gain;   /* from a residual of f(Op) to one of Op */
  PetscReal blur;            /* how far a value of Op that is not wanted may be from where it is reported */
  Transform *transform;
};

/* f(Op) = Op */
Operator DirectOperator(Transform *transform);

/* V_to = ProductScale() Op V_from, whatever f is. */
PetscErrorCode ApplyFaithfully(Operator *op, Basis *basis, PetscInt from, PetscInt to);

#endif

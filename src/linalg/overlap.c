#include "linalg/overlap.h"
#include "linalg/panel.h"

PetscErrorCode OverlapsResize(Overlaps *o, PetscInt length)
{
  PetscReal **const arrays[] = {&o->diagonal, &o->coupling, &o->leak, &o->current, &o->previous};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++)
    PetscCall(RESIZE(*arrays[i], o->length, length));
  o->length = length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OverlapsClear(Overlaps *o)
{
  for (PetscInt i = 0; i < o->length; i++) o->current[i] = o->previous[i] = 0.0;
}

/* Entry i of (projected matrix) omega(:, j) */
static PetscReal Multiply(const Overlaps *o, PetscInt i)
{
  const PetscReal *omega = o->current;
  PetscReal sum = o->diagonal[i] * omega[i] + o->coupling[i] * omega[PetscMax(o->hub, i + 1)];

  if (i > o->hub) sum += o->coupling[i - 1] * omega[i - 1];
  for (PetscInt k = 0; k < o->hub && i == o->hub; k++) sum += o->coupling[k] * omega[k];
  return sum;
}

/* Each step orthogonalizes against its two neighbours, so only the columns before them drift. */
PetscReal OverlapsStep(Overlaps *o, PetscInt j)
{
  PetscReal *next = o->previous, largest = 0.0;

  for (PetscInt i = 0; i < j - 1; i++) {
    const PetscReal sum =
        Multiply(o, i) - o->diagonal[j] * o->current[i] - o->coupling[j - 1] * o->previous[i];

    next[i] = (sum + PetscCopysignReal(o->leak[i], sum)) / o->coupling[j];
    largest = PetscMax(largest, PetscAbsReal(next[i]));
  }
  o->previous = o->current;
  o->current = next;
  return largest;
}

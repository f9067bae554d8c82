/* This file makes the products of subspace iteration by MatMult(), one vector at a time, and so for any
   matrix. engine.h describes the three operations. Op is the ST's operator. The three columns from
   engine->width on are workspace. */
#include "method/filtered/engine.h"

/* Fills the upper triangle of `projection` with V^H Op V, by one product and one reduction for each
   column. */
static PetscErrorCode ProjectByVectors(Engine *engine, Panel projection)
{
  Basis *basis = engine->basis;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < engine->width; j++) {
    PetscCall(TransformColumn(engine->transform, basis, j, engine->width));
    PetscCall(DotsInRange(basis, 0, j + 1, engine->width, /*targets=*/1));
    PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), DOT(j, engine->width), "A product"));
    PetscCall(PetscArraycpy(ColumnOf(projection, j), &DOT(0, engine->width), j + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets norms[j] = |Op V_j - values[j] V_j| for each column of the block. */
static PetscErrorCode ResidualNormsByVectors(Engine *engine, const PetscReal values[], PetscReal norms[])
{
  Basis *basis = engine->basis;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < engine->width; j++) {
    PetscCall(TransformColumn(engine->transform, basis, j, engine->width));
    PetscCall(ScaleAndAdd(basis, engine->width, /*scale=*/1.0, -values[j], j));
    PetscCall(BVNormColumn(basis->V, engine->width, NORM_2, &norms[j]));
    PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), norms[j], "A product"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each column x from `first` on by p(Op) x = sum of c_k T_k(t) x, where t = (Op - centre)/radius.
   This is Clenshaw's recurrence, from b_degree = c_degree x downwards:

     b_k = c_k x + 2 t b_(k+1) - b_(k+2),    p(Op) x = c_0 x + t b_1 - b_2.

   The Ritz values are not needed. */
static PetscErrorCode FilterByVectors(Engine *engine, const Series *p, const PetscReal values[],
                                      PetscInt first)
{
  Basis *basis = engine->basis;

  PetscFunctionBegin;
  for (PetscInt j = first; j < engine->width; j++) {
    PetscInt now = engine->width; /* the column of b_k */
    PetscInt next = now + 1;      /* of b_(k+1) */
    PetscInt after = now + 2;     /* of b_(k+2) */

    PetscCall(BVCopyColumn(basis->V, j, next));
    PetscCall(BVCopyColumn(basis->V, j, after)); /* any finite vector: its first weight is 0 */
    PetscCall(BVScaleColumn(basis->V, next, p->c[p->degree]));
    for (PetscInt k = p->degree - 1; k >= 0; k--) {
      const PetscReal scale = (k ? 2 : 1) / p->radius;
      const PetscScalar weights[] = {scale, -scale * p->centre, k + 1 < p->degree ? -1.0 : 0.0, p->c[k]};
      const PetscInt inputs[] = {now, next, after, j};

      PetscCall(TransformColumn(engine->transform, basis, next, now));
      PetscCall(CombineAndDot(basis, inputs, weights, /*count=*/4, /*partners=*/NULL, /*partner_count=*/0,
                              /*dots=*/NULL));
      next = inputs[0];
      after = inputs[1];
      now = inputs[2];
    }
    PetscCall(BVCopyColumn(basis->V, next, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const EngineKind VectorEngine = {
    .project = ProjectByVectors, .residual_norms = ResidualNormsByVectors, .filter = FilterByVectors};

/* Products with the ST's operator Op: their count, their scale and the accuracy of inner solves. */
#ifndef KSTEPEX_TRANSFORM_H
#define KSTEPEX_TRANSFORM_H

#include "space/basis.h"
#include "space/problem.h"

typedef struct {
  const Problem *problem;
  PetscInt64 products;
  PetscReal scale;      /* a power of two that keeps squares of products in range; 0 until known */
  PetscReal inner_rtol; /* of an iterative solve inside Op, or 0 */
  PetscReal user_inner_rtol;
} Transform;

/* Around each solve. The second leaves the ST as the user set it. */
PetscErrorCode TransformBegin(Transform *transform, const Problem *problem);
PetscErrorCode TransformEnd(Transform *transform);

/* An iterative solve inside Op limits the residual that can be reached. This asks for more accurate ones. */
PetscErrorCode TightenInnerSolve(Transform *transform);

/* From an eigenvalue theta of Op to lambda. */
PetscErrorCode BackTransform(const Problem *problem, PetscScalar *re, PetscScalar *im);

/* y = Op x */
PetscErrorCode TransformVector(Transform *transform, Vec x, Vec y);

/* V_to = Op V_from */
PetscErrorCode TransformColumn(Transform *transform, Basis *basis, PetscInt from, PetscInt to);

/* V_(to+t) = ProductScale() Op V_(from+t) for t < width, in one block product. */
PetscErrorCode TransformBlock(Transform *transform, Basis *basis, BV products, PetscInt from, PetscInt to,
                              PetscInt width);

/* y = A x, which is what counts as a product where the ST is only a preconditioner. */
PetscErrorCode MultiplyByA(Transform *transform, Vec x, Vec y);

/* Multiplies a new product by ProductScale(). The first nonzero product fixes the scale, which is 1 unless
   the squares in a dot product could leave the range of the floating-point type. */
PetscErrorCode ScaleProduct(Transform *transform, Basis *basis, PetscInt j);

static inline PetscReal ProductScale(const Transform *transform)
{
  return transform->scale != 0.0 ? transform->scale : 1.0;
}

#endif

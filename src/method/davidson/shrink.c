/* This file restarts Davidson's search space, in the notation of search_space.h. V becomes V C, and W becomes
   W D, where D leaves z alone and applies C to each of the two kinds of image.

   The inner products follow by small matrix products, unless that would cost them their accuracy. The image
   of a Ritz vector can be far shorter than those of the corrections from which it is summed, and its inner
   products would then keep the rounding errors of the long ones. */
#include "method/davidson/search_space.h"

/* The inner products are computed anew once the error scale of an image is this many times its squared
   length. They have then lost about three digits. */
#define MOST_ERROR_GROWTH 1e3

/* W^H W is computed in strips of this many columns, each only down to the diagonal. That nearly halves the
   work. */
enum { IMAGES_AT_ONCE = 24 };

static PetscErrorCode NewRotationOfImages(const SearchSpace *space, Panel C, PetscInt count, Panel *D)
{
  PetscFunctionBegin;
  PetscCall(NewPanel(ImageCount(space), ImageOfP(count), D));
  AT(*D, TEST_VECTOR_COLUMN, TEST_VECTOR_COLUMN) = 1.0;
  for (PetscInt j = 0; j < count; j++) {
    for (PetscInt i = 0; i < space->size; i++) {
      AT(*D, ImageOfP(i), ImageOfP(j)) = AT(C, i, j);
      AT(*D, ImageOfB(i), ImageOfB(j)) = AT(C, i, j);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces W^H W by D^H (W^H W) D, and V^H W by C^H (V^H W) D. C has `count` columns. */
static PetscErrorCode RotateInnerProducts(SearchSpace *space, Panel C, Panel D, PetscInt count)
{
  const PetscInt size = space->size, before = ImageCount(space), after = ImageOfP(count);
  const Panel product = space->basis.mix;

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(space), "N", before, after, before, space->gram, D, product));
  PetscCall(MultiplyPanels(DSOf(space), "C", after, after, before, D, product, space->gram));
  if (!space->has_projection) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultiplyPanels(DSOf(space), "N", size, after, before, space->projection, D, product));
  PetscCall(MultiplyPanels(DSOf(space), "C", count, after, size, C, product, space->projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each of the `after` new images w_j the error scale |w_j|^2 + sum_i |D_ij|^2 s_i, where s holds the
   old scales. The first term stands for the rounding of this restart. Tells whether all scales are
   acceptable. */
static PetscErrorCode RotateErrorScales(SearchSpace *space, Panel D, PetscInt after, PetscBool *accurate)
{
  PetscReal *scales;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(after, &scales));
  *accurate = PETSC_TRUE;
  for (PetscInt j = 0; j < after; j++) {
    const PetscReal squared_length = PetscRealPart(AT(space->gram, j, j));

    scales[j] = squared_length;
    for (PetscInt i = 0; i < D.rows; i++)
      scales[j] += PetscSqr(PetscAbsScalar(AT(D, i, j))) * space->error_scales[i];
    if (scales[j] > MOST_ERROR_GROWTH * squared_length) *accurate = PETSC_FALSE;
  }
  PetscCall(PetscArraycpy(space->error_scales, scales, after));
  PetscCall(PetscFree(scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShrinkSearchSpace(SearchSpace *space, Panel C, PetscInt count)
{
  Basis *basis = &space->basis;
  PetscBool accurate = PETSC_FALSE;
  Panel D;

  PetscFunctionBegin;
  PetscCall(RotateColumns(basis, /*first=*/0, /*step=*/1, space->size, C, count));
  PetscCall(RotateColumns(basis, FirstImage(space) + ImageOfP(0), /*step=*/2, space->size, C, count));
  PetscCall(RotateColumns(basis, FirstImage(space) + ImageOfB(0), /*step=*/2, space->size, C, count));

  PetscCall(NewRotationOfImages(space, C, count, &D));
  PetscCall(RotateInnerProducts(space, C, D, count));
  PetscCall(RotateErrorScales(space, D, ImageOfP(count), &accurate));
  PetscCall(PetscFree(D.values));
  space->size = count;
  if (accurate) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt first = 0; first < ImageCount(space); first += IMAGES_AT_ONCE) {
    const PetscInt last = PetscMin(first + IMAGES_AT_ONCE, ImageCount(space));

    PetscCall(ProjectImages(space, first, last, /*end=*/last));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

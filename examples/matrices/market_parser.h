/* A streaming parser of square Matrix Market files. It calls nothing of PETSc or MPI. */
#ifndef KSTEPEX_MARKET_PARSER_H
#define KSTEPEX_MARKET_PARSER_H

#include "lines.h"
#include "matrices.h"

typedef struct {
  PetscInt row, column; /* from 0 */
  PetscScalar value;
} Entry;

typedef enum { FIELD_REAL, FIELD_INTEGER, FIELD_PATTERN, FIELD_COMPLEX } Field;
typedef enum { GENERAL, SYMMETRIC, SKEW_SYMMETRIC, HERMITIAN } Symmetry;

typedef struct {
  LineReader lines;
  bool array;
  Field field;
  Symmetry symmetry;
  long long order, declared, seen;
  long long row, column; /* of the next entry of an array */
  int triangle;          /* the sign of row - column in the entries so far, or 0 */
  char error[256];       /* empty, or the cause of a failure at lines.number */
} MarketParser;

/* Takes over an open file, and reads its banner and its sizes. */
bool ParseHeader(MarketParser *parser, gzFile file, double bytes_available);

/* Stores the next entry, and its mirror image if it has one. Returns how many: 0 at the end or an error. */
int ParseEntry(MarketParser *parser, Entry entries[2]);

#endif

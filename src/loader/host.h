/* Finds the PETSc that is running in this process, and asks it what it is, with no link to any PETSc. */
#ifndef KSTEPEX_HOST_H
#define KSTEPEX_HOST_H

#include <stdbool.h>

typedef struct {
  void *library;
  int major, minor, index_bits, real_bits;
  bool is_complex;
} Host;

/* False if no PETSc has started. */
bool FindHost(Host *host);

/* The library of the SLEPc that goes with it, or NULL. */
void *FindHostSLEPc(const Host *host);

#endif

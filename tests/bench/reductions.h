/* Counts the global reductions of every C library in the process, through MPI's profiling interface. */
#ifndef KSTEPEX_REDUCTIONS_H
#define KSTEPEX_REDUCTIONS_H

long ReductionCount(void);

#endif

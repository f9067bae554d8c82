/* Links only where MUMPS has all four precisions, and the analysis by blocks of release 5.3. */
#include <cmumps_c.h>
#include <dmumps_c.h>
#include <smumps_c.h>
#include <zmumps_c.h>

void Probe(SMUMPS_STRUC_C *s, DMUMPS_STRUC_C *d, CMUMPS_STRUC_C *c, ZMUMPS_STRUC_C *z)
{
  d->nblk = 0;
  smumps_c(s);
  dmumps_c(d);
  cmumps_c(c);
  zmumps_c(z);
}

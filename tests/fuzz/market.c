/* A libFuzzer target for the Matrix Market parser, which must refuse a file or give entries in range. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for memfd_create() */
#include "../../examples/matrices/market_parser.h"

#include <sys/mman.h>
#include <unistd.h>

static void Require(bool condition)
{
  if (!condition) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  const int descriptor = memfd_create("matrix", 0);
  MarketParser parser;
  Entry entries[2];

  Require(pwrite(descriptor, data, size, 0) == (ssize_t)size);
  gzFile file = gzdopen(descriptor, "rb");
  int count = ParseHeader(&parser, file, 1e12);

  while (count) {
    count = ParseEntry(&parser, entries);
    for (int i = 0; i < count; i++) {
      Require(entries[i].row >= 0 && entries[i].row < parser.order);
      Require(entries[i].column >= 0 && entries[i].column < parser.order);
      Require(isfinite(PetscRealPart(entries[i].value)) && isfinite(PetscImaginaryPart(entries[i].value)));
    }
  }
  Require(parser.error[0] || parser.seen == parser.declared);
  for (const char *c = parser.error; *c; c++) Require(*c >= ' ' && *c <= '~');
  gzclose(file);
  return 0;
}

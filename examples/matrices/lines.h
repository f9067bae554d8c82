/* Lines of a text file: plain or gzipped; UTF-8 or UTF-16 with a byte-order mark; LF, CRLF or CR. */
#ifndef KSTEPEX_LINES_H
#define KSTEPEX_LINES_H

#include <stdbool.h>
#include <zlib.h>

enum { LONGEST_LINE = 1024 };

typedef struct {
  gzFile file;
  enum { BYTES, UTF16_LITTLE, UTF16_BIG } encoding;
  bool after_return;
  long long number;            /* of the line in `text`, from 1 */
  char text[LONGEST_LINE + 1]; /* without leading blanks; anything but printable ASCII is '?' */
  bool overlong;               /* the line had more than `text` holds */
} LineReader;

/* Takes over an open file. */
void StartLines(LineReader *lines, gzFile file);
bool NextLine(LineReader *lines);

/* After NextLine() has returned false: what went wrong, or NULL at a clean end. */
const char *ReadFailure(LineReader *lines);

#endif

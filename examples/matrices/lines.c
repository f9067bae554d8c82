#include "lines.h"

#include <errno.h>
#include <string.h>

void StartLines(LineReader *lines, gzFile file)
{
  unsigned char mark[3] = {0};
  int length = gzread(file, mark, sizeof(mark)), used = 0;

  *lines = (LineReader){.file = file, .encoding = BYTES};
  if (mark[0] == 0xEF && mark[1] == 0xBB && mark[2] == 0xBF) used = 3;
  if (mark[0] == 0xFF && mark[1] == 0xFE) used = 2, lines->encoding = UTF16_LITTLE;
  if (mark[0] == 0xFE && mark[1] == 0xFF) used = 2, lines->encoding = UTF16_BIG;
  while (length > used) gzungetc(mark[--length], file);
}

static int NextCharacter(LineReader *lines)
{
  const int first = gzgetc(lines->file);

  if (lines->encoding == BYTES || first < 0) return first;
  const int second = gzgetc(lines->file);

  if (second < 0) return second;
  return lines->encoding == UTF16_LITTLE ? first + 256 * second : 256 * first + second;
}

bool NextLine(LineReader *lines)
{
  int length = 0, c = NextCharacter(lines);

  if (c == '\n' && lines->after_return) c = NextCharacter(lines);
  if (c < 0) return false;
  lines->number++;
  lines->overlong = false;
  for (; c >= 0 && c != '\n' && c != '\r'; c = NextCharacter(lines)) {
    if (c == '\t' || c == '\f') c = ' ';
    if (c == ' ' && (!length || lines->text[length - 1] == ' ')) continue;
    if (length == LONGEST_LINE) lines->overlong = true;
    else lines->text[length++] = (char)(c >= ' ' && c <= '~' ? c : '?');
    if (lines->overlong && lines->text[0] != '%') break; /* only a comment may go on for ever */
  }
  lines->after_return = c == '\r';
  lines->text[length] = '\0';
  return c >= 0 || !ReadFailure(lines);
}

const char *ReadFailure(LineReader *lines)
{
  int code;

  gzerror(lines->file, &code);
  if (code == Z_OK) return NULL;
  if (code == Z_ERRNO) return strerror(errno);
  return code == Z_BUF_ERROR ? "the gzip stream is truncated" : "the gzip stream is corrupt";
}

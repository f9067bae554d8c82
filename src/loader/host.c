#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): glibc's name, for dl_iterate_phdr() */
#include "loader/host.h"

#include <dlfcn.h>
#include <link.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The values of PetscDataType, which are the same in every release. */
enum { TYPE_COMPLEX = 2, TYPE_INT = 16 };
enum { MOST_CANDIDATES = 32 };

/* PetscInitialize() sets this one first, and PetscInitializeCalled only after it has loaded the plugins. */
#define STARTED_FLAG "PetscErrorHandlingInitialized"

typedef struct {
  const char *part, *names[MOST_CANDIDATES];
  int count;
} Candidates;

static int Collect(struct dl_phdr_info *object, size_t size, void *list)
{
  Candidates *candidates = (Candidates *)list;
  const char *slash = strrchr(object->dlpi_name, '/');

  if (slash && strstr(slash, candidates->part) && candidates->count < MOST_CANDIDATES)
    candidates->names[candidates->count++] = object->dlpi_name;
  return 0;
}

/* Tries the program's own symbols first. Python keeps its libraries out of those, so then it tries each one
   that is loaded under such a name. */
static void *FindLibrary(const char *part, bool (*fits)(void *library, const Host *), const Host *host)
{
  Candidates candidates = {.part = part, .names = {NULL}, .count = 1};

  dl_iterate_phdr(Collect, &candidates);
  for (int i = 0; i < candidates.count; i++) {
    void *library = dlopen(candidates.names[i], RTLD_LAZY | RTLD_NOLOAD);

    if (library && fits(library, host)) return library;
    if (library) dlclose(library);
  }
  return NULL;
}

/* PetscBool was an enum before it became a bool. Its low byte serves for both on a little-endian machine. */
static bool HasStarted(void *library, const Host *unused)
{
  const char *flag = (const char *)dlsym(library, STARTED_FLAG);

  return flag && (flag[0] || (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ && flag[sizeof(int) - 1]));
}

bool FindHost(Host *host)
{
  union {
    int32_t narrow;
    int64_t wide;
  } major = {0}, minor = {0};
  size_t index_size, scalar_size;
  int scalar, found;

  if (!(host->library = FindLibrary("petsc", HasStarted, NULL))) return false;
  int (*get_size)(int, size_t *) = dlsym(host->library, "PetscDataTypeGetSize");
  int (*get_type)(const char *, int *, int *) = dlsym(host->library, "PetscDataTypeFromString");
  int (*get_version)(void *, void *, void *, void *) = dlsym(host->library, "PetscGetVersionNumber");

  if (!get_size || !get_type || !get_version || get_size(TYPE_INT, &index_size) ||
      get_type("scalar", &scalar, &found) || get_size(scalar, &scalar_size) ||
      get_version(&major, &minor, NULL, NULL))
    return false;
  host->index_bits = 8 * (int)index_size;
  host->is_complex = scalar == TYPE_COMPLEX;
  host->real_bits = (host->is_complex ? 4 : 8) * (int)scalar_size;
  host->major = host->index_bits == 64 ? (int)major.wide : major.narrow;
  host->minor = host->index_bits == 64 ? (int)minor.wide : minor.narrow;
  return true;
}

static bool IsItsSLEPc(void *library, const Host *host)
{
  return dlsym(library, "EPSRegister") && dlsym(library, STARTED_FLAG) == dlsym(host->library, STARTED_FLAG);
}

/* slepc4py starts PETSc before it loads SLEPc, which is then looked for beside PETSc, under the like name. */
void *FindHostSLEPc(const Host *host)
{
  void *library = FindLibrary("slepc", IsItsSLEPc, host);
  char path[4096], *name;
  Dl_info petsc;

  if (library || !dladdr(dlsym(host->library, STARTED_FLAG), &petsc)) return library;
  snprintf(path, sizeof(path), "%s", petsc.dli_fname);
  if (!(name = strrchr(path, '/')) || !(name = strstr(name, "petsc"))) return NULL;
  for (int i = 0; i < 5; i++) name[i] = "slepc"[i];
  library = dlopen(path, RTLD_LAZY);
  return library && IsItsSLEPc(library, host) ? library : NULL;
}

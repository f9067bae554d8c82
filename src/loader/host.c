/* This file finds the host, which is the PETSc that is running in this process, and its SLEPc, among the
   loaded libraries. It includes no header of PETSc, since the host's types are not known until run time. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): glibc's name, for dl_iterate_phdr() */
#include "loader/host.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* PETSC_COMPLEX, PETSC_BOOL and PETSC_INT of the enum PetscDataType, which have these values in every
   release. */
enum { TYPE_COMPLEX = 2, TYPE_BOOL = 9, TYPE_INT = 16 };

/* The most libraries that one search tries. A process has only a few with PETSc or SLEPc in their names. */
enum { MOST_CANDIDATES = 32 };

/* The global variable that shows whether a PETSc has started. PetscInitialize() sets this flag early, but
   sets PetscInitializeCalled only after it has loaded plugins such as this one. */
#define STARTED_FLAG "PetscErrorHandlingInitialized"

/* The paths of the loaded libraries whose file names contain `name_part`. */
typedef struct {
  const char *name_part;
  const char *paths[MOST_CANDIDATES];
  int count;
} Candidates;

/* The callback of dl_iterate_phdr(), which adds a loaded library to the list if its file name matches. */
static int AddCandidate(struct dl_phdr_info *object, size_t size, void *list)
{
  Candidates *candidates = (Candidates *)list;
  const char *slash = strrchr(object->dlpi_name, '/');

  if (slash && strstr(slash, candidates->name_part) && candidates->count < MOST_CANDIDATES)
    candidates->paths[candidates->count++] = object->dlpi_name;
  return 0;
}

/* Returns a handle of the first loaded library that passes the test `fits`, or NULL. `host` is only passed on
   to that test. The first candidate is the path NULL, which stands for the program's global symbols. Python
   keeps its libraries out of those, so the other candidates are the libraries with `name_part` in their file
   names. */
static void *FindLibrary(const char *name_part, bool (*fits)(void *library, const Host *), const Host *host)
{
  Candidates candidates = {.name_part = name_part, .paths = {NULL}, .count = 1};

  dl_iterate_phdr(AddCandidate, &candidates);
  for (int i = 0; i < candidates.count; i++) {
    void *library = dlopen(candidates.paths[i], RTLD_LAZY | RTLD_NOLOAD);

    if (library && fits(library, host)) return library;
    if (library) dlclose(library);
  }
  return NULL;
}

/* Tells whether this library is a PETSc that has started. The flag is a PetscBool, which was an enum before
   it became a bool. Its first byte serves for both on a little-endian machine, and a big-endian one also
   needs the enum's last byte. */
static bool HasStarted(void *library, const Host *unused)
{
  const char *flag = (const char *)dlsym(library, STARTED_FLAG);

  return flag && (flag[0] || (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ && flag[sizeof(int) - 1]));
}

bool FindHost(Host *host)
{
  /* The version comes as PetscInts, whose width is not yet known. */
  union {
    int32_t narrow;
    int64_t wide;
  } major = {0}, minor = {0};
  size_t index_size, scalar_size, bool_size;
  int scalar, found;

  host->library = FindLibrary("petsc", HasStarted, /*host=*/NULL);
  if (!host->library) return false;
  int (*get_size)(int, size_t *) = dlsym(host->library, "PetscDataTypeGetSize");
  int (*get_type)(const char *, int *, int *) = dlsym(host->library, "PetscDataTypeFromString");
  int (*get_version)(void *, void *, void *, void *) = dlsym(host->library, "PetscGetVersionNumber");

  if (!get_size || !get_type || !get_version) return false;
  /* Each of these returns a PETSc error code. */
  if (get_size(TYPE_INT, &index_size)) return false;
  if (get_size(TYPE_BOOL, &bool_size)) return false;
  if (get_type("scalar", &scalar, &found)) return false;
  if (get_size(scalar, &scalar_size)) return false;
  if (get_version(&major, &minor, NULL, NULL)) return false;
  host->index_bits = 8 * (int)index_size;
  host->bool_bytes = (int)bool_size;
  host->is_complex = scalar == TYPE_COMPLEX;
  host->real_bits = 8 * (int)scalar_size / (host->is_complex ? 2 : 1);
  host->major = host->index_bits == 64 ? (int)major.wide : major.narrow;
  host->minor = host->index_bits == 64 ? (int)minor.wide : minor.narrow;
  return true;
}

/* Tells whether this library is a SLEPc that is linked to the host. PETSc's flag then has the same address
   through both handles. */
static bool IsSLEPcOfHost(void *library, const Host *host)
{
  return dlsym(library, "EPSRegister") && dlsym(library, STARTED_FLAG) == dlsym(host->library, STARTED_FLAG);
}

/* slepc4py starts PETSc before it loads SLEPc. So if no SLEPc is loaded yet, this loads the library whose
   path is that of the host with "slepc" for "petsc" in the file name. */
void *FindHostSLEPc(const Host *host)
{
  void *library = FindLibrary("slepc", IsSLEPcOfHost, host);
  char path[PATH_MAX];
  Dl_info petsc;

  if (library) return library;
  if (!dladdr(dlsym(host->library, STARTED_FLAG), &petsc)) return NULL;
  snprintf(path, sizeof(path), "%s", petsc.dli_fname);
  char *file_name = strrchr(path, '/');
  char *word = file_name ? strstr(file_name, "petsc") : NULL;

  if (!word) return NULL;
  for (size_t i = 0; i < strlen("slepc"); i++) word[i] = "slepc"[i];
  library = dlopen(path, RTLD_LAZY);
  return library && IsSLEPcOfHost(library, host) ? library : NULL;
}

/* This is libkstepex.so, the library that programs load or link. It holds no solver. The solver reads SLEPc's
   private structures, so it is built once for each kind of PETSc (version, scalars and indices), and these
   builds lie in the folder kstepex beside this library. The loader opens the build that fits the host, which
   is the PETSc that is running, and forwards each function of kstepex.h to it.

   The loader links to no PETSc itself. A PETSc of another kind, brought into a process, would take over the
   host's symbols. petscsys.h is included only for its constants and for PetscReal. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): it is how glibc is asked for dladdr() */
#include "loader/host.h"

#include <dlfcn.h>
#include <glob.h>
#include <libgen.h>
#include <petscsys.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static Host host;
static void *solver;          /* the handle of the build that fits the host, once it is loaded */
static char load_error[2048]; /* why no build could be loaded, or empty */

/* Writes the name of the host's kind of PETSc, such as "3.18-real" or "3.24-complex-int64". conf/slepc.mk
   names each build in the same way. */
static void NameHostKind(char kind[], size_t length)
{
  char precision[16] = "";

  if (host.real_bits != 64) snprintf(precision, sizeof(precision), "%d", host.real_bits);
  snprintf(kind, length, "%d.%d-%s%s%s", host.major, host.minor, host.is_complex ? "complex" : "real",
           precision, host.index_bits == 64 ? "-int64" : "");
}

/* Sets `load_error` to a message that lists the builds in the installation's `folder` and says what the host
   would need. */
static void ExplainMismatch(const char *folder)
{
  char pattern[PATH_MAX + 16], kinds[512] = "";
  glob_t builds = {0};

  snprintf(pattern, sizeof(pattern), "%s/kstepex/*.so", folder);
  glob(pattern, 0, NULL, &builds);
  for (size_t i = 0; i < builds.gl_pathc; i++) {
    const char *name = strrchr(builds.gl_pathv[i], '/') + 1;
    const size_t used = strlen(kinds);

    snprintf(kinds + used, sizeof(kinds) - used, "%s%.*s", i ? ", " : "", (int)(strlen(name) - strlen(".so")),
             name);
  }
  globfree(&builds);
  snprintf(load_error, sizeof(load_error),
           "kstepex was built for %s, but this PETSc is version %d.%d with %s scalars and %d-bit indices: "
           "set PETSC_DIR and SLEPC_DIR "
           "to run the one that it was built for, or build kstepex against this one too and install it in "
           "the same place",
           kinds[0] ? kinds : "no PETSc at all", host.major, host.minor, host.is_complex ? "complex" : "real",
           host.index_bits);
}

/* Loads the build that fits the host, and sets either `solver` or `load_error`. Later calls then do nothing.
   If no running PETSc is found, or this library cannot find its own path, neither is set, and the next call
   tries again. */
static void LoadSolver(void)
{
  char own_path[PATH_MAX], path[PATH_MAX + 64], kind[48];
  Dl_info self;

  if (solver || load_error[0]) return;
  if (!FindHost(&host)) return;
  /* The address of any variable of this library leads to the library's own path. */
  if (!dladdr(&host, &self) || !realpath(self.dli_fname, own_path)) return;
  const char *folder = dirname(own_path);

  NameHostKind(kind, sizeof(kind));
  /* Use a build that is already loaded under this soname. Two installations may meet in a process, one from
     PETSC_OPTIONS and one from pip, and two solvers would take over Krylov-Schur from each other. */
  snprintf(path, sizeof(path), "kstepex-%s.so", kind);
  solver = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
  if (solver) return;

  snprintf(path, sizeof(path), "%s/kstepex/%s.so", folder, kind);
  if (access(path, F_OK)) {
    ExplainMismatch(folder);
    return;
  }
  solver = dlopen(path, RTLD_NOW);
  if (!solver) snprintf(load_error, sizeof(load_error), "kstepex cannot be loaded: %s", dlerror());
}

/* Raises `load_error` as a PETSc error on the communicator of the EPS, and returns the error code. This also
   stands in for the constructor of the type when no build fits. With no such message no PETSc has started, so
   only a code is returned. The communicator passes through an intptr_t, since MPI_Comm is a pointer in some
   MPIs and an int in others. */
static int RaiseLoadError(void *eps)
{
  if (!load_error[0]) return PETSC_ERR_ORDER;
  intptr_t (*get_comm)(void *) = dlsym(host.library, "PetscObjectComm");
  int (*raise)(intptr_t, int, const char *, const char *, int, int, const char *, ...) =
      dlsym(host.library, "PetscError");

  return raise(get_comm(eps), __LINE__, "EPSCreate_KStepEx", __FILE__, PETSC_ERR_LIB, PETSC_ERROR_INITIAL,
               "%s", load_error);
}

/* Registers the type kstepex with SLEPc. If no build fits, the type is registered all the same, with a
   constructor that raises the reason, so that only a program that chooses the type fails. */
EXPORTED int EPSKStepExInitializePackage(void);
int EPSKStepExInitializePackage(void)
{
  LoadSolver();
  if (solver) return ((int (*)(void))dlsym(solver, __func__))();
  if (!load_error[0]) return PETSC_ERR_ORDER;
  void *slepc = FindHostSLEPc(&host);
  int (*register_type)(const char *, int (*)(void *)) = slepc ? dlsym(slepc, "EPSRegister") : NULL;

  return register_type ? register_type("kstepex", RaiseLoadError) : 0;
}

/* Calls the function of the loaded build that has the same name as the enclosing one. `parameters` and
   `arguments` are lists in parentheses. A build from another installation may be older and lack the function,
   which gives PETSC_ERR_SUP. */
#define CALL_SOLVER(parameters, arguments)                                                                   \
  (dlsym(solver, __func__) ? ((int(*) parameters)dlsym(solver, __func__))arguments : PETSC_ERR_SUP)

/* Defines a public function that takes no EPS. If no build fits, the function does nothing and succeeds, so
   that the program goes on with Krylov-Schur. Before PETSc has started, it returns PETSC_ERR_ORDER. */
#define FORWARD_GLOBAL(name, parameters, arguments)                                                          \
  EXPORTED int EPSKStepEx##name parameters;                                                                  \
  int EPSKStepEx##name parameters                                                                            \
  {                                                                                                          \
    LoadSolver();                                                                                            \
    if (solver) return CALL_SOLVER(parameters, arguments);                                                   \
    return load_error[0] ? 0 : PETSC_ERR_ORDER;                                                              \
  }

FORWARD_GLOBAL(TakeOver, (void), ())
FORWARD_GLOBAL(EndTakeOver, (void), ())
FORWARD_GLOBAL(SetTakeOverOptions, (const char *options), (options))
FORWARD_GLOBAL(EndSequences, (void), ())

/* If no build fits, nothing is taken over, and the answer is false. */
EXPORTED int EPSKStepExHasTakenOver(void *has);
int EPSKStepExHasTakenOver(void *has)
{
  LoadSolver();
  if (solver) return CALL_SOLVER((void *), (has));
  if (!load_error[0]) return PETSC_ERR_ORDER;
  memset(has, 0, (size_t)host.bool_bytes);
  return 0;
}

/* PetscInitialize() calls this function for -dll_append, and derives its name from that of the library. That
   option may be exported to every program, so a missing solver must not make the program's start fail. */
EXPORTED int PetscDLLibraryRegister_kstepex(void);
int PetscDLLibraryRegister_kstepex(void)
{
  LoadSolver();
  if (solver || load_error[0]) return EPSKStepExInitializePackage();
  fputs("kstepex: this program's PETSc is linked statically and hides its symbols, so kstepex is not "
        "available in it: "
        "link the program with -rdynamic, or against shared libraries\n",
        stderr);
  return 0;
}

/* Defines a public function whose first argument is an EPS. If no build fits, the function raises the
   reason. */
#define FORWARD(name, parameters, arguments)                                                                 \
  EXPORTED int EPSKStepEx##name parameters;                                                                  \
  int EPSKStepEx##name parameters                                                                            \
  {                                                                                                          \
    LoadSolver();                                                                                            \
    return solver ? CALL_SOLVER(parameters, arguments) : RaiseLoadError(eps);                                \
  }

/* These forward a function by the arguments that follow its EPS, and FORWARD_OPTION() a setter with its
   getter. PetscInt and PetscBool differ in width between the builds, but like enums and pointers they are
   passed in one machine word, so intptr_t stands for them all. */
#define FORWARD_WORD(name) FORWARD(name, (void *eps, intptr_t a), (eps, a))
#define FORWARD_WORDS(name) FORWARD(name, (void *eps, intptr_t a, intptr_t b), (eps, a, b))
#define FORWARD_REAL(name) FORWARD(name, (void *eps, PetscReal x), (eps, x))
#define FORWARD_OPTION(name) FORWARD_WORD(Set##name) FORWARD_WORD(Get##name)

FORWARD_OPTION(Method)
FORWARD_OPTION(Factor)
FORWARD_OPTION(Extrapolation)
FORWARD_OPTION(AlignPhase)
FORWARD_OPTION(Keep)
FORWARD_OPTION(BlockSize)
FORWARD_OPTION(Verify)
FORWARD_OPTION(Sequence)
FORWARD_OPTION(Degree)
FORWARD_OPTION(Fused)
FORWARD_OPTION(Fallback)
FORWARD_OPTION(Quiet)
FORWARD_OPTION(Report)
FORWARD_OPTION(Progress)
FORWARD_REAL(SetGamma)
FORWARD_WORD(GetGamma)
FORWARD_REAL(SetTargetImaginary)
FORWARD_WORD(GetTargetImaginary)
FORWARD_REAL(SetMissProbability)
FORWARD_WORD(GetMissProbability)
FORWARD_WORDS(SetGammaFunction)
FORWARD_WORDS(GetGammaFunction)
FORWARD_WORDS(GetCertainty)
FORWARD_WORD(GetProductCount)
FORWARD(GetPredecessor, (void *eps, intptr_t a, intptr_t b, intptr_t c), (eps, a, b, c))

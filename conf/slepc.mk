# Finds SLEPc through the pkg-config files that every PETSc and SLEPc installation has: those under
# PETSC_DIR, PETSC_ARCH and SLEPC_DIR if these are set, and otherwise the system's.

# The file itself must be there, or pkg-config would fall back on the system's installation.
folder_of_pc = $(if $(1),$(patsubst %/$(2).pc,%,$(firstword \
  $(wildcard $(1)/$(PETSC_ARCH)/lib/pkgconfig/$(2).pc $(1)/lib/pkgconfig/$(2).pc) MISSING)))
PETSC_PC_DIR := $(call folder_of_pc,$(PETSC_DIR),petsc)
SLEPC_PC_DIR := $(call folder_of_pc,$(SLEPC_DIR),slepc)
ifneq ($(filter MISSING,$(PETSC_PC_DIR) $(SLEPC_PC_DIR)),)
  $(error No built installation under PETSC_DIR='$(PETSC_DIR)' PETSC_ARCH='$(PETSC_ARCH)' SLEPC_DIR='$(SLEPC_DIR)')
endif

SLEPC_PC_PATH := $(SLEPC_PC_DIR):$(PETSC_PC_DIR):$(PKG_CONFIG_PATH)
query = $(shell PKG_CONFIG_PATH='$(SLEPC_PC_PATH)' pkg-config $(RELOCATE) $(1) 2>/dev/null)
# pip moves an installation away from the prefix that it was built in.
RELOCATE :=
RELOCATE := $(if $(wildcard $(call query,--variable=libdir slepc)/libslepc*),,--define-prefix)

SLEPC_VERSION := $(call query,--modversion slepc)
SLEPC_CFLAGS := $(patsubst -I%,-isystem %,$(call query,--cflags-only-I slepc))
SLEPC_LIBDIRS := $(call query,--variable=libdir slepc) $(call query,--variable=libdir petsc)
SLEPC_LIBS := $(call query,--libs slepc) $(SLEPC_LIBDIRS:%=-Wl,-rpath,%)

# The compilers, launcher and LAPACK must be the ones that PETSc was built with.
petsc_variable = $(shell sed -n 's/^$(1) = //p' $(lastword $(SLEPC_LIBDIRS))/petsc/conf/petscvariables 2>/dev/null </dev/null)
ifeq ($(origin CC),default)
  CC := $(call petsc_variable,CC)
endif
# A build can have the compiler for a package's sake, and no bindings.
PETSC_FC := $(if $(wildcard $(call query,--variable=includedir slepc)/slepc/finclude/slepceps.h),$(call petsc_variable,FC))
LAPACK_LIBS := $(call petsc_variable,BLASLAPACK_LIB)
ifndef MPIEXEC
  MPIEXEC := $(call petsc_variable,MPIEXEC)
endif

# MUMPS's own interface, where its four precisions link beside this PETSc. A build for 64-bit indices may have
# a suffix on their names.
MUMPS_NAMES := $(shell echo '$(call petsc_variable,MUMPS_LIB)' | sed -E 's/-l[scdz]mumps([^ ]*)/-lsmumps\1 -ldmumps\1 -lcmumps\1 -lzmumps\1/')
MUMPS_CFLAGS := $(patsubst -I%,-isystem %,$(call petsc_variable,MUMPS_INCLUDE))
links_mumps = $(shell $(CC) $(SLEPC_CFLAGS) $(MUMPS_CFLAGS) $(LDFLAGS) -shared -fPIC -Wl,--no-undefined \
  conf/mumps_probe.c -o /dev/null $(SLEPC_LIBS) $(1) >/dev/null 2>&1 && echo '$(1)')
# Static archives need all that PETSc itself was linked with.
MUMPS_LIBS := $(if $(MUMPS_NAMES),$(or $(call links_mumps,$(MUMPS_NAMES)), \
  $(call links_mumps,$(MUMPS_NAMES) $(call petsc_variable,PETSC_EXTERNAL_LIB_BASIC))))
MUMPS_CFLAGS += $(if $(MUMPS_LIBS),-DKSTEPEX_HAVE_MUMPS)

# What tells builds apart, such as 3.18-complex. The loader derives the same name from a running PETSc.
petsc_defines = $(shell grep -qs 'define PETSC_USE_$(1) ' $(addsuffix /petscconf.h,$(filter-out -isystem,$(SLEPC_CFLAGS))) </dev/null && echo $(2))
PRECISION := $(call petsc_defines,REAL___FLOAT128,128)
SCALARS := $(or $(call petsc_defines,COMPLEX,complex),real)$(PRECISION)
KIND := $(basename $(SLEPC_VERSION))-$(SCALARS)$(call petsc_defines,64BIT_INDICES,-int64)

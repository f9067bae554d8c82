# The targets that run things. Each first installs what it lacks, and then calls make again, which finds it.

PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kstepex/tools
TASKS := demo test lint bench paper

.PHONY: $(TASKS) $(TASKS:%=run-%) install-primme
$(TASKS):
	@conf/setup.sh $(if $(SLEPC_VERSION),,slepc) build $@
	@$(MAKE) --no-print-directory run-$@

# Open MPI refuses root, and more ranks than cores, unless told. Timings need one BLAS thread a rank.
RUN = OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 \
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
# What the Python programs know of this build.
SETTINGS = KSTEPEX_BUILD='$(abspath $(BUILD))' MPIEXEC='$(MPIEXEC)' MATRICES='$(subst $() ,:,$(abspath $(subst :, ,$(MATRICES))))' \
  KSTEPEX_CC='$(CC)' KSTEPEX_FC='$(PETSC_FC)' KSTEPEX_CFLAGS='$(SLEPC_CFLAGS) $(CFLAGS)' \
  KSTEPEX_LIBS='$(LDFLAGS) $(SLEPC_LIBS)' KSTEPEX_LIBDIRS='$(SLEPC_LIBDIRS)' \
  KSTEPEX_FENICSX='$(abspath $(FENICSX))' KSTEPEX_CLIENT_PYTHON='$(CLIENT_PYTHON)' PYTHONDONTWRITEBYTECODE=1

run-demo: all $(BUILD)/bin/bench-driver
	@$(RUN) $(SETTINGS) PYTHONPATH=tests $(PYTHON) -m bench.demo

run-test: all $(BUILD)/bin/test-parts $(BUILD)/bin/test-solver $(BUILD)/bin/test-takeover $(BUILD)/bin/test-batch $(BUILD)/bin/bench-driver $(BUILD)/bin/paper-baselines
	@$(RUN) $(SETTINGS) $(PYTHON) -m pytest -q -p no:cacheprovider tests $(TESTS)

run-bench: all $(BUILD)/bin/bench-driver $(BUILD)/bin/bench-kernel
	@$(RUN) $(SETTINGS) PYTHONPATH=tests $(firstword $(wildcard $(TOOLS)/bin/python) $(PYTHON)) -m bench \
	  $(if $(QUICK),--quick) $(BENCH)

run-paper: all $(BUILD)/bin/paper-baselines
	@$(RUN) $(SETTINGS) $(PYTHON) examples/paper/reproduce.py --ranks $(or $(RANKS),1) $(BUILD)/paper

$(TOOLS)/bin/python:
	$(PYTHON) -m venv --system-site-packages $(TOOLS)

$(TOOLS)/bin/ruff: | $(TOOLS)/bin/python
	$(TOOLS)/bin/python -m pip install --quiet --ignore-installed ruff==0.17.7 mypy==2.4.1

install-primme: | $(TOOLS)/bin/python
	@conf/setup.sh primme
	$(TOOLS)/bin/python -m pip install --quiet wheel setuptools
	$(TOOLS)/bin/python -m pip install --quiet --no-build-isolation --no-deps primme

C_SOURCES = $(wildcard src/*/*.c src/*/*/*.c examples/*/*.c tests/*/*.c)
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show)))
run-lint: $(TOOLS)/bin/ruff $(SOLVER_OBJECTS) $(LOADER_OBJECTS)
	$(PYTHON) conf/check_layers.py src $(BUILD)/obj/src
	clang-format --dry-run --Werror $(C_SOURCES) $(wildcard include/*.h src/*/*.h src/*/*/*.h examples/*/*.h tests/*/*.h)
	shellcheck .ci/run conf/*.sh
	$(TOOLS)/bin/ruff check --no-cache .
	$(TOOLS)/bin/ruff format --no-cache --check .
	$(TOOLS)/bin/mypy --strict --ignore-missing-imports --no-site-packages --cache-dir=$(BUILD)/mypy examples conf src/python
	@echo "$(CC) -Werror"
	@$(COMPILE) -Werror -fsyntax-only $(C_SOURCES)
	@echo clang-tidy
	@printf '%s\n' $(C_SOURCES) | xargs -P "$$(getconf _NPROCESSORS_ONLN)" -I FILE \
	  clang-tidy --quiet FILE -- -std=gnu11 -fno-caret-diagnostics -Iinclude -Isrc $(SLEPC_CFLAGS) $(MUMPS_CFLAGS) $(MPI_INCLUDES)

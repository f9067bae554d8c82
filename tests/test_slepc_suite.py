"""SLEPc's own EPS tests and tutorials, unmodified, print the same with kstepex as with Krylov-Schur."""

import re
import shlex
from pathlib import Path

import pytest

from support.build import (
    PLUGIN,
    compile_program,
    has_wide_indices,
    is_complex,
    output_of,
    run,
    setting,
    version,
)
from support.slepc_suite import declared_runs

SLEPC = Path("/usr/share/slepc/3.18")
EXAMPLES = SLEPC / "share/slepc/examples/src/eps"
AVAILABLE = {"double", "!single", "!complex", "!__float128", "!defined(PETSC_USE_64BIT_INDICES)", "mumps"}
PRINTED_DIGITS = {"rel": 1e-8, "abs": 1.5e-5}
NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
ABOUT_THE_METHOD = re.compile("method|iterations|maxit|EPS nconv", re.I)
UNSUPPORTED = re.compile(r"kstepex does not support (two-sided|indefinite|computing all).*use -eps_type")
LEFT_OUT = {
    "test5": "reads a file that Debian does not ship",
    "test23": "prints monitors and views, which differ by solver",
    "test24": "is about LOBPCG",
    "test25": "is about CISS",
    "test30": "is about RQCG",
    "test38": "is about Lyapunov inverse iteration",
    "ex34": "is about nonlinear inverse iteration",
    "ex35": "prints the smallest of however many pairs converged, not the nev wanted",
}

pytestmark = pytest.mark.once


def is_for_krylovschur(declared):
    types = re.findall(r"-eps_type (\w+)", declared.args)
    return (
        set(declared.requires.split()) <= AVAILABLE
        and types[-1:] in ([], ["krylovschur"])
        and "-library_preload" not in declared.args
    )


RUNS = [
    declared
    for source in sorted(EXAMPLES.glob("*/*"))
    if source.suffix in (".c", ".F", ".F90") and source.stem not in LEFT_OUT
    for declared in declared_runs(source)
    if is_for_krylovschur(declared)
]


@pytest.fixture(scope="module")
def program_for(tmp_path_factory):
    if "SLEPc 3.18" not in version() or is_complex() or has_wide_indices() or not setting("FC"):
        pytest.skip("needs Debian's real SLEPc")
    folder = tmp_path_factory.mktemp("slepc")
    for data in [*EXAMPLES.glob("tutorials/*.bin"), *SLEPC.glob("share/slepc/datafiles/matrices/*")]:
        (folder / data.name).symlink_to(data)

    def build(source):
        program = folder / source.stem
        return program if program.exists() else compile_program(source, program)

    return build


def results(text):
    lines = "\n".join(line for line in text.splitlines() if not ABOUT_THE_METHOD.search(line))
    return re.sub(NUMBER, "", lines).split(), [float(number) for number in re.findall(NUMBER, lines)]


@pytest.mark.parametrize(
    "declared", RUNS, ids=[f"{declared.source.stem}-{declared.suffix}" for declared in RUNS]
)
def test_the_same_results(declared, program_for):
    program = program_for(declared.source)
    # With this restart parameter, Krylov-Schur happens on copies that it misses by default.
    arguments = re.sub(r"-eps_krylovschur_restart \S+", r"\g<0> -eps_kstepex_verify", declared.args)
    command = [program, *shlex.split(arguments.replace("${SLEPC_DIR}", str(SLEPC)))]
    where = {"ranks": int(declared.nsize), "cwd": program.parent}

    ours = run(*command, "-dll_append", PLUGIN, "-eps_type", "kstepex", **where)
    if UNSUPPORTED.search(ours.stderr):
        assert re.search("interval|two_?sided|indefinite", declared.args + declared.source.read_text(), re.I)
        return
    assert ours.returncode == 0, ours.stderr
    words, numbers = results(ours.stdout)
    their_words, their_numbers = results(output_of(*command, **where))
    assert words == their_words
    if numbers != pytest.approx(their_numbers, **PRINTED_DIGITS):
        # Krylov-Schur can miss a copy, so the dense solver settles a difference.
        assert numbers == pytest.approx(
            results(output_of(*command, "-eps_type", "lapack", **where))[1], **PRINTED_DIGITS
        )

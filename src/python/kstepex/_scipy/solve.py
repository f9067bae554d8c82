"""Runs one solve by the plugin: sets up an EPS for a Problem, solves, and reads the pairs."""

from __future__ import annotations

import ctypes
import re
import signal
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from kstepex._interface import completeness, handle_of, product_count
from kstepex._library import check
from kstepex._scipy.diagnose import check_inverse
from kstepex._scipy.operands import HAS_COMPLEX_SCALARS, Array, Dense, MatrixFree, from_all_ranks
from kstepex._scipy.problem import Pairs, Problem, Settings
from kstepex._takeover import take_over

# The options that a program has set for its own solvers do not reach an EPS with this prefix.
PREFIX = "scipy_"
# These are PETSc's error codes, which petsc4py does not name.
SIGNAL_RECEIVED = 59  # PETSC_ERR_SIG
ZERO_PIVOT = 71  # PETSC_ERR_MAT_LU_ZRPVT
MISSING_DIAGONAL = 73  # PETSC_ERR_ARG_WRONGSTATE, which LU raises if a diagonal entry is not stored
SOLVE_FAILED = (82, 91)  # PETSC_ERR_CONV_FAILED, PETSC_ERR_NOT_CONVERGED
# The caller's input causes these errors, so they become a ValueError.
BAD_INPUT = (
    ZERO_PIVOT,
    *SOLVE_FAILED,
    56,  # PETSC_ERR_SUP
    62,  # PETSC_ERR_ARG_WRONG
    63,  # PETSC_ERR_ARG_OUTOFRANGE
    72,  # PETSC_ERR_FP
    83,  # PETSC_ERR_USER
    86,  # PETSC_ERR_ARG_UNKNOWN_TYPE
    95,  # PETSC_ERR_USER_INPUT
)
# GMRES restarts after this many steps. With no preconditioner a short cycle stalls, and a long one costs
# a vector for each step.
GMRES_RESTART = 100

Which = SLEPc.EPS.Which
WITHOUT_SIGMA = {
    "LM": Which.LARGEST_MAGNITUDE,
    "SM": Which.SMALLEST_MAGNITUDE,
    "LA": Which.LARGEST_REAL,
    "SA": Which.SMALLEST_REAL,
    "LR": Which.LARGEST_REAL,
    "SR": Which.SMALLEST_REAL,
    "LI": Which.LARGEST_IMAGINARY,
    "SI": Which.SMALLEST_IMAGINARY,
}


class ComplexScalar(ctypes.Structure):
    """Stands for a complex PetscScalar in a callback. C passes one as it does these two doubles."""

    _fields_ = (("real", ctypes.c_double), ("imag", ctypes.c_double))


def destroy_later(stack: ExitStack, petsc_object: Any) -> Any:
    """Returns the object, and has it destroyed when the stack closes.

    Destruction is collective, and the garbage collector would not run on all ranks at once.
    """
    stack.callback(petsc_object.destroy)
    return petsc_object


def defer_interrupts(stack: ExitStack) -> threading.Event:
    """Makes Ctrl-C set the returned event, and raises KeyboardInterrupt only when the stack closes."""
    interrupted = threading.Event()

    def restore() -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if interrupted.is_set():
            raise KeyboardInterrupt from None

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: interrupted.set())
        stack.callback(restore)
    return interrupted


def set_comparison(eps: SLEPc.EPS, rank: Callable[[complex], float], stack: ExitStack) -> None:
    """Orders the eigenvalues by `rank`. It calls C, since older releases of slepc4py lack this setter."""
    # If Ctrl-C raised inside the callback, ctypes would print the exception and let the solve go on.
    interrupted = defer_interrupts(stack)

    def value_of(real: Any, imag: Any) -> complex:
        return complex(real.real, real.imag) if HAS_COMPLEX_SCALARS else complex(real, imag)

    def compare(a_real: Any, a_imag: Any, b_real: Any, b_imag: Any, result: Any, context: int) -> int:
        a, b = rank(value_of(a_real, a_imag)), rank(value_of(b_real, b_imag))
        result[0] = (a > b) - (a < b)
        return SIGNAL_RECEIVED if interrupted.is_set() else 0

    scalar: Any = ComplexScalar if HAS_COMPLEX_SCALARS else ctypes.c_double
    result = ctypes.POINTER(np.ctypeslib.as_ctypes_type(PETSc.IntType))
    callback = ctypes.CFUNCTYPE(ctypes.c_int, *[scalar] * 4, result, ctypes.c_void_p)(compare)
    check(ctypes.PyDLL(SLEPc.__file__).EPSSetEigenvalueComparison(handle_of(eps), callback, None))
    # C holds only the address of the callback, so the EPS must keep the Python object alive.
    eps.setAttr("kstepex.comparison", callback)


def choose_values(eps: SLEPc.EPS, problem: Problem, stack: ExitStack) -> None:
    """Tells the EPS which eigenvalues are wanted.

    It uses one of SLEPc's own orders where one fits, since those let the plugin use its fastest methods and
    bound the probability of a miss. Otherwise it sets a comparison function.
    """
    if problem.sigma is not None:
        eps.setTarget(problem.sigma if HAS_COMPLEX_SCALARS else problem.sigma.real)
        if problem.which == "LM" and problem.mode == "normal":
            eps.setWhichEigenpairs(Which.TARGET_MAGNITUDE)
        else:
            set_comparison(eps, problem.rank, stack)
    elif problem.which[1] == "I" and problem.is_real and HAS_COMPLEX_SCALARS:
        # With complex scalars SLEPc compares signed imaginary parts, and SciPy ignores the sign here.
        set_comparison(eps, problem.rank, stack)
    else:
        eps.setWhichEigenpairs(WITHOUT_SIGMA[problem.which])


def gmres_tolerance(problem: Problem) -> float:
    """Returns the least tolerance that SciPy gives GMRES. Rounding allows little more accuracy."""
    return float(1000 * np.sqrt(problem.A.order) * np.finfo(float).eps)


def choose_linear_solver(st: SLEPc.ST, problem: Problem) -> None:
    """Sets the solver for A - sigma M, or with no sigma for M.

    The solver is the caller's inverse if there is one, a factorization if the entries are stored, and
    otherwise GMRES. To factorize A - sigma M, the KSP is left alone, so that the plugin chooses the package.
    """
    if problem.needs_no_inverse:
        return
    inverted = problem.matrices[1:] if problem.sigma is None else problem.matrices
    factorizes = problem.inverse is None and all(matrix.has_entries for matrix in inverted)
    if problem.sigma is not None:
        st.setType(SLEPc.ST.Type.SINVERT)
        if not factorizes:
            st.setMatMode(SLEPc.ST.MatMode.SHELL)
    if factorizes and (problem.sigma is not None or problem.M is None):
        return
    ksp = st.getKSP()
    pc = ksp.getPC()
    if factorizes:
        ksp.setType(PETSc.KSP.Type.PREONLY)
        pc.setType(PETSc.PC.Type.LU)
        # PETSc's threshold for a zero pivot is absolute, and would refuse a small mass in kilograms.
        pc.setFactorPivot(np.finfo(float).tiny)
    elif problem.inverse is not None:
        inverse = problem.inverse

        def apply(pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
            y.array[:] = problem.inverse_factor * inverse.times(x.array_r[:, None])[:, 0]

        ksp.setType(PETSc.KSP.Type.PREONLY)
        pc.setType(PETSc.PC.Type.PYTHON)
        pc.setPythonContext(SimpleNamespace(apply=apply))
    else:
        ksp.setType(PETSc.KSP.Type.GMRES)
        ksp.setGMRESRestart(GMRES_RESTART)
        ksp.setTolerances(rtol=gmres_tolerance(problem))
        pc.setType(PETSc.PC.Type.NONE)


def set_matrices(eps: SLEPc.EPS, problem: Problem, stack: ExitStack) -> list[PETSc.Mat]:
    """Gives the EPS its Mats and its problem type, and returns the Mats."""
    mats = [destroy_later(stack, matrix.as_mat()) for matrix in problem.matrices]
    eps.setOperators(*mats)
    kinds = SLEPc.EPS.ProblemType
    if problem.hermitian:
        eps.setProblemType(kinds.HEP if problem.M is None else kinds.GHEP)
    else:
        eps.setProblemType(kinds.NHEP if problem.M is None else kinds.GNHEP)
    return mats


def as_vec(mat: PETSc.Mat, entries: Array, stack: ExitStack) -> PETSc.Vec:
    vec = destroy_later(stack, mat.createVecRight())
    vec.array[:] = entries
    return vec


def set_up(problem: Problem, settings: Settings, stack: ExitStack) -> tuple[SLEPc.EPS, PETSc.Mat]:
    """Returns an EPS that is ready to solve, and the Mat of A.

    The EPS is made by a takeover, since that passes the caller's options without changing PETSc's database.
    """
    eps = destroy_later(stack, SLEPc.EPS().create(problem.A.comm))
    eps.setOptionsPrefix(PREFIX)
    eps.setType("kstepex")  # This raises, with the reason, if the plugin was built for another PETSc.
    with take_over(**settings.options):
        eps.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    mats = set_matrices(eps, problem, stack)
    choose_values(eps, problem, stack)
    choose_linear_solver(eps.getST(), problem)
    eps.setDimensions(problem.k, settings.ncv)
    eps.setTolerances(settings.tolerance, settings.maxiter)
    if settings.start is not None:
        eps.setInitialSpace(as_vec(mats[0], settings.start, stack))
    if settings.excluded is not None:
        eps.setDeflationSpace([as_vec(mats[0], vector, stack) for vector in settings.excluded.T])
    return eps, mats[0]


def methods_that_ran(eps: SLEPc.EPS) -> list[str]:
    """Returns the names of the methods that ran, which it reads from the output of EPSView().

    Only the first rank writes that output, so its bytes are sent to the others.
    """
    with tempfile.NamedTemporaryFile() as file:
        viewer = PETSc.Viewer().createASCII(file.name, comm=eps.getComm())
        eps.view(viewer)
        viewer.destroy()
        view = from_all_ranks(list(file.read()), eps.getComm()).astype(np.uint8).tobytes()
    return re.findall(
        r"(?m)(?:restart that ran:|solved for) (.*?)(?:, \d+ cycles)?$", view.decode(errors="replace")
    )


def read_pairs(eps: SLEPc.EPS, problem: Problem, vec: PETSc.Vec, imag_vec: PETSc.Vec) -> tuple[Array, Array]:
    """Returns up to k converged values and their vectors. The two Vecs are work space."""
    values = np.array([eps.getEigenvalue(i) for i in range(min(eps.getConverged(), problem.k))], complex)
    in_two_parts = not problem.hermitian and not HAS_COMPLEX_SCALARS
    vectors = np.empty((problem.A.rows, len(values)), complex if in_two_parts else PETSc.ScalarType, "F")
    for i in range(len(values)):
        eps.getEigenvector(i, vec, imag_vec)
        vectors[:, i] = vec.array_r + 1j * imag_vec.array_r if in_two_parts else vec.array_r
    return values.real if problem.hermitian else values, vectors


def exception_for(error: Any, problem: Problem) -> Any:
    """Returns the exception that the caller is to get in place of a PETSc.Error.

    That is the exception of the caller's own operator if one has raised, a ValueError if the input is at
    fault, and otherwise the error itself. If Minv or OPinv is wrong, check_inverse() raises from here.
    """
    for matrix in (problem.A, problem.M, problem.inverse):
        if isinstance(matrix, MatrixFree) and matrix.failure:
            return matrix.failure
    message = re.sub(r"^\[\d+\] ", "", str(error).splitlines()[-1])
    if error.ierr in (ZERO_PIVOT, MISSING_DIAGONAL) and problem.sigma is None and problem.M is not None:
        return ValueError(f"M seems to be singular, so give a sigma. {message}")
    if error.ierr not in BAD_INPUT:
        return error
    # A wrong inverse can also make SLEPc report an indefinite matrix, so it is ruled out first.
    check_inverse(problem)
    if "indefinite matrix" in message and problem.hermitian and problem.M is not None:
        name = problem.M.name  # This is "A" in buckling mode.
        kind = "definite" if problem.sigma is None or name == "A" else "semidefinite"
        return ValueError(
            f"{name} must be positive {kind}, but the solve has met an x for which x^H {name} x is negative "
            "or NaN. eigs() takes indefinite matrices"
        )
    if error.ierr in SOLVE_FAILED and not problem.has_entries and problem.inverse is None:
        message = f"GMRES has failed, so give {'Minv' if problem.sigma is None else 'OPinv'}. {message}"
    return ValueError(message)


def solve(problem: Problem, settings: Settings) -> Pairs:
    """Finds the k most wanted pairs, or as many as converge."""
    is_dense = all(isinstance(matrix, Dense) for matrix in problem.matrices)
    if problem.sigma is not None and not is_dense:
        problem = problem.in_sparse_form()  # PETSc needs both in one format to form A - sigma M.
    with ExitStack() as stack:
        try:
            eps, A = set_up(problem, settings, stack)
            eps.solve()
        except (PETSc.Error, SystemError) as raised:
            # slepc4py 3.25.1 wraps each PETSc.Error in a SystemError.
            error: Any = raised.__cause__ if isinstance(raised, SystemError) else raised
            if not isinstance(error, PETSc.Error):
                raise
            # A dense factor is the fastest, but only a sparse one lets the shift move off an eigenvalue.
            if error.ierr == ZERO_PIVOT and problem.sigma is not None and is_dense:
                stack.close()  # This gives Ctrl-C back, for the next solve to defer.
                return solve(problem.in_sparse_form(), settings)
            raise exception_for(error, problem) from None
        values, vectors = read_pairs(eps, problem, *(destroy_later(stack, vec) for vec in A.createVecs()))
        converged = eps.getConvergedReason() > 0 and len(values) == problem.k
        if not converged:
            check_inverse(problem)
        methods = methods_that_ran(eps) if settings.wants_details else []
        return Pairs(values, vectors, converged, completeness(eps), methods, product_count(eps))

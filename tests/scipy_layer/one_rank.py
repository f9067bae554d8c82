"""eigsh() and eigs() against closed forms and dense solvers. SciPy's own functions give only the order."""

import gc
import pickle
import signal
import weakref

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from petsc4py import PETSc
from slepc4py import SLEPc

import kstepex
from kstepex import eigs, eigsh
from kstepex._scipy.problem import Problem
from scipy_layer.checks import HAS_COMPLEX_SCALARS, as_mat, assert_pairs
from support import problems

GRID, GRID_VALUES = problems.grid(12, 13), np.sort(problems.grid_values(12, 13))
STIFFNESS, MASS = problems.membrane(11, 12)
MODES = scipy.linalg.eigvalsh(STIFFNESS.toarray(), MASS.toarray())
JACOBIAN = problems.brusselator(7, 8)
JACOBIAN_VALUES = scipy.linalg.eigvals(JACOBIAN.toarray())


def wanted(values, measures, which, k):
    """The k values whose measures `which` chooses, in ascending order."""
    ranked = values[np.argsort(abs(measures) if which[1] == "M" else measures)]
    below = {"S": k, "L": 0, "B": k // 2}[which[0]]
    return np.sort(np.r_[ranked[:below], ranked[len(ranked) - k + below :]])


def above_the_axis(values):
    """Sorts values of a real matrix so that the choice between two conjugates does not count."""
    return values.real + 1j * abs(values.imag)


def inverse_of(matrix):
    return spla.LinearOperator(matrix.shape, spla.splu(sp.csc_matrix(matrix)).solve, dtype=matrix.dtype)


def with_wide_indices(A):
    wide = A.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    return wide


def with_unsorted_duplicates(A):
    rows = [np.r_[start:end, start:end][::-1] for start, end in zip(A.indptr, A.indptr[1:])]
    return sp.csr_matrix((A.data[np.concatenate(rows)] / 2, A.indices[np.concatenate(rows)], 2 * A.indptr))


FORMS = {
    **{
        name: lambda A, name=name: A.asformat(name)
        for name in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
    },
    "sparse array": sp.csr_array,
    "64-bit indices": with_wide_indices,
    "unsorted duplicates": with_unsorted_duplicates,
    "int8": lambda A: A.astype(np.int8),
    "long double": lambda A: A.astype(np.longdouble),
    "dense": lambda A: A.toarray(),
    "dense integers": lambda A: A.toarray().astype(int),
    "np.matrix": lambda A: A.todense(),
    "lists": lambda A: A.toarray().tolist(),
}


@pytest.mark.parametrize("sigma", [None, 0])
@pytest.mark.parametrize("form", FORMS)
def test_any_stored_matrix_is_solved_and_left_as_it_was(form, sigma):
    A = FORMS[form](GRID)
    before = pickle.dumps(A)
    values, vectors = eigsh(A, 4, sigma=sigma)
    assert pickle.dumps(A) == before
    assert values.dtype == vectors.dtype == np.float64
    assert_pairs(GRID, None, values, vectors, GRID_VALUES[-4:] if sigma is None else GRID_VALUES[:4])


def nested(block):
    nest = PETSc.Mat().createNest([[block]], comm=PETSc.COMM_SELF)
    nest.assemble()
    return nest


def without_entries(A):
    return PETSc.Mat().createTranspose(as_mat(A.T, PETSc.COMM_SELF))


def upper_triangle(A):
    mat = as_mat(A, PETSc.COMM_SELF)
    mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return mat.convert("sbaij")


KINDS = {
    "sparse": lambda A: A,
    "dense": lambda A: A.toarray(),
    "operator": spla.aslinearoperator,
    "mat": lambda A: as_mat(A, PETSc.COMM_SELF),
    "symmetric mat": upper_triangle,
    "nested mat": lambda A: nested(as_mat(A, PETSc.COMM_SELF)),
    "mat with no entries": without_entries,
    "nested mat with no entries": lambda A: nested(without_entries(A)),
}


@pytest.mark.parametrize("sigma", [None, 0])
@pytest.mark.parametrize("mass_kind", KINDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_kinds_of_matrices_mix(kind, mass_kind, sigma):
    values, vectors = eigsh(KINDS[kind](STIFFNESS), 3, KINDS[mass_kind](MASS), sigma)
    assert_pairs(STIFFNESS, MASS, values, vectors, MODES[-3:] if sigma is None else MODES[:3])
    np.testing.assert_allclose(vectors.conj().T @ MASS @ vectors, np.eye(3), atol=1e-10)


@pytest.mark.parametrize("sigma", [None, 0])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "mat" in kind])
def test_a_petsc_mat_is_left_as_it_was(kind, sigma):
    mats = [KINDS[kind](A) for A in (STIFFNESS, MASS)]

    def states():
        return [(A.stateGet(), A.isSymmetricKnown(), A.getOptionsPrefix(), A.getRefCount()) for A in mats]

    before = states()
    eigsh(mats[0], 2, mats[1], sigma)
    assert states() == before


@pytest.mark.parametrize("mode", [None, "normal", "buckling", "cayley"])
@pytest.mark.parametrize("which", ["LM", "SM", "LA", "SA", "BE"])
def test_which_applies_to_the_transformed_value(which, mode):
    K, M = problems.membrane(6, 7)
    w, sigma = scipy.linalg.eigvalsh(K.toarray(), M.toarray()), 200.0
    numerators = {"normal": 1, "buckling": w, "cayley": w + sigma}
    expected = wanted(w, numerators[mode] / (w - sigma) if mode else w, which, 5)
    shift = {"sigma": sigma, "mode": mode} if mode else {}
    assert_pairs(K, M, *eigsh(K, 5, M, which=which, **shift), expected)


def test_an_operator_needs_no_inverse_inside_its_spectrum():
    A, spectrum = problems.grid(20, 21), problems.grid_values(20, 21)
    expected = wanted(spectrum, spectrum - 3.1, "SM", 3)
    assert_pairs(A, None, *eigsh(spla.aslinearoperator(A), 3, sigma=3.1), expected)


def test_la_with_a_sigma_skips_a_null_space():
    K, M = problems.cavity(14, 15)
    spectrum = scipy.linalg.eigvalsh(K.toarray(), M.toarray())
    assert_pairs(K, M, *eigsh(K, 6, M, sigma=0.1, which="LA"), spectrum[spectrum > 0.1][:6])


@pytest.mark.parametrize("gives_inverse", [False, True])
def test_buckling_takes_an_indefinite_m(gives_inverse):
    G, K = problems.buckling_plate(9, 10)
    loads = 1 / scipy.linalg.eigvalsh(G.toarray(), K.toarray())
    sigma = 0.5 * min(loads[loads > 0])
    inverse = inverse_of(K - sigma * G) if gives_inverse else None
    values, vectors = eigsh(K, 4, G, sigma, mode="buckling", OPinv=inverse)
    assert_pairs(K, G, values, vectors, wanted(loads, loads / (loads - sigma), "LM", 4))


def test_every_copy_is_found():
    cube, spectrum = problems.grid(9, 9, 9), np.sort(problems.grid_values(9, 9, 9))
    values, vectors, details = eigsh(cube, 7, which="SA", return_details=True)
    assert_pairs(cube, None, values, vectors, spectrum[:7])
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(7), atol=1e-10)
    assert details.completeness == (kstepex.Certainty.BOUNDED, 1e-3)


def test_every_copy_above_a_shift_is_found():
    """A search with a budget missed a copy at about one of these shifts in ten."""
    A, spectrum = problems.grid(20, 20), np.sort(problems.grid_values(20, 20))
    for sigma in np.linspace(0.0513, 0.9871, 60):
        values, _ = eigsh(A, 2, sigma=sigma, which="LA", tol=1e-8)
        assert values == pytest.approx(spectrum[spectrum > sigma][:2])


def test_all_values_below_a_shift_take_few_solves():
    """The next value in that order is the largest one. A search that waited for it took 18,000 solves."""
    A, spectrum = problems.grid(100, 101), np.sort(problems.grid_values(100, 101))
    values, _, details = eigsh(A, 3, sigma=spectrum[2:4].mean(), which="SA", return_details=True)
    assert values == pytest.approx(spectrum[:3]) and details.products < 1000


def test_the_highest_modes_of_lumped_masses():
    """With no value below the shift, "SA" wants those farthest above it."""
    K, M = problems.lumped_column(100)
    spectrum = np.sort(1 / scipy.linalg.eigvalsh(M.toarray(), K.toarray())[-np.count_nonzero(M.diagonal()) :])
    assert eigsh(K, 5, M, sigma=0, which="SA")[0] == pytest.approx(spectrum[-5:], rel=1e-5)


def test_buckling_with_no_second_matrix_gives_vectors_orthonormal_in_the_first():
    _, vectors = eigsh(GRID, 3, sigma=0.1, mode="buckling")
    assert vectors.T @ GRID @ vectors == pytest.approx(np.eye(3), abs=1e-10)


def test_two_ends_that_meet_get_different_vectors():
    A = sp.diags(np.r_[0, np.ones(40), 2])
    assert_pairs(A, None, *eigsh(A, 6, which="BE"), np.array([0, 1, 1, 1, 1, 2]))


@pytest.mark.parametrize("kind", ["sparse", "dense"])
def test_sigma_may_be_an_eigenvalue(kind):
    A, spectrum = problems.path(60), 4 * np.sin(np.arange(60) * np.pi / 120) ** 2
    assert_pairs(A, None, *eigsh(KINDS[kind](A), 3, sigma=0), spectrum[:3])


@pytest.mark.parametrize(("keyword", "sigma"), [("Minv", None), ("OPinv", 10.0)])
def test_the_callers_inverse_is_used(keyword, sigma):
    inverse, calls = inverse_of(MASS if sigma is None else STIFFNESS - sigma * MASS), []
    counted = spla.LinearOperator(MASS.shape, lambda x: calls.append(1) or inverse @ x, dtype=float)
    values, vectors, details = eigsh(STIFFNESS, 3, MASS, sigma, return_details=True, **{keyword: counted})
    assert_pairs(STIFFNESS, MASS, values, vectors, MODES[-3:] if sigma is None else MODES[:3])
    assert len(calls) >= details.products > 0


@pytest.mark.parametrize("with_vectors", [False, True])
@pytest.mark.parametrize("sigma", [None, 0.3])
@pytest.mark.parametrize("which", ["LM", "SM", "LA", "SA", "BE"])
def test_eigsh_gives_scipys_order(which, sigma, with_vectors):
    A = sp.diags(np.linspace(-3, 3.1, 18) ** 3)
    ours, theirs = (
        f(A, 5, None, sigma, which, return_eigenvectors=with_vectors) for f in (eigsh, spla.eigsh)
    )
    np.testing.assert_allclose(*((ours[0], theirs[0]) if with_vectors else (ours, theirs)), rtol=1e-9)


@pytest.mark.parametrize("function", ["eigsh", "eigs"])
@pytest.mark.parametrize("dtype", "fdFD" if HAS_COMPLEX_SCALARS else "fd")
def test_the_dtypes_are_scipys(function, dtype):
    ours, theirs = (getattr(module, function)(GRID.astype(dtype), 2) for module in (kstepex, spla))
    assert [(array.dtype, array.shape) for array in ours] == [(array.dtype, array.shape) for array in theirs]


@pytest.mark.parametrize(
    ("which", "sigma"), [("LM", None), ("SM", None), ("LR", None), ("SR", None), ("LI", None), ("LM", -1.0)]
)
def test_eigs_gives_the_most_wanted_first(which, sigma):
    w = JACOBIAN_VALUES if sigma is None else 1 / (JACOBIAN_VALUES - sigma)
    measures = {"M": abs(w), "R": w.real, "I": abs(w.imag)}[which[1]]
    expected = JACOBIAN_VALUES[np.argsort(-measures if which[0] == "L" else measures)[:4]]
    values, vectors = eigs(JACOBIAN, 4, sigma=sigma, which=which)
    np.testing.assert_allclose(above_the_axis(values), above_the_axis(expected), rtol=1e-9)
    assert_pairs(JACOBIAN, None, values, vectors, values)


def nearest_pairs(values, sigma, k):
    """The k values of a real pencil that a complex sigma asks for, each as its member above the axis."""
    values = above_the_axis(values[np.isfinite(values)])
    return values[np.argsort(abs(values - above_the_axis(sigma)))[:k]]


@pytest.mark.parametrize("k", [1, 4, 5])
@pytest.mark.parametrize("sigma", [2.3j, 0.1 - 2j, -8 + 0.1j])
@pytest.mark.parametrize("kind", ["sparse", "dense"])
def test_a_complex_sigma_gives_a_real_matrix_conjugate_pairs(kind, sigma, k):
    values, vectors, details = eigs(KINDS[kind](JACOBIAN), k, sigma=sigma, return_details=True)
    np.testing.assert_allclose(above_the_axis(values), nearest_pairs(JACOBIAN_VALUES, sigma, k), rtol=1e-9)
    assert_pairs(JACOBIAN, None, values, vectors, values)
    assert details.method and max(details.residuals) < 1e-10


def test_a_complex_sigma_with_a_singular_m():
    A, M = problems.shear_flow(8, 10, 100)
    expected = nearest_pairs(scipy.linalg.eigvals(A.toarray(), M.toarray()), 0.8j, 4)
    values, vectors = eigs(A, 4, M, 0.8j)
    np.testing.assert_allclose(above_the_axis(values), expected, rtol=1e-8)
    assert_pairs(A, M, values, vectors, values)


@pytest.mark.parametrize("part", ["r", "i"])
def test_oppart_applies_which_to_a_part_of_the_callers_inverse(part):
    sigma, w = 0.3 + 2j, JACOBIAN_VALUES
    measures = abs(1 / (w - sigma) + (1 if part == "r" else -1) / (w - sigma.conjugate()))
    inverse = inverse_of(JACOBIAN - sigma * sp.identity(len(w)))
    values, vectors = eigs(spla.aslinearoperator(JACOBIAN), 4, sigma=sigma, OPinv=inverse, OPpart=part)
    np.testing.assert_allclose(
        above_the_axis(values), above_the_axis(w[np.argsort(-measures)[:4]]), rtol=1e-9
    )
    assert_pairs(JACOBIAN, None, values, vectors, values)


@pytest.mark.skipif(not HAS_COMPLEX_SCALARS, reason="this PETSc is real")
@pytest.mark.parametrize("sigma", [None, -5.0])
def test_a_complex_hermitian_matrix(sigma):
    H = problems.magnetic(10, 11, flux=0.05)
    values, vectors = eigsh(H, 4, sigma=sigma, which="SA" if sigma is None else "LM")
    assert values.dtype == np.float64
    assert_pairs(H, None, values, vectors, np.linalg.eigvalsh(H.toarray())[:4])


@pytest.mark.skipif(HAS_COMPLEX_SCALARS, reason="this PETSc is complex")
def test_complex_entries_in_a_real_petsc_say_how_to_get_another():
    with pytest.raises(TypeError, match=r"A is complex.*conda create.*slepc=\*=complex"):
        eigsh(GRID.astype(complex))


def test_the_details_describe_the_result():
    values, vectors, details = eigsh(STIFFNESS, 3, MASS, 0, tol=1e-4, method="arnoldi", return_details=True)
    weighted = MASS @ vectors
    residuals = np.linalg.norm(STIFFNESS @ vectors - weighted * values, axis=0) / np.linalg.norm(
        weighted, axis=0
    )
    np.testing.assert_allclose(details.residuals, residuals, rtol=1e-6, atol=1e-11)
    assert all(residuals <= 1e-4 * values) and details.method == "thick-restart Arnoldi"


def test_the_keywords_of_the_takeover_hold():
    *_, proved = eigsh(STIFFNESS, 3, MASS, 0, verify=True, return_details=True)
    *_, unchecked = eigsh(STIFFNESS, 3, MASS, 0, miss_probability=1, return_details=True)
    assert proved.completeness.certainty == kstepex.Certainty.PROVED
    assert unchecked.completeness.certainty == kstepex.Certainty.NOT_CHECKED


def test_a_start_vector_and_a_looser_tolerance_save_products():
    def products(**more):
        return eigsh(GRID, 1, miss_probability=1, return_details=True, **more)[2].products

    top = np.linalg.eigh(GRID.toarray())[1][:, -1]
    assert products(v0=top, tol=1e-8) < products(tol=1e-8) < products()


def test_the_programs_options_and_solvers_are_left_alone():
    options = PETSc.Options()
    options["eps_max_it"] = 1
    before = options.getAll()
    assert_pairs(GRID, None, *eigsh(GRID, 3, verify=True), GRID_VALUES[-3:])
    after = options.getAll()
    del options["eps_max_it"]
    assert after == before
    eps = SLEPc.EPS().create()
    eps.setType("krylovschur")
    with pytest.raises(PETSc.Error):
        kstepex.product_count(eps)


def test_no_convergence_carries_the_pairs_so_far():
    A = sp.diags(np.r_[np.linspace(0, 1, 1500), 1e3])
    with pytest.raises(spla.ArpackNoConvergence, match="1 of 3") as raised:
        eigsh(A, 3, maxiter=3, ncv=10, tol=1e-10)
    assert_pairs(A, None, raised.value.eigenvalues, raised.value.eigenvectors, np.array([1e3]), 1e-9)


def test_an_operators_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        eigsh(spla.LinearOperator(GRID.shape, lambda x: 1 / 0, dtype=float))


@pytest.mark.parametrize("A", [GRID, np.diag(np.arange(1.0, 60))], ids=["sparse", "retried as sparse"])
def test_an_interrupt_ends_a_solve_that_compares_in_python(A, monkeypatch):
    """The dense matrix is singular at sigma, so the interrupt comes in a second solve."""
    calls = []

    def rank(self, value):
        calls.append(value)
        signal.raise_signal(signal.SIGINT)
        return 0.0

    monkeypatch.setattr(Problem, "rank", rank)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts out ignoring it
    with pytest.raises(KeyboardInterrupt):
        eigsh(A, 3, sigma=1.0, which="LA")
    assert len(calls) == 2 and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("seed", range(3))
def test_sm_finds_the_middle_of_a_spectrum_that_fills_a_disc(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((150, 150)) * (rng.random((150, 150)) < 0.08)
    least = min(abs(scipy.linalg.eigvals(A)))
    assert abs(eigs(sp.csr_matrix(A), 1, which="SM")[0]) == pytest.approx([least])


def test_sm_warns_where_it_cannot_invert():
    with pytest.warns(RuntimeWarning, match="can miss values") as caught:
        eigs(spla.aslinearoperator(GRID), 1, which="SM", maxiter=10**12)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", ["sparse", "dense"])
def test_a_mass_in_small_units_is_not_taken_for_singular(kind):
    assert eigsh(STIFFNESS, 2, KINDS[kind](1e-18 * MASS))[0] == pytest.approx(1e18 * MODES[-2:])


def test_a_singular_mass_with_no_sigma_names_the_cure():
    with pytest.raises(ValueError, match="give a sigma"):
        eigsh(GRID, 2, sp.diags(np.arange(GRID.shape[0], dtype=float)))


def test_a_small_operator_is_stored_in_place_of_gmres():
    A, calls = problems.grid(7, 8), []
    counted = spla.LinearOperator(A.shape, lambda x: calls.append(1) or A @ x, dtype=float)
    values = eigsh(counted, 3, sigma=1.0, which="LA")[0]
    spectrum = np.sort(problems.grid_values(7, 8))
    assert values == pytest.approx(spectrum[spectrum > 1][:3]) and len(calls) == A.shape[0]


def test_gmres_inverts_an_operator():
    chain = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (200, 200))
    values = eigs(spla.aslinearoperator(chain), 2, sigma=0.0)[0]
    assert values == pytest.approx(4 * np.sin(np.pi * np.arange(1, 3) / 402) ** 2, rel=1e-8)


def test_an_operator_may_solve_another_problem():
    diagonal = np.arange(1.0, 9)
    nested = spla.LinearOperator((8, 8), lambda x: diagonal * x * eigsh(GRID, 1)[0][0], dtype=float)
    assert eigsh(nested, 1, tol=1e-10)[0] == pytest.approx([8 * GRID_VALUES[-1]])


def test_no_reference_to_a_matrix_is_kept():
    operator = spla.aslinearoperator(GRID)
    reference = weakref.ref(operator)
    eigsh(operator, 2)
    del operator
    gc.collect()
    assert reference() is None


WITH_NAN = GRID + sp.diags(np.r_[np.nan, np.zeros(155)])
MISTAKES = [
    ({"A": GRID[:5]}, "square"),
    ({"A": np.ones(9)}, "square"),
    ({"A": [["a"]]}, "numbers"),
    ({"A": PETSc.Mat()}, "assembled"),
    ({"M": MASS}, "M has the order 110, and A has 156"),
    *(({"A": make(WITH_NAN), "sigma": sigma}, "(?i)nan") for make in KINDS.values() for sigma in (None, 0)),
    ({"M": WITH_NAN}, "M holds NaN"),
    ({"k": 0}, "k must be"),
    ({"k": 2.5}, "k must be"),
    ({"k": 156}, "too many"),
    ({"which": "LR"}, "which must be"),
    ({"sigma": np.inf}, "finite"),
    ({"sigma": 1j}, "real"),
    ({"sigma": 1, "mode": "other"}, "mode must be"),
    ({"sigma": 0, "mode": "cayley"}, "sigma=0"),
    ({"v0": np.ones(5)}, "156 rows"),
    ({"v0": np.full(156, np.nan)}, "v0 holds NaN"),
    ({"ncv": 6}, "ncv must be"),
    ({"maxiter": 0}, "maxiter must be"),
    ({"tol": np.nan}, "tol must be"),
    ({"OPinv": GRID}, "needs a sigma"),
    ({"Minv": GRID}, "needs an M"),
    ({"method": "lanczos", "sigma": 0}, "lanczos"),
    ({"M": spla.aslinearoperator(sp.diags(np.arange(156.0)))}, "give Minv"),
    ({"method": "guess"}, "guess"),
    ({"miss_probability": 2}, "probability"),
]


@pytest.mark.parametrize(("arguments", "cause"), MISTAKES)
def test_bad_input_is_a_value_error_that_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        eigsh(**{"A": GRID, **arguments})


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'verfy'"):
        eigsh(GRID, verfy=True)

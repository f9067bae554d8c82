"""The forms of Matrix Market and PETSc binary that users have, and the faults that their files have."""

import gzip
import re
import struct

import numpy as np
import pytest
import scipy.sparse as sp

from support import oracle
from support.build import MATRICES, has_wide_indices, is_complex, refusal, solve

pytestmark = pytest.mark.sanitize
BANNER = "%%MatrixMarket matrix coordinate real general\n"
CLEAN = BANNER + "% a comment\n3 3 5\n1 1 2.5\n1 2 -1\n2 1 0.5\n2 2 4\n3 3 1e1\n"
CLEAN_MATRIX = np.array([[2.5, -1, 0], [0.5, 4, 0], [0, 0, 10]])


def write(tmp_path, contents):
    path = tmp_path / "matrix"
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return path


def assert_reads_as(path, matrix, ranks=1):
    """The eigenvectors tell a matrix from its transpose."""
    vectors = path.parent / "vectors.mtx"
    solution = solve(path, f"-eps_nev {len(matrix)} -vectors {vectors}", ranks)
    X = oracle.load.__wrapped__(str(vectors)).toarray()
    assert not oracle.fault(solution.values, np.linalg.eigvals(matrix), len(matrix))
    assert np.linalg.norm(matrix @ X - X * solution.values) < 1e-10
    return solution


def market_text(matrix, layout, field, symmetry):
    n, skipped = len(matrix), {"general": -len(matrix), "skew-symmetric": 1}.get(symmetry, 0)
    entries = [(i, j, matrix[i, j]) for j in range(n) for i in range(max(j + skipped, 0), n)]
    spell = {
        "real": "{0.real:.1f}",
        "integer": "{0.real:.0f}",
        "complex": "{0.real} {0.imag}",
        "pattern": "",
    }[field].format
    if layout == "array":
        lines = [f"{n} {n}", *(spell(value) for _, _, value in entries)]
    else:
        lines = [f"{i + 1} {j + 1} {spell(value)}" for i, j, value in entries if value]
        lines.insert(0, f"{n} {n} {len(lines)}")
    return "\n".join([f"%%MatrixMarket matrix {layout} {field} {symmetry}", *lines, ""])


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("field", ["real", "integer", "complex"])
@pytest.mark.parametrize("layout", ["coordinate", "array"])
def test_every_layout_field_and_symmetry(layout, field, symmetry, tmp_path):
    parts = np.random.default_rng(3).integers(1, 9, (2, 4, 4))
    M = parts[0] + (1j * parts[1] if field == "complex" else 0)
    matrix = {"general": M, "symmetric": M + M.T, "skew-symmetric": M - M.T, "hermitian": M + M.conj().T}[
        symmetry
    ]
    path = write(tmp_path, market_text(matrix, layout, field, symmetry))
    if field == "complex" and not is_complex():
        assert re.search("line 1: the matrix is complex, but this build has real", refusal(path))
    else:
        text = assert_reads_as(path, matrix).text
        assert ("non-Hermitian" in text) != np.array_equal(matrix, matrix.conj().T)


def test_a_pattern_is_ones(tmp_path):
    path_graph = np.eye(4, k=1) + np.eye(4, k=-1)
    assert_reads_as(
        write(tmp_path, market_text(path_graph, "coordinate", "pattern", "symmetric")), path_graph, ranks=3
    )


SPELLINGS = {
    "upper case": CLEAN.upper(),
    "one percent sign": CLEAN[1:],
    "blank and indented lines": "\n" + CLEAN.replace("\n", "\n\n \t"),
    "tabs": CLEAN.replace(" ", "\t"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN[:-1],
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "a long comment": CLEAN.replace("a comment", "é" * 5000),
    "duplicates": CLEAN.replace("3 3 5", "3 3 7") + "2 1 7\n2 1 -7\n",
    "Fortran exponents": CLEAN.replace("1e1", "1.0D+01").replace("0.5", "5.d-1"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_clean_result(spelling, tmp_path):
    assert_reads_as(write(tmp_path, SPELLINGS[spelling]), CLEAN_MATRIX)


FAULTS = {
    "rectangular": (CLEAN.replace("3 3 5", "3 4 5"), "line 3: .*not square.*3 x 4"),
    "index too large": (CLEAN.replace("2 2 4", "2 4 4"), "line 7: the column index 4 is out of range"),
    "index zero": (CLEAN.replace("1 1 2.5", "0 1 2.5"), "line 4: the row index 0 is out of range"),
    "decimal comma": (CLEAN.replace("2.5", "2,5"), "line 4: .*'2,5' has a decimal comma"),
    "too few entries": (CLEAN.replace("3 3 5", "3 3 6"), "line 8: .*truncated.*5 of 6 entries"),
    "too many entries": (CLEAN.replace("3 3 5", "3 3 4"), "line 8: .*more entries than the 4"),
    "cut in a line": (CLEAN[:-5], "line 8: .*truncated"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], ".*gzip stream is truncated"),
    "NaN": (CLEAN.replace("2.5", "nan"), "line 4: .*NaN or Inf"),
    "overflow": (CLEAN.replace("2.5", "1e999"), "line 4: .*NaN or Inf"),
    "both triangles": (CLEAN.replace("general", "symmetric"), "line 6: both triangles"),
    "no banner": (CLEAN.removeprefix(BANNER), "line 1: .*Matrix Market"),
    "empty": ("", "the file is empty"),
    "beyond any index": (BANNER + f"{10**30} {10**30} 1\n", r"line 2: .*-bit indices: the limit is \d+"),
    "beyond memory": (
        BANNER + "2000000000 2000000000 2000000000\n",
        "line 2: .*GiB of memory: the limit here is",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_name_the_file_the_line_and_the_cause(fault, tmp_path):
    contents, message = FAULTS[fault]
    path = write(tmp_path, contents)
    assert re.match(f"{re.escape(str(path))}: {message}", refusal(path, ranks=2))


def test_a_hermitian_diagonal_must_be_real(tmp_path):
    path = write(tmp_path, "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 2 1 0.5\n")
    assert re.search(
        "line 4: .*real diagonal" if is_complex() else "line 1: .*complex", refusal(path, ranks=2)
    )


def test_a_file_of_many_batches_and_a_fault_in_its_last(tmp_path):
    n = 50000
    lines = [f"{i} {i} {i * i if i == n // 2 else i}\n" for i in np.random.default_rng(0).permutation(n) + 1]
    header = BANNER + f"{n} {n} {n}\n"
    assert solve(write(tmp_path, header + "".join(lines)), ranks=3).values[0] == pytest.approx(n * n / 4)
    assert f"line {n + 2}: the value 'x'" in refusal(
        write(tmp_path, header + "".join(lines[1:]) + "1 1 x\n"), ranks=3
    )


def petsc_binary(matrix, wide):
    A, index = sp.csr_matrix(matrix), ">i8" if wide else ">i4"
    indices = np.concatenate([[1211216, *A.shape, A.nnz], np.diff(A.indptr), A.indices])
    return indices.astype(index).tobytes() + A.data.astype(">c16" if is_complex() else ">f8").tobytes()


@pytest.mark.parametrize("ranks", [1, 2])
def test_petsc_binary(ranks, tmp_path):
    wide, symmetric = has_wide_indices(), CLEAN_MATRIX + CLEAN_MATRIX.T
    whole = petsc_binary(CLEAN_MATRIX, wide)
    assert "non-Hermitian" in assert_reads_as(write(tmp_path, whole), CLEAN_MATRIX, ranks).text
    assert (
        ", Hermitian"
        in assert_reads_as(write(tmp_path, petsc_binary(symmetric, wide)), symmetric, ranks).text
    )
    assert "truncated" in refusal(write(tmp_path, whole[:-3]), ranks=ranks)
    assert "not square" in refusal(write(tmp_path, petsc_binary(CLEAN_MATRIX[:2], wide)), ranks=ranks)
    assert "-bit indices" in refusal(write(tmp_path, petsc_binary(CLEAN_MATRIX, not wide)), ranks=ranks)


@pytest.mark.parametrize(
    ("position", "value", "cause"),
    [(4, 3, "row lengths"), (4, -1, "row lengths"), (8, 3, "column"), (8, 0, "column")],
)
def test_petsc_binary_with_corrupt_indices(position, value, cause, tmp_path):
    contents = bytearray(petsc_binary(CLEAN_MATRIX, has_wide_indices()))
    index = struct.Struct(">q" if has_wide_indices() else ">i")
    index.pack_into(contents, position * index.size, value)
    assert cause in refusal(write(tmp_path, bytes(contents)), ranks=2)


def clean_form(path):
    """The file as the standard spells it, which is all that SciPy reads."""
    banner, *lines = [
        " ".join(line.lower().split()) for line in path.read_text().splitlines() if line.strip()
    ]
    body = [line.replace("d", "e") for line in lines if not line.startswith("%")]
    return "\n".join(["%%MatrixMarket " + banner.split(maxsplit=1)[1], *body, ""])


@pytest.mark.parametrize(
    "path",
    sorted({path for folder in MATRICES for path in folder.parent.glob("matrix-market-forms/*.mtx")}),
    ids=lambda path: getattr(path, "stem", ""),
)
def test_public_files_give_the_result_of_their_clean_form(path, tmp_path):
    clean = clean_form(path)
    A = oracle.load.__wrapped__(str(write(tmp_path, clean))).toarray()
    if "complex" in clean and not is_complex():
        assert "line 1: the matrix is complex" in refusal(path)
    elif A.shape[0] != A.shape[1]:
        assert "rectangular" in refusal(path)
    elif "hermitian" in clean and A.diagonal().imag.any():
        assert "real diagonal" in refusal(path)
    else:
        assert not oracle.fault(solve(path).values, np.linalg.eigvals(A), 1, tolerance=1e-6)

"""The programs of examples/clients. All but the first get the solver from PETSC_OPTIONS alone."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

from support.build import BUILD, PLUGIN, ROOT, compile_program, output_of, setting

CLIENTS = ROOT / "examples/clients"
NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"


def on_two_ranks(*command, prefixes=("",), env=None):
    options = [
        f"-dll_append {PLUGIN}",
        *(f"-{prefix}eps_type kstepex -{prefix}eps_view" for prefix in prefixes),
    ]
    text = output_of(*command, ranks=2, env={"PETSC_OPTIONS": " ".join(options), **(env or {})})
    assert len(re.findall(r"type: kstepex\n(?:.*\n)*? +restart that ran", text)) >= len(prefixes)
    return text


def built(name, tmp_path):
    return compile_program(CLIENTS / name, tmp_path / "client")


def numbers(label, text):
    return [float(number) for number in re.findall(f"{label} {NUMBER}", text)]


def test_the_c_interface(tmp_path):
    linking = [f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lkstepex"]
    text = output_of(compile_program(CLIENTS / "interface.c", tmp_path / "client", *linking), ranks=2)
    assert float(text.split()[0]) == pytest.approx(1000, rel=1e-10)


def test_vibration_modes(tmp_path):
    cosines = np.cos(np.arange(1, 5) * np.pi / 500)
    text = on_two_ranks(built("vibration.c", tmp_path), "-st_pc_type", "redundant")
    assert numbers("frequency", text) == pytest.approx(
        500 * np.sqrt(6 * (1 - cosines) / (2 + cosines)), rel=1e-9
    )


def test_a_spin_chain(tmp_path):
    energy = 1 - 1 / np.sin(np.pi / (4 * 14 + 2))  # free fermions
    assert numbers("energy", on_two_ranks(built("spin_chain.c", tmp_path))) == pytest.approx(
        [energy], rel=1e-10
    )


def test_pagerank(tmp_path):
    n = 1000
    follow = np.zeros((n, n))
    for page in range(n):
        for link in (page // 2, (3 * page + 1) % n, page * page % n):
            follow[link, page] += 1 / 3
    ranks = np.linalg.solve(np.eye(n) - 0.85 * follow, np.full(n, 0.15 / n))
    text = on_two_ranks(built("pagerank.c", tmp_path))
    assert numbers(f"page {ranks.argmax()} leads, with rank", text) == pytest.approx([ranks.max()], rel=1e-6)


def test_svd_and_pep_take_it_as_their_inner_solver(tmp_path):
    stiffest = 4 * np.sin(100 * np.pi / 202) ** 2
    program = built("inner_solver.c", tmp_path)
    text = on_two_ranks(
        program, "-pep_linear_st_pc_type", "redundant", prefixes=("svd_cross_", "pep_linear_")
    )
    assert numbers("singular value", text) == pytest.approx([np.sqrt(stiffest)], rel=1e-9)
    assert numbers("decay rate", text) == pytest.approx([stiffest / 20], rel=1e-6)
    assert numbers("frequency", text) == pytest.approx([np.sqrt(stiffest - (stiffest / 20) ** 2)], rel=1e-7)


@pytest.mark.skipif(not setting("FC"), reason="this PETSc has no Fortran")
def test_fortran(tmp_path):
    h = 0.05
    energy = scipy.linalg.eigvalsh_tridiagonal(
        2 / h**2 + (h * np.arange(-199, 200)) ** 2, np.full(398, -1 / h**2)
    )[0]
    assert numbers("energy", on_two_ranks(built("oscillator.F90", tmp_path))) == pytest.approx(
        [energy], rel=1e-9
    )


def test_slepc4py():
    folders = [
        folder
        for libdir in setting("LIBDIRS")
        for folder in (Path(libdir), Path(libdir, "python3/dist-packages"))
    ]
    if not any((folder / "slepc4py").is_dir() for folder in folders):
        pytest.skip("this SLEPc has no slepc4py")
    text = on_two_ranks(sys.executable, CLIENTS / "ring.py", env={"PYTHONPATH": ":".join(map(str, folders))})
    assert numbers("kstepex gives", text) == pytest.approx([2 + 2 * np.cos(np.pi / 101)], rel=1e-9)

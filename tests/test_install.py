"""The installed product, and the plugin's boundary with its host."""

import re
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

from support.build import (
    BUILD,
    PLUGIN,
    ROOT,
    compile_program,
    has_wide_indices,
    is_complex,
    output_of,
    run,
    setting,
    version,
)

CLIENTS = ROOT / "examples/clients"
PROGRAM_WITHOUT_SLEPC = """
#include <petscsys.h>
int main(int argc, char **argv)
{
  return PetscInitialize(&argc, &argv, NULL, NULL) || !printf("ran") || PetscFinalize();
}
"""


def make(source, *arguments):
    settings = ["BUILD=build", "CFLAGS=-O0"]
    return output_of("make", "-s", "-j2", "-C", source, *settings, *arguments, env={"MAKEFLAGS": ""})


def from_tarball(tmp_path):
    make(ROOT, "dist", f"BUILD={tmp_path}")
    with tarfile.open(next(tmp_path.glob("kstepex-*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "unpacked")
    return next((tmp_path / "unpacked").iterdir())


def from_clone(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    output_of("git", "clone", "--quiet", ROOT.as_uri(), tmp_path / "clone")
    return tmp_path / "clone"


@pytest.mark.once
@pytest.mark.long
@pytest.mark.parametrize("obtain", [from_tarball, from_clone])
def test_the_installation_works_after_the_source_is_deleted(obtain, tmp_path):
    source, prefix, outside = obtain(tmp_path), tmp_path / "prefix", tmp_path / "outside"
    advice = make(source, "install", f"PREFIX={prefix}")
    shutil.copytree(source / "examples/clients", outside)
    shutil.rmtree(source)

    assert re.search(
        r"eigenvalue 1: (1000\b|999\.99999)", output_of(prefix / "bin/kstepex-solve", "A1", ranks=2)
    )
    options = re.search(r'PETSC_OPTIONS="(.*)"', advice)[1]
    unmodified = compile_program(outside / "spin_chain.c", outside / "spin_chain")
    assert "solved by kstepex" in output_of(unmodified, "-eps_view", env={"PETSC_OPTIONS": options})

    flags = output_of(
        "pkg-config", "--cflags", "--libs", "kstepex", env={"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    )
    output_of(*setting("CC"), outside / "interface.c", "-o", outside / "linked", *flags.split())
    assert output_of(outside / "linked").startswith("1000 in")
    output_of("cmake", "-S", outside, "-B", outside / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", outside / "build", env={"MAKEFLAGS": ""})
    assert output_of(outside / "build/interface").startswith("1000 in")


@pytest.mark.once
@pytest.mark.long
def test_a_staged_installation_and_its_removal(tmp_path):
    arguments = [f"BUILD={tmp_path}/build", f"DESTDIR={tmp_path}/stage", "PREFIX=/opt/k"]
    staged, release = tmp_path / "stage/opt/k", version().split()[1]

    def files():
        return {str(path.relative_to(staged)) for path in staged.rglob("*") if not path.is_dir()}

    assert "-dll_append /opt/k/lib/libkstepex.so" in make(ROOT, "install", *arguments)
    libraries = {f"lib/libkstepex.so{suffix}" for suffix in ("", f".{release.split('.')[0]}", f".{release}")}
    shared = {"bin/kstepex-solve", "include/kstepex.h", "lib/pkgconfig/kstepex.pc", *libraries}
    kind = next((BUILD / "lib/kstepex").iterdir()).stem
    own = {f"lib/kstepex/{kind}.so", f"bin/kstepex-solve-{kind}", f"lib/pkgconfig/kstepex-{kind}.pc"}
    assert files() == shared | own

    assert str(tmp_path) not in (staged / "lib/pkgconfig/kstepex.pc").read_text()
    make(ROOT, "uninstall", *arguments)
    assert files() == set()


def test_only_the_public_interface_is_exported():
    declared = re.findall(
        r"^KSTEPEX_EXTERN [^(\[]*?(\w+)[(\[]", (ROOT / "include/kstepex.h").read_text(), re.M
    )
    exported = {line.split()[-1] for line in output_of("nm", "-D", "--defined-only", PLUGIN).splitlines()}
    assert exported == {*declared, "PetscDLLibraryRegister_kstepex"}


def debian(variant):
    folders = {
        f"{name.upper()}_DIR": Path(f"/usr/lib/{name}dir/{name}{variant}") for name in ("petsc", "slepc")
    }
    if not all(folder.is_dir() for folder in folders.values()):
        pytest.skip("Debian's SLEPc of this kind is not installed")
    return folders


def host_program(variant, source, program, package="slepc"):
    paths = {"PKG_CONFIG_PATH": ":".join(f"{folder}/lib/pkgconfig" for folder in debian(variant).values())}
    flags = output_of("pkg-config", "--cflags", "--libs", package, env=paths).split()
    output_of(*setting("CC"), source, "-o", program, *flags)
    return program


def exported_line(plugin):
    return {"PETSC_OPTIONS": f"-dll_append {plugin} -eps_type kstepex"}


@pytest.mark.parametrize("variant", ["-real", "-complex", "64-real"])
def test_a_host_of_another_kind_is_told_only_if_it_chooses_kstepex(variant, tmp_path):
    host, line = host_program(variant, CLIENTS / "pagerank.c", tmp_path / "host"), exported_line(PLUGIN)
    assert "leads" in output_of(host, "-eps_type", "krylovschur", env=line, ranks=2)
    assert "leads" in output_of(host, env={"PETSC_OPTIONS": f"-dll_append {PLUGIN} -eps_kstepex_takeover"})
    (tmp_path / "plain.c").write_text(PROGRAM_WITHOUT_SLEPC)
    assert (
        output_of(host_program(variant, tmp_path / "plain.c", tmp_path / "plain", "petsc"), env=line) == "ran"
    )

    result = run(host, env=line, ranks=2)
    scalars, bits = variant.rpartition("-")[2], 64 if variant.startswith("64") else 32
    if "SLEPc 3.18" in version() and (is_complex(), has_wide_indices()) == (scalars == "complex", bits == 64):
        assert result.returncode == 0 and "leads" in result.stdout
    else:
        message = (
            f"kstepex was built for .*, but this PETSc is version 3.18 with {scalars} scalars and {bits}-bit"
        )
        assert result.returncode != 0 and re.search(message, result.stderr), result.stderr
        assert "SEGV" not in result.stderr


@pytest.mark.once
@pytest.mark.long
def test_real_and_complex_builds_share_a_prefix(tmp_path):
    def act(target, variant):
        folders = [f"{name}={folder}" for name, folder in debian(variant).items()]
        make(ROOT, target, f"BUILD={tmp_path}/build{variant}", f"PREFIX={tmp_path}/prefix", *folders)

    def scalars_of_the_command():
        return re.search(r"(\w+) scalars", output_of(tmp_path / "prefix/bin/kstepex-solve", "--version"))[1]

    line = exported_line(tmp_path / "prefix/lib/libkstepex.so")
    hosts = {
        kind: host_program(kind, CLIENTS / "pagerank.c", tmp_path / kind) for kind in ("-real", "-complex")
    }
    for variant in hosts:
        act("install", variant)
    assert all("type: kstepex" in output_of(host, "-eps_view", env=line) for host in hosts.values())
    assert scalars_of_the_command() == "real"
    act("uninstall", "-real")
    assert "type: kstepex" in output_of(hosts["-complex"], "-eps_view", env=line)
    assert scalars_of_the_command() == "complex"


@pytest.mark.once
def test_a_host_that_hides_its_petsc_is_told_the_remedy():
    """A static PETSc calls the plugin as this does, and has no symbols to be found by."""
    result = run(
        sys.executable, "-c", f"import ctypes; exit(ctypes.CDLL('{PLUGIN}').PetscDLLibraryRegister_kstepex())"
    )
    assert result.returncode == 0 and "-rdynamic" in result.stderr

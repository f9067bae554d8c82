"""The installed product, and the plugin's boundary with its host."""

import re
import shutil
import tarfile
from pathlib import Path

import pytest

from support.build import (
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
    assert "type: kstepex" in output_of(unmodified, "-eps_view", env={"PETSC_OPTIONS": options})

    flags = output_of(
        "pkg-config", "--cflags", "--libs", "kstepex", env={"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    )
    output_of(*setting("CC"), outside / "interface.c", "-o", outside / "linked", *flags.split())
    assert output_of(outside / "linked").startswith("1000 in")
    output_of("cmake", "-S", outside, "-B", outside / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", outside / "build", env={"MAKEFLAGS": ""})
    assert output_of(outside / "build/interface").startswith("1000 in")


@pytest.mark.once
def test_a_staged_installation_and_its_removal(tmp_path):
    arguments = [f"BUILD={tmp_path}/build", f"DESTDIR={tmp_path}/stage", "PREFIX=/opt/k"]
    staged, release = tmp_path / "stage/opt/k", version().split()[1]

    def files():
        return {str(path.relative_to(staged)) for path in staged.rglob("*") if not path.is_dir()}

    assert "-dll_append /opt/k/lib/libkstepex.so" in make(ROOT, "install", *arguments)
    libraries = {f"lib/libkstepex.so{suffix}" for suffix in ("", f".{release.split('.')[0]}", f".{release}")}
    assert files() == {"bin/kstepex-solve", "include/kstepex.h", "lib/pkgconfig/kstepex.pc", *libraries}
    assert str(tmp_path) not in (staged / "lib/pkgconfig/kstepex.pc").read_text()
    make(ROOT, "uninstall", *arguments)
    assert files() == set()


def test_only_the_public_interface_is_exported():
    declared = re.findall(
        r"^KSTEPEX_EXTERN [^(\[]*?(\w+)[(\[]", (ROOT / "include/kstepex.h").read_text(), re.M
    )
    exported = {line.split()[-1] for line in output_of("nm", "-D", "--defined-only", PLUGIN).splitlines()}
    assert exported == {*declared, "PetscDLLibraryRegister_kstepex"}


@pytest.mark.parametrize("variant", ["-real", "-complex", "64-real"])
def test_a_host_of_another_kind_gets_a_message(variant, tmp_path):
    folders = [Path(f"/usr/lib/{name}dir/{name}{variant}/lib/pkgconfig") for name in ("petsc", "slepc")]
    if not all(folder.is_dir() for folder in folders):
        pytest.skip("Debian's SLEPc of this kind is not installed")
    paths = {"PKG_CONFIG_PATH": ":".join(map(str, folders))}
    release = output_of("pkg-config", "--modversion", "slepc", env=paths).rpartition(".")[0]
    flags = output_of("pkg-config", "--cflags", "--libs", "slepc", env=paths).split()
    output_of(*setting("CC"), CLIENTS / "pagerank.c", "-o", tmp_path / "host", *flags)
    differences = {
        "-bit indices": has_wide_indices() != variant.startswith("64"),
        "version": f"SLEPc {release}." not in version(),
        "scalars": is_complex() != variant.endswith("complex"),
    }
    cause = next((name for name, differs in differences.items() if differs), None)
    result = run(tmp_path / "host", "-dll_append", PLUGIN, "-eps_type", "kstepex")
    if cause:
        assert result.returncode != 0 and re.search(
            f"kstepex was built for .*{cause}.*rebuild", result.stderr
        ), result.stderr
        assert "SEGV" not in result.stderr
    else:
        assert result.returncode == 0 and "leads" in result.stdout

"""The problems, and the solvers that each is given to."""

from dataclasses import dataclass, replace

from support import oracle
from support.build import MATRICES

OURS, DEFAULT, PRIMME = "kstepex", "krylovschur", "PRIMME"
TOLERANCE = 1e-8
WHICH = {
    "LM": "",
    "LR": "-eps_largest_real",
    "SR": "-eps_smallest_real",
    "TM": "-st_type sinvert -eps_target {}",
}
ALL_PEERS = (DEFAULT, "ks, our memory", "ks, ncv 32", "arnoldi", "arpack", "gd", PRIMME)

# Each step adds one ingredient to the one before, at the default basis size.
ABLATION = {
    "no blend (γ = 0)": "-eps_kstepex_extrapolation none -eps_kstepex_fused false",
    "the paper's blend (γ = −0.75)": "-eps_kstepex_gamma -0.75 -eps_kstepex_fused false",
    "the optimal blend": "-eps_kstepex_extrapolation optimal -eps_kstepex_keep 1 -eps_kstepex_fused false",
    "kept vectors": "-eps_kstepex_extrapolation optimal -eps_kstepex_fused false",
    "fused kernels": "-eps_kstepex_extrapolation optimal",
}


def path_of(name: str) -> str | None:
    if oracle.is_generated(name):
        return name
    return next((str(path) for path in sorted(MATRICES.glob(f"{name}.mtx*"))), None) if MATRICES else None


@dataclass(frozen=True)
class Case:
    matrix: str
    which: str = "LM"
    nev: int = 1
    ranks: int = 1
    peers: tuple[str, ...] = (DEFAULT,)
    B: str = ""
    target: float = 0.0
    repeat: int = 0
    multigrid: bool = False
    quick: bool = False

    @property
    def title(self) -> str:
        pencil = f"{self.matrix}/{self.B}" if self.B else self.matrix
        wanted = f"nearest {self.target:g}" if self.which == "TM" else self.which
        shell = f", shell ×{self.repeat}" if self.repeat else ""
        return f"{pencil} {wanted}{shell}{', gamg' if self.multigrid else ''}"

    @property
    def available(self) -> bool:
        return all(path_of(name) for name in (self.matrix, self.B) if name)

    @property
    def hermitian(self) -> bool:
        if oracle.is_generated(self.matrix):
            return not self.matrix.startswith("convection")
        return oracle.is_hermitian(oracle.load(str(path_of(self.matrix))))

    def arguments(self, solver: str, our_ncv: int) -> list[str]:
        choice = {
            "ks, our memory": f"krylovschur -eps_ncv {our_ncv}",
            "ks, ncv 32": f"krylovschur -eps_ncv {max(32, self.nev + 1)}",
            "gd": "gd" if self.multigrid else "gd -st_pc_type none -bv_matmult vecs",
            **{step: f"{OURS} -eps_ncv {our_ncv} {options}" for step, options in ABLATION.items()},
        }.get(solver, solver)
        options = f"-eps_type {choice} -eps_nev {self.nev} -eps_tol {TOLERANCE} "
        options += WHICH[self.which].format(self.target)
        options += f" -repeat {self.repeat}" if self.repeat else ""
        options += " -st_type precond -st_pc_type gamg" if self.multigrid else ""
        options += " -eps_max_it 1000000" if solver != OURS else ""  # the time limit stops them instead
        return [
            str(path_of(self.matrix)),
            *(["-B", str(path_of(self.B))] if self.B else []),
            *options.split(),
        ]


def quick_cases() -> list[Case]:
    """Only the smaller problems, and the slow peers on only one of them."""
    with_every_peer = "laplacian:45x48x51 LM"
    return [
        case
        if case.multigrid or (case.title == with_every_peer and case.nev == 1)
        else replace(case, peers=tuple(peer for peer in case.peers if peer in (DEFAULT, PRIMME)))
        for case in all_cases()
        if case.quick
    ]


def all_cases() -> list[Case]:
    plane, large_plane, cube, large_cube = "316x323", "1000x1013", "45x48x51", "100x107x112"
    ablated = (*ALL_PEERS, *ABLATION)
    single = [
        Case(f"laplacian:{plane}", peers=ablated, quick=True),
        Case(f"laplacian:{plane}", "SR", peers=ALL_PEERS),
        Case(f"laplacian:{cube}", peers=ALL_PEERS, quick=True),
        Case(f"laplacian:{cube}", "SR", peers=ablated, quick=True),
        *(
            Case(f"laplacian:{grid}", which, peers=(DEFAULT, PRIMME))
            for grid in (large_cube, large_plane)
            for which in ("LM", "SR")
        ),
        Case("Kuu_rebuilt", "SR", peers=ablated, quick=True),
        Case("A1:20000", peers=ALL_PEERS, quick=True),
        Case("A1:200000", peers=(DEFAULT, PRIMME)),
        Case("tuma1", peers=ALL_PEERS, quick=True),
        Case("laplacian:100x107", "SR", repeat=10, peers=ALL_PEERS, quick=True),
        Case(f"laplacian:{plane}", "SR", repeat=10),
        Case("convection:100x107", "SR", peers=ALL_PEERS, quick=True),
        Case(f"convection:{plane}", "SR", peers=ALL_PEERS),
        Case(f"convection:{cube}", peers=ALL_PEERS, quick=True),
        Case(f"convection:{large_cube}"),
        *(Case(name, peers=ALL_PEERS, quick=True) for name in ("olm1000", "dw8192", "tols4000")),
    ]
    several = [
        Case(f"laplacian:{plane}"),
        Case(f"laplacian:{cube}", "SR", quick=True),
        Case("Kuu_rebuilt", "SR", quick=True),
        Case("tuma1"),
        Case(f"convection:{plane}"),
        Case(f"convection:{cube}", "SR", quick=True),
        *(Case(name) for name in ("olm1000", "dw8192", "tols4000")),
    ]
    easy = [
        "laplacian:11x12x13",
        "convection:11x12x13",
        "Si2",
        "1138_bus",
        "ca-CondMat",
        "Andrews",
        "Kuu_rebuilt",
        "pde900",
        "wb-cs-stanford",
    ]
    inverted = [
        Case(f"laplacian:{plane}", "TM"),
        Case("NM1A", "TM", B="NM1B", target=1e-4),
        Case("bcsstk13", "TM", B="bcsstm13"),
    ]
    return [
        *single,
        Case(f"laplacian:{plane}", ranks=2),
        Case(f"laplacian:{cube}", "SR", ranks=2, quick=True),
        Case(f"laplacian:{large_cube}", ranks=2),
        Case("Kuu_rebuilt", "SR", ranks=2, quick=True),
        Case("laplacian:100x107", "SR", repeat=10, ranks=2, quick=True),
        Case(f"convection:{cube}", ranks=2, quick=True),
        *(replace(case, nev=5, peers=ALL_PEERS if case.quick else (DEFAULT,)) for case in several),
        *(replace(case, nev=5, ranks=2) for case in [*several, Case(f"laplacian:{large_cube}", "SR")]),
        *(replace(case, nev=20, quick=False) for case in several if case.quick),
        *(Case(name, nev=nev, quick=True) for nev in (1, 5) for name in easy),
        Case("bratu3d", quick=True),
        Case("rdb3200l", "LR", quick=True),
        *(replace(case, nev=nev, quick=nev == 5) for case in inverted for nev in (1, 5, 20)),
        *(
            Case(f"laplacian:{n}x{n}", "SR", peers=("lobpcg", "gd"), multigrid=True, quick=n < 1000)
            for n in (100, 317, 1000)
        ),
    ]

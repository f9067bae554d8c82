"""Lists the benchmark's cases, and builds the command line of each solver for a case.

A peer is a solver that kstepex is compared with. operands.py explains the names of the matrices.
"""

import re
from dataclasses import dataclass, replace

from bench import operands, packages
from support.batch import number
from support.build import slepc_release

# The solvers, by their names in the tables. COLD solves each step of a study afresh, and BEST is
# Krylov-Schur with a Cholesky factor.
OURS, DEFAULT, PRIMME, UNCHECKED = "kstepex", "krylovschur", "PRIMME", "kstepex, no check"
COLD, BEST = "kstepex, cold", "ks, Cholesky"
STEPS = 20  # the solves of a study, unless the case says otherwise
# The classes of cases, in the order of the tables.
CLASSES = (
    HEAVY := "3D solids, cavities, flows and resonators of 75,000 to 150,000 rows",
    HUGE := "3D solids of 200,000 rows and more",
    PLANE := "2D meshes, shells and networks",
    WAKES := "FEniCSx: stability studies of a wake",
    ASSEMBLED := "FEniCSx: solids, cavities and flows, by MUMPS",
    INEXACT := "FEniCSx: solids, by multigrid or a single-precision factor",
    SMOOTH := "A parameter study near a target",
    ROUGH := "A study whose steps jump",
    NO_FACTOR := "A study of low states, with no factor",
    SPINS := "Many low states of spin and Hubbard chains",
    ELECTRONS := "Many low states of molecules and lattices",
    GRAPHS := "Many low modes of a graph",
    ONE_PAIR := "A ground state",
    FOUR_VECTORS := "A ground state in four vectors",
    GRIDS := "The extreme mode of a fine grid",
    GRID_PAIRS := "Five modes of a fine grid",
    INTERIOR := "States inside a spectrum, with no factor",
    VIBRATION := "Vibration modes, by MUMPS",
    ITERATIVE := "Vibration modes, by multigrid or a low-rank factor",
    INTERVALS := "Every mode in a band",
    NON_HERMITIAN := "Least stable modes, with no factor",
    TWO_SIDED := "Left vectors too",
    PENCILS := "Flow, waveguide and power-grid modes near a target",
    NO_SOLVER := "Modes near a target, with no linear solver named",
    PACKAGES := "Jobs in quimb, pyGPCCA, femwell and FEniCSx",
    EASY := "Solves of a few milliseconds",
    MULTIGRID := "A ground state, with a preconditioner",
)
TOLERANCE = 1e-8
# The options for the largest magnitudes, the largest and smallest real parts, and the nearest to a target.
WHICH = {
    "LM": "",
    "LR": "-eps_largest_real",
    "SR": "-eps_smallest_real",
    "TM": "-st_type sinvert",
}
# The further options that Case.setting names. Most choose the linear solver.
SETTINGS = {
    "": "",
    "Cholesky": "-st_pc_type cholesky -st_pc_factor_mat_solver_type {factorization} -st_mat_mumps_icntl_13 1",
    "LU": "-st_pc_type lu -st_pc_factor_mat_solver_type {factorization} -st_mat_mumps_icntl_14 300",
    "CG": "-st_ksp_type cg -st_pc_type gamg",
    "low rank": "-st_ksp_type gmres -st_pc_type cholesky -st_pc_factor_mat_solver_type mumps"
    " -st_mat_mumps_icntl_35 2 -st_mat_mumps_cntl_7 1e-3",
    "MUMPS": "-st_pc_type lu -st_pc_factor_mat_solver_type mumps -st_mat_mumps_icntl_14 100",
    "rigid modes": "-st_ksp_type cg -st_pc_type gamg",
    "single": "-st_pc_type cholesky -st_pc_factor_mat_solver_type mumps",
    "gamg": "-st_type precond -st_pc_type gamg",
    "shell ×10": "-repeat 10",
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


@dataclass(frozen=True)
class Case:
    """One problem, or one parameter study, with the solvers that it is given to."""

    matrix: str
    which: str = "LM"
    nev: int = 1
    ranks: int = 1
    group: str = GRIDS
    peers: tuple[str, ...] = (DEFAULT,)
    B: str = ""
    setting: str = ""
    quick: bool = False  # whether --quick runs it
    target: complex = 0.0
    tolerance: float = TOLERANCE
    digits: float = 1e-6  # the error allowed in a value
    complex_scalars: bool = False
    held_back: bool = False  # whether it was kept out of all tuning
    sweep: tuple[float, float] | None = None  # the first and the last value of t in the names
    last_target: complex | None = None  # that of the last step, if the target moves in a study
    steps: int = STEPS
    declared_hermitian: bool = False  # an assembled pencil is symmetric only to rounding

    @property
    def has_oracle(self) -> bool:
        """Says whether SciPy computes reference values. It would take many minutes for the largest.

        Without reference values, kstepex's values must agree with those of the first peer.
        """
        return self.group not in (HEAVY, HUGE)

    def all_steps(self) -> list["Case"]:
        """Returns a Case for each solve of a study, or this Case alone if it is no study."""
        if not self.sweep:
            return [self]
        last = self.target if self.last_target is None else self.last_target
        steps = []
        for i in range(self.steps):
            t = round(self.sweep[0] + (self.sweep[1] - self.sweep[0]) * i / (self.steps - 1), 6)
            A, B = (re.sub(r"\bt\b", f"{t:g}", name) for name in (self.matrix, self.B))
            target = self.target + (last - self.target) * i / (self.steps - 1)
            steps.append(replace(self, matrix=A, B=B, target=target, sweep=None))
        return steps

    @property
    def title(self) -> str:
        if self.group == PACKAGES:
            return self.matrix + " †" * self.held_back
        name = self.matrix.removesuffix("[0]") + ("" if self.which == "TM" else f" {self.which}")
        details = [
            "t from {} to {}".format(*self.sweep) if self.sweep else "",
            self.setting,
            f"nev {self.nev}" * (self.nev > 1),
            f"{self.ranks} ranks" * (self.ranks > 1),
            f"target {number(self.target)}" * bool(self.target),
            f"tolerance {self.tolerance}" * (self.tolerance != TOLERANCE),
        ]
        return ", ".join([name, *filter(None, details)]) + " †" * self.held_back

    @property
    def available(self) -> bool:
        if self.group == PACKAGES:
            return packages.is_installed(self.matrix)
        if self.setting == "single" and slepc_release() < (3, 25):
            return False
        return all(operands.is_available(name) for name in (self.matrix, self.B) if name)

    def interval(self) -> tuple[float, float]:
        """Returns an interval about the target that holds the nev wanted reference values and no other."""
        distances = abs(
            operands.wanted_first(self.matrix, self.B, self.which, self.nev, self.target) - self.target
        )
        radius = float(distances[self.nev - 1 : self.nev + 1].mean())
        return (self.target - radius if self.target else 0.0), self.target + radius

    def arguments(self, solver: str, our_ncv: int, factorization: str) -> list[str]:
        """Returns the arguments of bench-driver that solve this case with the solver."""
        choice = {
            OURS: f"{OURS} -eps_ncv 3" if self.group == FOUR_VECTORS else OURS,
            COLD: OURS,
            BEST: DEFAULT,
            UNCHECKED: f"{OURS} -eps_kstepex_miss_probability 1",
            "ks, our memory": f"krylovschur -eps_ncv {our_ncv}",
            "ks, ncv 32": f"krylovschur -eps_ncv {max(32, self.nev + 1)}",
            "gd": "gd" if self.group == MULTIGRID else "gd -st_pc_type none -bv_matmult vecs",
            **{step: f"{OURS} -eps_ncv {our_ncv} {options}" for step, options in ABLATION.items()},
        }.get(solver, solver)
        options = [
            f"-eps_type {choice} -eps_nev {self.nev} -eps_tol {self.tolerance}",
            WHICH[self.which] + f" -eps_target {number(self.target)}" * (self.which == "TM"),
            SETTINGS[self.setting].format(factorization=factorization),
            ""
            if solver in (OURS, UNCHECKED, COLD)
            else "-eps_max_it 1000000",  # the time limit stops them instead
        ]
        if self.group in (WAKES, SMOOTH, ROUGH, NO_FACTOR) and solver == OURS:
            options.append("-eps_kstepex_sequence")
        if solver == BEST:
            package = "cholmod" if self.group == PLANE and not self.target else "mumps"
            options[2] = f"-st_pc_type cholesky -st_pc_factor_mat_solver_type {package}"
        if self.declared_hermitian:
            options.append("-eps_gen_hermitian")
        if self.setting == "single" and solver == OURS:  # the peer needs an exact factor
            options.append("-st_ksp_type gmres -st_pc_precision single")
        if self.setting == "rigid modes":
            options.append(f"-coordinates {operands.argument_for(self.matrix.replace('[0]', '[2]'))}")
        if self.group == TWO_SIDED:
            options.append("-eps_two_sided")
        if self.group == INTERIOR:
            options[1] = f"-eps_target {self.target}"
        if self.group == INTERVALS or (self.group == INTERIOR and solver == DEFAULT):
            transformation = "sinvert" if self.group == INTERVALS else "filter"
            options[1] = "-st_type {} -eps_interval {!r},{!r}".format(transformation, *self.interval())
        second = ["-B", operands.argument_for(self.B)] if self.B else []
        return [operands.argument_for(self.matrix), *second, *" ".join(options).split()]


def smallest_of_hermitian_operators() -> list[Case]:
    counts = {
        "heisenberg(20)": (SPINS, (1, 5)),
        "hubbard(12,4,4)": (SPINS, (1, 5)),
        "anderson(50,4)": (ELECTRONS, (1, 10)),
        "Na5": (ELECTRONS, (10, 50, 200)),
        "Si5H12": (ELECTRONS, (1, 16)),
        "graph:cond-mat-2003": (GRAPHS, (10,)),
        "graph:4elt": (GRAPHS, (10, 40)),
    }
    real = [
        Case(
            name,
            "SR",
            nev,
            group=group if nev > 1 else ONE_PAIR,
            peers=(DEFAULT, PRIMME),
            quick=nev == wanted[0],
        )
        for name, (group, wanted) in counts.items()
        for nev in wanted
    ]
    return [
        *real,
        *(Case("magnetic(200,210)", "SR", nev, group=ELECTRONS, complex_scalars=True) for nev in (8, 40)),
    ]


def complex_values() -> list[Case]:
    cases = [
        Case("brusselator(100,110)", "LR", 2, quick=True),
        Case("brusselator(100,110)", "LR", 10),
        Case("af23560", "LR", 2),
        Case("e40r0100", "LM", 6, quick=True),
    ]
    return [replace(case, group=NON_HERMITIAN) for case in cases]


def near_target(name: str, target: complex, nev: int, name_B: str = "", **more) -> Case:
    """Returns a case for shift-and-invert. With no `name_B`, `name` is a call that builds A and B."""
    A, B = (name, name_B) if name_B else (f"{name}[0]", f"{name}[1]")
    return Case(A, "TM", nev, B=B, target=target, complex_scalars=isinstance(target, complex), **more)


def complex_pencils() -> list[Case]:
    cases = [
        near_target("shear_flow(80,50,200)", 0.1 + 0.8j, 4, quick=True),
        near_target("shear_flow(80,50,200)", 0.1 + 0.8j, 20),
        near_target("shear_flow(160,100,400)", 0.1 + 0.8j, 8),
        near_target("waveguide(140,120)", 40 + 1j, 10, quick=True),
        near_target("waveguide(260,240)", 60 + 0j, 2),
        *(near_target("bips98_606_A", 6j, nev, "bips98_606_E") for nev in (6, 30)),
        *(near_target("mhd4800a", -0.1 + 0.5j, nev, "mhd4800b", digits=1e-3) for nev in (6, 30)),
    ]
    return [replace(case, group=PENCILS, setting="LU") for case in cases]


def vibration() -> list[Case]:
    solid, membrane = "solid((60,12,9),(5,1,.7),clamped=True)", "membrane(200,210)"
    cases = [
        near_target(solid, 0.0, 10, quick=True),
        near_target(solid, 0.0, 60),
        near_target(membrane, 0.0, 10, quick=True),
        near_target(membrane, 0.0, 40),
        near_target(membrane, 0.0, 20, tolerance=1e-14),
        near_target("bcsstk25", 0.0, 20, "bcsstm25", quick=True),
        near_target("rail_20209_K", 0.0, 20, "rail_20209_M"),
    ]
    return [replace(case, group=VIBRATION, setting="Cholesky") for case in cases]


def no_solver_named() -> list[Case]:
    """Lists cases that name no linear solver.

    There are no flows among them: Krylov-Schur gets PETSc's own LU, which does not pivot and fails on those.
    """
    cases = [
        near_target("solid((50,8,7),(6,1,.7),clamped=True)", 0.0, 10, quick=True),
        near_target("membrane(230,250)", 0.0, 20),
        near_target("membrane(230,250)", 3000.0, 10),
        near_target("bcsstk25", 0.0, 20, "bcsstm25"),
        near_target("rail_20209_K", 0.0, 20, "rail_20209_M"),
        near_target("waveguide(140,120)", 40 + 1j, 10, quick=True),
        near_target("waveguide(260,240)", 60 + 0j, 2),
        near_target("mhd4800a", -0.1 + 0.5j, 6, "mhd4800b", digits=1e-3),
    ]
    return [replace(case, group=NO_SOLVER) for case in cases]


def two_sided_and_interior() -> list[Case]:
    """Lists cases that ask for left vectors, for an interval, or for interior values with no factor.

    For the interior values, Krylov-Schur is told the interval that holds them, which its STFILTER needs.
    """
    solid, membrane = "solid((50,8,7),(6,1,.7),clamped=True)", "membrane(120,130)"
    return [
        near_target("shear_flow(80,50,200)", 0.1 + 0.8j, 4, group=TWO_SIDED, setting="LU", quick=True),
        Case("brusselator(100,110)", "LR", 2, group=TWO_SIDED, quick=True),
        Case("convection:120x127", "SR", 3, group=TWO_SIDED),
        *(
            near_target(name, 0.0, nev, group=INTERVALS, setting="Cholesky", quick=nev == 50)
            for name, nev in ((solid, 50), (solid, 200), (membrane, 100), (membrane, 500))
        ),
        Case("heisenberg(14,3.0)", "TM", 20, group=INTERIOR, target=0.1, quick=True),
        Case("anderson(20,16.5)", "TM", 20, group=INTERIOR, target=0.5),
    ]


def grids() -> list[Case]:
    plane, cube = "laplacian:200x211", "laplacian:45x48x51"
    return [
        Case(plane, "SR", peers=(*ALL_PEERS, *ABLATION), quick=True),
        Case(cube, "SR", peers=(*ALL_PEERS, *ABLATION), quick=True),
        Case(cube, "SR", ranks=2, quick=True),
        Case(cube, "SR", 5, group=GRID_PAIRS, peers=(DEFAULT, PRIMME)),
        Case(cube, "SR", 5, 2, group=GRID_PAIRS),
        Case(plane, "SR", 5, group=GRID_PAIRS),
        Case("laplacian:316x323"),
        Case("laplacian:100x107", "SR", setting="shell ×10", quick=True),
        Case("convection:200x211", "SR", quick=True),
        Case("convection:45x48x51", "SR", 5, group=NON_HERMITIAN),
    ]


def sequences() -> list[Case]:
    lu, cholesky = {"group": SMOOTH, "setting": "LU"}, {"group": SMOOTH, "setting": "Cholesky"}
    cold = {"group": NO_FACTOR, "peers": (DEFAULT, COLD)}
    return [
        near_target("crystal(110,t,0.3*t)", -0.1 + 0j, 8, sweep=(0.1, 3.1), quick=True, **lu),
        near_target("waveguide(140,120,0.6,t)", 70.2 + 0j, 4, sweep=(1.5, 1.6), last_target=61.7, **lu),
        near_target("shear_flow(80,50,t)", 0.1 + 0.8j, 4, sweep=(200, 276), **lu),
        near_target(
            "solid((50,8,7),(6,1,.7),True,poisson=t)", 0.0, 10, sweep=(0.25, 0.35), quick=True, **cholesky
        ),
        near_target("inclusion(42,t)", 0.0, 6, sweep=(0.2, 0.6), **cholesky),
        near_target("design(22,t)", 0.0, 6, sweep=(0, 19), group=ROUGH, setting="Cholesky"),
        Case("heisenberg(18,t)", "SR", 5, sweep=(1, 1.2), **cold),
        Case("anderson(36,t)", "SR", 10, sweep=(4, 4.4), **cold),
    ]


def assembled_by_fenicsx() -> list[Case]:
    def wake(call: str, target: complex, nev: int, **more) -> Case:
        name = f"fenicsx:wake({call})"
        study = {"group": WAKES, "setting": "LU", "sweep": (0, 9), "steps": 10}
        return near_target(f"{name}[t]", target, nev, f"{name}[10]", **study, **more)

    def hermitian(call: str, target: float, nev: int, setting: str = "LU", **more) -> Case:
        group = ASSEMBLED if setting in ("LU", "Cholesky") else INEXACT
        settings = {"group": group, "setting": setting, "declared_hermitian": True}
        return near_target(f"fenicsx:{call}", target, nev, **settings, **more)

    usual, other = "(84,40),range(36,56,2)", "(70,44),range(50,80,3),0.5"
    return [
        *(wake(usual, target, nev, quick=nev == 4) for target in (0.75j, 0.1) for nev in range(1, 7)),
        wake(other, 0.6j, 3, held_back=True),
        wake(other, 0.05, 5, held_back=True),
        hermitian("elastic_part((32,8,3))", 0.0, 12, quick=True),
        hermitian("elastic_part((48,12,5))", 0.0, 12),
        hermitian("elastic_part((24,10,4),(0.6,0.3,0.05))", 0.0, 30, "Cholesky", held_back=True),
        hermitian("maxwell_box((16,16,16))", 4.5, 6, quick=True),
        near_target("fenicsx:stirred_box((9,9,9),100)", 0.05, 6, group=ASSEMBLED, setting="LU"),
        hermitian("elastic_part((48,12,5))", 0.0, 12, "single"),
        hermitian("elastic_part((32,8,3))", 0.0, 6, "rigid modes", tolerance=1e-6, digits=1e-5),
    ]


def named_mumps() -> list[Case]:
    """Lists cases that name MUMPS's LU, as a program would, on pencils that were not used in tuning."""

    def case(group: str, name: str, target: complex, nev: int, hermitian: bool = True) -> Case:
        peers = (DEFAULT, BEST) if hermitian else (DEFAULT,)
        more = {"setting": "MUMPS", "held_back": True, "declared_hermitian": hermitian}
        return near_target(name, target, nev, group=group, peers=peers, **more)

    cases = [
        case(HEAVY, "fenicsx:elastic_part((30,14,9),(0.8,0.4,0.25))", 0.0, 10),
        case(HEAVY, "fenicsx:maxwell_box((30,22,20),(3.2,2.6,2.2))", 5.0, 8),
        case(HEAVY, "fenicsx:stirred_box((16,13,13),40)", 0.1, 4, hermitian=False),
        case(HEAVY, "solid((40,26,24),(1.6,1,.9))", 0.0, 12),
        case(HEAVY, "resonator(48,52,40)", 7.5 + 0j, 5, hermitian=False),
        case(HUGE, "solid((56,38,32),(1.8,1.2,1),True)", 0.0, 8),
        case(PLANE, "membrane(330,260)", 0.0, 12),
        case(PLANE, "membrane(240,300)", 2000.0, 8),
        case(PLANE, "solid((300,120),(5,2),True)", 0.0, 15),
        case(PLANE, "solid((110,80,1),(2,1.5,.02),True)", 0.0, 10),
        case(PLANE, "waveguide(280,250,0.7)", 58 + 0j, 6, hermitian=False),
        case(PLANE, "shear_flow(180,100,300)", 0.1 + 0.7j, 6, hermitian=False),
    ]
    return [*cases, *(replace(each, ranks=2, peers=(DEFAULT,)) for each in cases)]


def jobs() -> list[Case]:
    calls = [
        "quimb_lowest(19,1)",
        "quimb_lowest(18,5)",
        "quimb_interior(12,10)",
        "pygpcca_chain(90,4)",
        "femwell_modes(170,4)",
        "femwell_modes(80,8)",
        "femwell_study(100,2)",
        "fenicsx_bar((40,8,6),16)",
        "fenicsx_cavity(130,10)",
    ]
    return [Case(call, group=PACKAGES) for call in calls]


def held_back() -> list[Case]:
    """Lists further cases of the other classes, which were not used in tuning."""
    lu, cholesky = {"group": PENCILS, "setting": "LU"}, {"group": VIBRATION, "setting": "Cholesky"}
    cases = [
        *(
            Case(call, group=PACKAGES)
            for call in (
                "quimb_lowest(17,12)",
                "pygpcca_chain(140,3)",
                "femwell_study(70,4)",
                "fenicsx_bar((24,12,10),30)",
            )
        ),
        near_target("crystal(140,3.1,t)", -0.2 + 0j, 5, sweep=(0.1, 2.9), group=SMOOTH, setting="LU"),
        near_target(
            "waveguide(110,130,0.5,t)",
            64.0 + 0j,
            3,
            sweep=(1.55, 1.62),
            last_target=58.0,
            group=SMOOTH,
            setting="LU",
        ),
        near_target(
            "solid((24,12,10),(2,1,.9),True,poisson=t)",
            0.0,
            6,
            sweep=(0.3, 0.36),
            group=SMOOTH,
            setting="Cholesky",
        ),
        near_target("design(18,t,1)", 0.0, 10, sweep=(0, 19), group=ROUGH, setting="Cholesky"),
        Case("anderson(30,t)", "SR", 20, sweep=(8, 8.3), group=NO_FACTOR, peers=(DEFAULT, COLD)),
        near_target("shear_flow(120,40,260)", 0.05 + 0.6j, 12, **lu),
        near_target("waveguide(180,150,0.8)", 55 + 0.5j, 16, **lu),
        near_target("waveguide(90,200,0.4)", 45 + 0j, 5, **lu),
        near_target("crystal(160,2.0,0.7)", 30 + 0j, 25, **lu),
        near_target("solid((30,16,8),(3,1.5,.6),clamped=True)", 0.0, 25, **cholesky),
        near_target("solid((120,60),(4,1),clamped=True)", 0.0, 30, **cholesky),
        near_target("membrane(150,260)", 0.0, 80, **cholesky),
        near_target("membrane(170,180)", 900.0, 15, **cholesky),
        near_target("inclusion(32,1.0)", 0.0, 3, group=ITERATIVE, setting="CG"),
        Case("heisenberg(18,2.0)", "SR", 12, group=SPINS),
        Case("hubbard(11,4,6)", "SR", 8, group=SPINS),
        Case("anderson(40,10)", "SR", 60, group=ELECTRONS),
        Case("Si5H12", "SR", 40, group=ELECTRONS),
        Case("graph:4elt", "SR", 100, group=GRAPHS),
        Case("brusselator(140,90)", "LR", 6, group=NON_HERMITIAN),
        Case("convection:150x170", "SR", 8, group=NON_HERMITIAN),
        Case("laplacian:52x57x61", "SR", 5, 2, group=GRID_PAIRS),
        Case("laplacian:290x333", "SR", 5, 2, group=GRID_PAIRS),
    ]
    return [replace(case, held_back=True) for case in cases]


def all_cases() -> list[Case]:
    easy = ("laplacian:11x12x13", "convection:11x12x13", "Si2", "1138_bus", "ca-CondMat", "pde900")
    in_four = ("heisenberg(20)", "hubbard(12,4,4)", "anderson(50,4)", "laplacian:316x323")
    cases = [
        *named_mumps(),
        *assembled_by_fenicsx(),
        *jobs(),
        *sequences(),
        *complex_pencils(),
        *vibration(),
        *no_solver_named(),
        Case("laplacian:28x30x33", "TM", 10, group=ITERATIVE, setting="CG"),
        Case("laplacian:200x211", "TM", 4, group=ITERATIVE, setting="CG"),
        near_target("inclusion(36,0.4)", 0.0, 6, group=ITERATIVE, setting="CG"),
        near_target("inclusion(42,0.4)", 0.0, 6, group=ITERATIVE, setting="low rank"),
        *smallest_of_hermitian_operators(),
        *complex_values(),
        *grids(),
        *two_sided_and_interior(),
        *(Case(name, nev=nev, group=EASY, quick=True) for name in easy for nev in (1, 5)),
        *(Case(name, "SR", group=FOUR_VECTORS, quick=name == in_four[0]) for name in in_four),
        Case("laplacian:317x317", "SR", group=MULTIGRID, peers=("lobpcg", "gd"), setting="gamg", quick=True),
        *held_back(),
    ]
    return [
        replace(case, peers=(*case.peers, UNCHECKED))
        if case.nev > 1 and case.group in (VIBRATION, NON_HERMITIAN, EASY)
        else case
        for case in cases
    ]

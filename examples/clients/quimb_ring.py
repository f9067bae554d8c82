"""quimb: the lowest levels of a Heisenberg ring, which are a singlet and a whole triplet."""

import quimb

import kstepex  # noqa: F401 (the import registers the type)

SPINS, LEVELS = 10, 4

if __name__ == "__main__":
    hamiltonian = quimb.ham_heis(SPINS, cyclic=True, sparse=True)
    for level in quimb.eigvalsh(hamiltonian, k=LEVELS, backend="slepc-nompi", EPSType="kstepex"):
        print(f"eigenvalue {level:.12g}")

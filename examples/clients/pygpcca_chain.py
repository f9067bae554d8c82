"""pyGPCCA, which fixes its solver's type, on a Markov chain that lingers in three groups of states."""

import numpy as np
import pygpcca
import scipy.sparse as sp

import kstepex

kstepex.take_over()

rng = np.random.default_rng(0)
rates = sp.block_diag([rng.random((30, 30)) for _ in range(3)]) + 0.05 * sp.random(
    90, 90, 0.1, random_state=0
)
chain = sp.csr_matrix(rates / rates.sum(1))
model = pygpcca.GPCCA(chain, method="krylov").optimize(3)
for value in model.top_eigenvalues:
    print("eigenvalue", abs(value))
for value in np.sort(abs(np.linalg.eigvals(chain.toarray())))[::-1][:3]:
    print("dense", value)

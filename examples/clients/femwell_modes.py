"""femwell, which never reads PETSc's options, on the modes of a silicon strip over a range of wavelengths."""

import numpy as np
import skfem
from femwell.maxwell.waveguide import compute_modes

import kstepex

kstepex.take_over(sequence=True)

mesh = skfem.MeshTri.init_tensor(np.linspace(-1, 1, 17), np.linspace(-1, 1, 17))
basis = skfem.Basis(mesh, skfem.ElementTriP0())
x, y = mesh.p[:, mesh.t].mean(1)
permittivity = np.where((abs(x) < 0.25) & (abs(y) < 0.125), 3.48**2, 1.44**2)
for wavelength in np.linspace(1.5, 1.55, 4):
    for mode in compute_modes(basis, permittivity, wavelength=wavelength, num_modes=2, solver="slepc")[:2]:
        print("eigenvalue", (mode.k**2).real)

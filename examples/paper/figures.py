"""The paper's figures: one cycle against k, and residuals against products."""

from pathlib import Path

from matplotlib.figure import Figure

from programs import TOLERANCE, Programs, write_csv
from table import RULES

MOST_PRODUCTS = 4000
SMALLEST_SHOWN = 1e-16
BASES = {
    "arnoldi": "Arnoldi (the plugin)",
    "raw": "raw Krylov vectors, Ka = λMa",
    "orthogonalized": "Gram-Schmidt after all products",
}
QUANTITIES = {"error1": "error in λ₁ = 1", "error2": "error in λ₂ = 1 − 1/n", "residual": "residual"}
RESTARTS = {f"γ = {rule}": RULES[rule] for rule in ("0", "−0.75", "−rʲ")} | {"auto": ""}
# At k = 2 other curves lie on the one for γ = 0, so it is drawn wide enough to show from beneath.
# In a tiny basis auto runs two-pass Lanczos, and its curve is one point.
STYLES: dict[str, dict[str, object]] = {
    "γ = 0": {"linewidth": 6, "alpha": 0.4},
    "auto": {"marker": "o", "markersize": 4},
}


def plot_bases(programs: Programs, output: Path) -> None:
    rows = programs.baseline("bases")
    write_csv(output / "figure1.csv", list(rows[0]), [list(row.values()) for row in rows])
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    figure.suptitle(
        "One k-step cycle on diag(i/n), n = 1000, which has the eigenvalues that the caption states"
    )
    for axes, (column, title) in zip(figure.subplots(1, 3, sharey=True), QUANTITIES.items(), strict=True):
        for basis, label in BASES.items():
            points = [
                (int(row["k"]), max(float(row[column]), SMALLEST_SHOWN))
                for row in rows
                if row["basis"] == basis
            ]
            axes.loglog(*zip(*points, strict=True), ".-", label=label, zorder=3 if basis == "arnoldi" else 2)
        axes.set(title=title, xlabel="k", ylim=(SMALLEST_SHOWN / 2, 1e3))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower left")
    figure.savefig(output / "figure1.png", dpi=100)


def plot_residuals(programs: Programs, name: str, title: str, matrix: str, output: Path) -> None:
    powers = {
        "power": programs.power("power", matrix, MOST_PRODUCTS),
        "augmented power, as recalled": programs.power("augmented", matrix, MOST_PRODUCTS),
    }
    records: list[list[object]] = []
    figure = Figure(figsize=(13, 9.5), layout="constrained")
    figure.suptitle(f"{title}, from all ones. Each label ends with the value that its curve reached.")
    for axes, k in zip(figure.subplots(2, 2, sharey=True).flat, (2, 4, 8, 16), strict=True):
        curves = {
            label: programs.k_step(matrix, k, options, MOST_PRODUCTS // k if options else MOST_PRODUCTS)
            for label, options in RESTARTS.items()
        }
        for label, curve in (curves | powers).items():
            ending = curve.value if curve.converged else f"{curve.value}, unconverged"
            style = {"linestyle": "--"} if label in powers else STYLES.get(label, {})
            axes.semilogy(curve.products, curve.residuals, label=f"{label}: {ending}", **style)

            records += [
                [k, label, *point, curve.value] for point in zip(curve.products, curve.residuals, strict=True)
            ]
        axes.set(title=f"k = {k}", xlabel="products", ylabel="residual", xlim=(0, MOST_PRODUCTS))
        axes.set_ylim(bottom=TOLERANCE / 10, auto=None)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), fontsize="small", ncol=2, frameon=False)
    figure.axes[0].set_ylim(top=10 * max(max(curve.residuals) for curve in powers.values()))
    write_csv(output / f"residuals_{name}.csv", ["k", "method", "products", "residual", "value"], records)
    figure.savefig(output / f"residuals_{name}.png", dpi=100)

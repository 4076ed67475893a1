"""What a density test returns."""

from dataclasses import dataclass

from rdlib.methods.result import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class DensityTest(Result):
    """The jump in density, right minus left: in logs for "mccrary", in levels for "cjm"."""

    method: str
    estimate: float
    std_error: float
    statistic: float
    p_value: float
    density_left: float
    density_right: float
    h_left: float
    h_right: float
    n_left: int  # rows with positive weight
    n_right: int
    n_dropped: int
    bin_width: float | None = None  # mccrary
    notes: tuple[str, ...] = ()

    def title(self) -> str:
        authors = "McCrary" if self.method == "mccrary" else "Cattaneo, Jansson and Ma"
        return f"Density test ({authors})"

    def summary(self) -> list[tuple[str, str]]:
        jump = "Log difference" if self.method == "mccrary" else "Difference"
        lines = [
            ("Density", f"{self.density_left:.4g} left, {self.density_right:.4g} right"),
            (f"{jump} (s.e.)", f"{self.estimate:.4g} ({self.std_error:.4g})"),
            ("Statistic", f"{self.statistic:.4g}"),
            ("p-value", f"{self.p_value:.3g}"),
            ("Bandwidth", f"{self.h_left:.4g} left, {self.h_right:.4g} right"),
            ("Rows used", f"{self.n_left:,} left, {self.n_right:,} right"),
        ]
        return lines + ([("Bin width", f"{self.bin_width:.4g}")] if self.bin_width else [])

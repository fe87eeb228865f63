"""How well grades follow a folded sheet: python benchmarks/folds.py [CASE...] [--seeds N] [--picture FILE]

A sheet 24 m thick has a rich band near its roof, and is drilled across its mean plane at 40 m. Blocks are kriged and
simulated with fitted variograms, straight and with `follow`, inside the exact solid and inside one modelled from the
logs. The table has their correlation with the true grades, in the blocks that are at least half in both solids.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyvista as pv
from numpy.typing import NDArray

import pv_reserves as pvr

Array = NDArray[np.float64]

CENTRE = np.array([512_340.0, 7_012_870.0, 400.0])
SIZE = np.array([400.0, 280.0])  # across the folds, and along their axes
SPACING = 40.0
REALIZATIONS = 16


class Sheet(NamedTuple):
    seed: int = 0
    amplitude: float = 40.0  # from the mean plane to a crest
    wavelength: float = 400.0
    thickness: float = 24.0
    swell: float = 0.0  # the share by which the thickness varies
    throw: float = 0.0  # of a fault along the folds
    band: float = 8.0  # the grade that the band adds
    dip: float = 0.0
    block: tuple[float, float, float] = (5, 5, 5)

    @property
    def axes(self) -> Array:
        """Along strike, down dip and across, as rows. A dipping sheet strikes 060."""
        turn, dip = np.radians([30 if self.dip else 0, self.dip])
        along = np.array([np.cos(turn), np.sin(turn), 0])
        down = np.array([-np.sin(turn) * np.cos(dip), np.cos(turn) * np.cos(dip), -np.sin(dip)])
        return np.array([along, down, np.cross(along, down)])

    def height(self, u: Array, v: Array, level: Array | float) -> Array:
        """The height above the mean plane of a level, which is 0 at the floor and 1 at the roof."""
        middle = self.amplitude * np.sin(2 * np.pi * u / self.wavelength + self.seed) + self.throw * (u > 3)
        return middle + (level - 0.5) * self.thickness * (1 + self.swell * np.sin(u / 70 + 1) * np.cos(v / 60))

    def grades(self, points: Array) -> Array:
        """NaN outside the sheet."""
        u, v, w = ((points - CENTRE) @ self.axes.T).T
        level = (w - self.height(u, v, 0)) / (self.height(u, v, 1) - self.height(u, v, 0))
        inside = (np.abs(level - 0.5) < 0.5) & (np.abs(u) < SIZE[0] / 2) & (np.abs(v) < SIZE[1] / 2)
        rng = np.random.default_rng(self.seed)
        waves, phases = rng.normal(0, 1, (3, 40)) / [[45], [45], [0.4]], rng.uniform(0, 7, 40)
        field = np.cos(np.column_stack([u, v, level])[inside] @ waves + phases).sum(axis=1) / np.sqrt(20)
        grades = np.full(len(points), np.nan)
        grades[inside] = (2 + self.band * np.exp(-(((level[inside] - 0.75) / 0.17) ** 2))) * np.exp(0.2 * field)
        return grades

    def solid(self) -> pv.PolyData:
        u, v, level = np.meshgrid(
            np.linspace(-0.5, 0.5, 161) * SIZE[0], np.linspace(-0.5, 0.5, 29) * SIZE[1], [0.0, 1.0], indexing="ij"
        )
        solid = pv.StructuredGrid(u, v, self.height(u, v, level)).extract_surface(algorithm=None).triangulate()
        solid.points = np.asarray(solid.points, float) @ self.axes + CENTRE
        return solid

    def write_holes(self, folder: Path) -> None:
        """Holes across the mean plane, with a ring of barren ones. Assays have an error of 20%."""
        rng = np.random.default_rng(self.seed)
        way = -self.axes[2]
        azimuth, dip = np.degrees([np.arctan2(way[0], way[1]) % (2 * np.pi), np.arcsin(way[2])])
        collars, intervals = [], []
        for u0 in np.arange(-(SIZE[0] + SPACING) / 2, SIZE[0] / 2 + SPACING, SPACING):
            for v0 in np.arange(-(SIZE[1] + SPACING) / 2, SIZE[1] / 2 + SPACING, SPACING):
                u, v = np.array([u0, v0]) + rng.uniform(-5, 5, 2)
                name, collar = f"H{len(collars)}", np.array([u, v, 100]) @ self.axes + CENTRE
                roof, floor = (100 - self.height(u, v, level) for level in (1, 0))
                ore = np.linspace(roof, floor, max(round((floor - roof) / 2), 1) + 1)
                edges = np.concatenate([[0], ore, [200]])
                grades = self.grades(collar + np.outer((edges[:-1] + edges[1:]) / 2, way))
                assays = np.nan_to_num(grades, nan=0.05) * np.exp(rng.normal(-0.02, 0.2, len(grades)))
                logs = {"ROCK": np.where(np.isnan(grades), "HOST", "MS"), "ZN": assays}
                collars.append((name, *collar, 200, 0, azimuth, dip))
                intervals.append(pd.DataFrame({"HOLEID": name, "FROM": edges[:-1], "TO": edges[1:]} | logs))
        holes = pd.DataFrame(collars, columns=["HOLEID", "X", "Y", "Z", "DEPTH", "AT", "AZIMUTH", "DIP"])
        holes[["HOLEID", "X", "Y", "Z", "DEPTH"]].to_csv(folder / "collar.csv", index=False)
        holes[["HOLEID", "AT", "AZIMUTH", "DIP"]].to_csv(folder / "survey.csv", index=False)
        pd.concat(intervals).to_csv(folder / "assay.csv", index=False)

    def block_grades(self, centres: Array) -> tuple[Array, Array]:
        """The true grade of the part of each block that is in the sheet, and the share of that part."""
        offsets = (np.indices((3, 3, 6)).reshape(3, -1).T + 0.5) / (3, 3, 6) - 0.5
        grades = np.array([self.grades(centres + offset * self.block) for offset in offsets])
        count = np.isfinite(grades).sum(axis=0)
        return np.nansum(grades, axis=0) / np.maximum(count, 1), count / len(offsets)


CASES = {
    "fold": Sheet(),
    "dip_45": Sheet(dip=45),
    "dip_85": Sheet(dip=85),
    "large_blocks": Sheet(block=(10, 10, 10)),
    "low_blocks": Sheet(block=(10, 10, 2)),
    "tight": Sheet(wavelength=240),
    "swelling": Sheet(swell=0.4),
    "faulted": Sheet(throw=20),
    "thin": Sheet(thickness=2, band=0),
    "plane": Sheet(amplitude=0),
    "plane_45": Sheet(amplitude=0, dip=45),
    "plane_no_band": Sheet(amplitude=0, dip=45, band=0),
}


def estimated(sheet: Sheet, solid_kind: str) -> pv.DataSet:
    """Blocks with the truth and its four estimates."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sheet.write_holes(folder)
        holes = pvr.read_drillholes(*(folder / f"{table}.csv" for table in ("collar", "survey", "assay")))
    solid = sheet.solid() if solid_kind == "exact" else holes.reserves.model_domain(codes={"ROCK": ["MS"]})
    ore = holes["ROCK"] == "MS"
    samples = pv.PolyData(np.asarray(holes.cell_centers().points)[ore])
    samples["ZN"], samples["hole"] = holes["ZN"][ore], holes["hole"][ore]
    blocks = pvr.block_model(inside=solid, block_size=sheet.block).reserves.flag(solid)
    blocks["truth"], blocks["true_share"] = sheet.block_grades(np.asarray(blocks.cell_centers().points))
    for way, follow in (("straight", None), ("follow", solid)):
        options = {"variogram": "fit", "mask": "domain", "follow": follow}
        blocks[f"kriged {way}"] = blocks.reserves.krige(samples, "ZN", **options)["ZN_kriged"]
        simulated = blocks.reserves.simulate(samples, "ZN", realizations=REALIZATIONS, lattice="fitted", **options)
        blocks[f"simulated {way}"] = simulated["ZN_sim"].mean(axis=1)
    return blocks


ESTIMATES = [f"{method} {way}" for method in ("kriged", "simulated") for way in ("straight", "follow")]


def correlations(blocks: pv.DataSet, least_share: float) -> dict[str, float]:
    counted = (blocks["domain"] >= least_share) & (blocks["true_share"] >= least_share)
    table = pd.DataFrame({name: blocks[name][counted] for name in ("truth", *ESTIMATES)})
    return dict(table.corr()["truth"][ESTIMATES])


def errors_of_mean(blocks: pv.DataSet) -> dict[str, float]:
    true = np.average(blocks["truth"], weights=blocks["true_share"])
    known = (blocks["domain"] > 0) & np.all([np.isfinite(blocks[name]) for name in ESTIMATES], axis=0)
    return {name: np.average(blocks[name][known], weights=blocks["domain"][known]) / true - 1 for name in ESTIMATES}


def draw_section(sheet: Sheet, file: Path) -> None:
    import matplotlib.pyplot as plt

    blocks = estimated(sheet, "modelled")
    centres = np.asarray(blocks.cell_centers().points) - CENTRE
    row = (centres[:, 1] == centres[np.abs(centres[:, 1]).argmin(), 1]) & (blocks["domain"] > 0.2)
    blocks["truth"][blocks["true_share"] == 0] = np.nan
    titles = {"truth": "True grades", "kriged straight": "Kriged", "kriged follow": "Kriged with follow"}
    figure, panels = plt.subplots(len(titles), figsize=(7, 6.6), sharex=True, layout="constrained")
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        dots = panel.scatter(*centres[row].T[::2], c=blocks[name][row], marker="s", s=26, lw=0, vmin=1, vmax=11)
        panel.set(title=title, aspect="equal")
    figure.colorbar(dots, ax=panels, label="Zn (%)", shrink=0.6)
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--picture", type=Path, help="draw a section through the first case, in place of the table")
    arguments = parser.parse_args()
    cases = arguments.cases or list(CASES)
    warnings.simplefilter("ignore", pvr.DataWarning)
    if arguments.picture:
        draw_section(CASES[cases[0]], arguments.picture)
        return
    print("case, solid, mean (lowest) correlations, and errors of the mean grade:", ", ".join(ESTIMATES))
    for case in cases:
        sheet = CASES[case]
        least_share = min(0.5, sheet.thickness / sheet.block[2] / 2)
        for kind in ("exact", "modelled"):
            models = [estimated(sheet._replace(seed=seed), kind) for seed in range(arguments.seeds)]
            table = pd.DataFrame([correlations(blocks, least_share) for blocks in models])
            errors = " ".join(f"{error:+.1%}" for error in pd.DataFrame(map(errors_of_mean, models)).mean())
            figures = "  ".join(f"{table[name].mean():.3f} ({table[name].min():.3f})" for name in ESTIMATES)
            print(f"{case:14} {kind:9} {figures}  {errors}", flush=True)


if __name__ == "__main__":
    main()

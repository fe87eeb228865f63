"""How thick thin seams come out between their holes, as sheets and by signed distances.

Usage: python benchmarks/sheets.py [SEEDS] [FIRST_SEED] [FORM...]

Each seam undulates by a twentieth of the drill spacing, varies in thickness by 15%, and is met by 49 holes on a rough
pattern. Only the ore is logged. The figures are for 1,600 places between the holes, measured along the pole.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from seams import ORE, Seam, direction, frame, heights, pattern, read, tables, waves

CASES = [
    # thickness, spacing, dip, plunge of the holes, seams
    (0.3, 150, 5, 90, 1),
    (1.2, 400, 5, 90, 1),
    (2, 200, 30, 90, 1),
    (0.5, 40, 90, 50, 1),
    (0.5, 40, 70, 60, 1),
    (1.5, 300, 8, 90, 4),
    (2, 40, 60, 60, 3),
    (4, 50, 45, 90, 1),
    (10, 50, 45, 60, 1),
]


def scored(case: tuple[float, float, float, float, int], seed: int, form: str, folder: Path) -> dict[str, float]:
    thickness, spacing, dip, plunge, count = case
    rng = np.random.default_rng([seed, CASES.index(case)])
    axes = frame(rng.uniform(0, 360), dip)
    fold = waves(rng, 6 * spacing)

    def seam(number: int) -> Seam:
        swell, parting = waves(rng, 4 * spacing), waves(rng, 6 * spacing)
        return Seam(
            lambda u, v: spacing / 20 * fold(u, v) + 6 * thickness * (number + 0.1 * parting(u, v)),
            lambda u, v: thickness * np.exp(0.15 * swell(u, v)),
        )

    seams = [seam(number) for number in range(count)]
    way = direction(np.degrees(np.arctan2(*axes[0, :2])) - 90, plunge)
    holes = read(folder, *tables(seams, pattern(7, spacing, rng), axes, way, length=max(300, 2 * spacing)))
    solid = holes.reserves.model_domain(codes=ORE, form=form)
    places = pattern(40, 5 * spacing / 40)
    modelled, true = heights(solid, places, axes), sum(one.at(*places.T)[1] for one in seams)
    lowest, highest = np.quantile(modelled / true, [0.01, 0.99])
    return {"error": modelled.mean() / true.mean() - 1, "lowest": lowest, "highest": highest}


def main(seeds: range, forms: list[str]) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            for form in forms:
                table = pd.DataFrame([scored(case, seed, form, Path(folder)) for seed in seeds])
                print(
                    "{} m at {} m, dip {}, holes at {}, {} seams".format(*case),
                    f"as {form}: bias {table['error'].mean():+.1%}, worst {table['error'].abs().max():.1%},",
                    f"locally {table['lowest'].mean():.2f} to {table['highest'].mean():.2f} of the truth",
                    flush=True,
                )


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:3], *["5", "0"][len(sys.argv[1:3]) :]])
    main(range(first, first + count), sys.argv[3:] or ["sheet", "massive"])

"""W6, from a CSV file to tonnes: python benchmarks/w6.py ours|boitata FILE. end_to_end.py times the process."""

import sys

CUTOFFS = [0.5, 1.0, 1.5]
DENSITY = 2.7


def ours(file: str) -> list[float]:
    import pv_reserves as pvr

    samples = pvr.read_samples(file, length_unit="m", grade_units={"CU": "%"}).reserves.decluster("CU")
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(50, 50, 10), length_unit="m")
    blocks = blocks.reserves.simulate(samples, "CU", variogram="fit", discretization=(3, 3, 2), realizations=100)
    return blocks.reserves.grade_tonnage("CU_sim", cutoffs=CUTOFFS, density=DENSITY)["tonnes"].tolist()


def peer(file: str) -> list[float]:
    import boitata
    import numpy as np

    table = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))
    points, grades = np.ascontiguousarray(table[:, :3]), np.ascontiguousarray(table[:, 3])
    weights = np.asarray(boitata.cell_declustering(points, grades).weights)
    scores = np.asarray(boitata.NormalScore().fit(grades, weights=weights).transform(grades))
    model = boitata.Variogram.fit(boitata.experimental_variogram(points, scores, 10, 200), ["spherical", "spherical"])
    structures = [boitata.Structure("spherical", part.sill / model.sill, part.range) for part in model.structures]
    model = boitata.Variogram(structures, nugget=model.nugget / model.sill)
    nodes = boitata.BlockModel((0, 0, 0), (10 / 3, 10 / 3, 5), (150, 150, 20))
    blocks = boitata.BlockModel((0, 0, 0), (10, 10, 10), (50, 50, 10))
    search = boitata.Search(max(part.range for part in structures), max_samples=32)
    found = boitata.SGS(model, search).fit(points, grades, weights=weights)
    realizations = np.asarray(found.simulate(nodes, n=100, seed=1, blocks=blocks, keep=True).realizations)
    return [float((realizations > cutoff).mean(axis=0).sum() * 1000 * DENSITY) for cutoff in CUTOFFS]


if __name__ == "__main__":
    print(*{"ours": ours, "boitata": peer}[sys.argv[1]](sys.argv[2]))

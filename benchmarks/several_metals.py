"""Accuracy and time with several metals: python benchmarks/several_metals.py walker|transforms|time [CAMPAIGNS]

- walker: Walker Lake, with one sample in each 12 m square and U missing where V is in its lowest third. The figure is
  the error of the grade of U in the blocks above V's cutoffs. It needs PV_RESERVES_DATA, and may use boitata.
- transforms: the same error on pairs of synthetic grades, for each way to make the grades independent.
- time: cosimulate beside the separate simulations of the same grades.
"""

import importlib.util
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv
import truths
from blind import QUANTILES
from inputs import Array
from scipy.special import ndtr

import pv_reserves as pvr

REALIZATIONS = 48
PEER_REALIZATIONS = 6
"""With 48, it takes minutes for each campaign."""

Pair = tuple[Array, Array]


def errors_of(predicted: Pair, true: Pair) -> Array:
    """The percent error of the second grade where the first is above each cutoff."""
    cutoffs = np.quantile(true[0], QUANTILES)
    grades = [[second[first > cutoff].mean() for cutoff in cutoffs] for first, second in (predicted, true)]
    return 100 * (np.divide(*grades) - 1)


class TwoMetalField:
    def __init__(self, first: Array, second: Array, rng: np.random.Generator, *, selective: bool) -> None:
        sampled = truths.in_squares(rng, first.shape, 12)
        campaigns = [truths.Campaign(grades, 1.0, (5, 5, 1), sampled) for grades in (first, second)]
        self.true = (campaigns[0].true_blocks, campaigns[1].true_blocks)
        self.blocks: Any = pvr.block_model(origin=(0, 0, 0), block_size=(5, 5, 1), shape=campaigns[0].shape)
        v, u = (campaign.samples["grade"].to_numpy() for campaign in campaigns)
        samples = pv.PolyData(sampled + 0.5)
        samples["V"] = v
        samples["U"] = np.where(v <= np.quantile(v, 1 / 3), np.nan, u) if selective else u
        self.samples = samples.reserves.decluster("V", method="polygonal", blocks=self.blocks, discretization=(3, 3, 1))


def cosimulated(deposit: TwoMetalField, **options: Any) -> Pair:
    found = deposit.blocks.reserves.cosimulate(deposit.samples, ["V", "U"], realizations=REALIZATIONS, **options)
    return found["V_sim"], found["U_sim"]


def separately(deposit: TwoMetalField) -> Pair:
    simulate = deposit.blocks.reserves.simulate
    options = {"variogram": "fit", "realizations": REALIZATIONS}
    return simulate(deposit.samples, "V", **options)["V_sim"], simulate(deposit.samples, "U", seed=1, **options)[
        "U_sim"
    ]


def by_uc(deposit: TwoMetalField) -> Pair:
    found = deposit.blocks.reserves.uniform_conditioning(
        deposit.samples, "V", other_grades=["U"], variogram="fit", panel=(4, 4, 1)
    )
    return found["V_uc"], found["U_uc"]


def by_peer(deposit: TwoMetalField, transform: str = "PPMT") -> Pair:
    """boitata, with an isotropic fit of two spherical structures for each factor.

    It gets only the complete samples. Imputing the others makes its errors several times as large on selective assays.
    """
    import boitata

    points = np.array(deposit.samples.points)
    data = np.column_stack([deposit.samples["V"], deposit.samples["U"]])
    weights = np.array(deposit.samples["V_weight"])
    complete = np.isfinite(data).all(axis=1)
    factors = np.asarray(getattr(boitata, transform)().fit(data[complete]).transform(data[complete]))
    simulators = []
    for factor in factors.T:
        pairs = boitata.experimental_variogram(points[complete], factor, 8, 130, standardize=True)
        model = boitata.Variogram.fit(pairs, ["spherical", "spherical"], ranges=[(8, 300)] * 2)
        structures = [boitata.Structure("spherical", part.sill / model.sill, part.range) for part in model.structures]
        model = boitata.Variogram(structures, nugget=model.nugget / model.sill)
        simulators.append(boitata.SGS(model, boitata.Search(60, max_samples=16)))
    simulation = boitata.MultivariateSimulation(getattr(boitata, transform)(), simulators)
    simulation = simulation.fit(points[complete], data[complete], weights=weights[complete])
    nx, ny, _ = np.subtract(deposit.blocks.dimensions, 1).tolist()
    nodes = boitata.BlockModel((0, 0, 0), (1, 1, 1), (5 * nx, 5 * ny, 1))
    blocks = boitata.BlockModel((0, 0, 0), (5, 5, 1), (nx, ny, 1))
    first, second = simulation.simulate(nodes, n=PEER_REALIZATIONS, seed=1, blocks=blocks, keep=True)
    return np.transpose(first.realizations), np.transpose(second.realizations)


def walker(rng: np.random.Generator) -> TwoMetalField:
    return TwoMetalField(truths.exhaustive("V"), truths.exhaustive("U"), rng, selective=True)


def _fields(rng: np.random.Generator, *ranges: float) -> list[Array]:
    return [truths.gaussian_field(rng, (240, 240, 1), np.array([reach, reach, 1])) for reach in ranges]


def two_scales(rng: np.random.Generator) -> TwoMetalField:
    """Lognormal grades that share their long structure, and are opposed in their short one."""
    long, short = _fields(rng, 90, 4)
    return TwoMetalField(np.exp(0.7 * long + 0.5 * short), np.exp(0.7 * long - 0.4 * short), rng, selective=False)


def curved(rng: np.random.Generator) -> TwoMetalField:
    """The second grade is a random share of the first, and peaks at its middle grades."""
    first, share = _fields(rng, 60, 25)
    return TwoMetalField(np.exp(first), np.exp(first - first**2 / 2) * ndtr(share), rng, selective=False)


def compare(make: Callable[[np.random.Generator], TwoMetalField], methods: dict[str, Callable], campaigns: int) -> None:
    rows = {}
    for seed in range(campaigns):
        deposit = make(np.random.default_rng(1000 + seed))
        for name, method in methods.items():
            start = time.process_time()
            errors = errors_of(method(deposit), deposit.true)
            rows[name, seed] = {
                "error": np.abs(errors).mean(),
                "bias": errors.mean(),
                "seconds": time.process_time() - start,
            }
    groups = pd.DataFrame(rows).T.groupby(level=0, sort=False)
    table = groups.mean().assign(seconds=groups["seconds"].median(), standard_error=groups["error"].sem())
    print(f"{make.__name__}\n{table.round(1).to_string()}\n", flush=True)


def timed() -> None:
    """Three grades at 4,000 composites, on 50 x 50 x 10 blocks, with the variograms given. The best of three runs."""
    rng = np.random.default_rng(0)
    fields = [truths.gaussian_field(rng, (200, 200, 40), np.array([50, 35, 12])) for _ in range(3)]
    sampled = truths.in_squares(rng, (200, 200, 40), 20)
    samples = pv.PolyData((sampled + 0.5) * 2.5)
    grades = ["A", "B", "C"]
    for name, field in zip(grades, fields, strict=True):
        samples[name] = np.exp(0.6 * (fields[0] + field))[tuple(sampled.T)]
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(50, 50, 10))
    model = "0.1 nugget + 0.9 spherical(120, 90, 30)"
    both = ("histogram", "variogram")
    jobs = {
        "one grade": lambda: blocks.reserves.simulate(samples, "A", variogram=model),
        "one grade, uncertain": lambda: blocks.reserves.simulate(samples, "A", variogram=model, uncertain=both),
        "three, separately": lambda: [blocks.reserves.simulate(samples, name, variogram=model) for name in grades],
        "three, jointly": lambda: blocks.reserves.cosimulate(samples, grades, variograms=[model] * 3),
    }
    for name, job in jobs.items():
        print(f"{name}: {min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3)):.2f} s of processor time")


def main(what: str, campaigns: int = 10) -> None:
    warnings.simplefilter("ignore", pvr.DataWarning)
    has_peer = importlib.util.find_spec("boitata") is not None
    if what == "walker":
        methods = {"cosimulate": cosimulated, "UC": by_uc, "separately": separately}
        compare(walker, methods | ({"boitata PPMT": by_peer} if has_peer else {}), campaigns)
    elif what == "transforms":
        methods = {name: partial(cosimulated, decorrelation=name) for name in ("auto", "stepwise", "maf")}
        peers = {f"boitata {name}": partial(by_peer, transform=name) for name in ("PPMT", "PCA")}
        for make in (two_scales, curved):
            compare(make, methods | (peers if has_peer else {}), campaigns)
    else:
        timed()


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))

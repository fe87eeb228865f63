"""Random inventories and groupings, against sums that are written out."""

from dataclasses import replace
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pv_reserves.model.accounting import Inventory, Ledger, Split, account
from pv_reserves.model.arrays import Description
from pv_reserves.model.distributions import Distribution

CUTOFFS = np.array([0, 0.7, 1.5, 100])
REALIZATIONS = 7

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def inventory_of(rng):
    """Some blocks do not count. It may have another grade, and an uncertain boundary."""
    count = rng.integers(2, 40)
    counted = np.append(True, rng.random(count - 1) < 0.8)

    def distribution(name, unit, factors=None):
        grades = rng.lognormal(0, 0.7, (count, REALIZATIONS)).astype(np.float32)
        return Distribution(name, grades, counted, Description(grade=name, unit=unit, joint=True), factors=factors)

    factors = rng.uniform(0.5, 1.5, (count, REALIZATIONS)).astype(np.float32) if rng.random() < 0.5 else None
    others = (distribution("ZN", "%"),) if rng.random() < 0.5 else ()
    tonnes = rng.uniform(10, 3000, count)
    return Inventory(distribution("CU", "%", factors), np.flatnonzero(counted), tonnes, None, others, "m")


def grouping_of(rng, count):
    pit = Split(rng.uniform(-0.5, 1.5, count).clip(0, 1))
    return {"class": rng.choice(["a", "b", "c"], count), "bench": 10.0 * rng.integers(3, size=count), "pit": pit}


def ore_tonnes(inventory, share=1.0):
    """As (cutoff, block, realization)."""
    counted = inventory.tonnes * inventory.distribution.known * share
    return counted[:, None] * (inventory.distribution.grades >= CUTOFFS[:, None, None])


def metal_of_realizations(inventory, share=1.0):
    found = inventory.distribution
    factors = 1 if found.factors is None else found.factors
    return (ore_tonnes(inventory, share) * factors * found.grades).sum(axis=1) / 100


@given(generators)
def test_each_group_has_the_ore_of_its_own_ground(rng):
    inventory = inventory_of(rng)
    by = grouping_of(rng, len(inventory.tonnes))
    ledger = account(inventory, CUTOFFS, by)
    for label, bench, in_pit in product("abc", (0, 10, 20), (True, False)):
        share = (by["class"] == label) * (by["bench"] == bench) * (by["pit"].share if in_pit else 1 - by["pit"].share)
        found = ledger.where("class", label).where("bench", bench).where("pit", in_pit).columns()
        tonnes = ore_tonnes(inventory, share)
        np.testing.assert_allclose(found["tonnes"], tonnes.sum(axis=1).mean(axis=1), rtol=1e-6)
        for name, grades in zip(("metal", "ZN_metal"), (inventory.distribution, *inventory.others), strict=False):
            np.testing.assert_allclose(found[name], (tonnes * grades.grades).sum(axis=1).mean(axis=1) / 100, rtol=1e-6)
        band = np.percentile(metal_of_realizations(inventory, share), [10, 90], axis=1)
        np.testing.assert_allclose([found["metal_p10"], found["metal_p90"]], band, rtol=1e-6)


@given(generators)
def test_the_groups_add_up_to_the_whole_in_every_realization(rng):
    inventory = inventory_of(rng)
    count = len(inventory.tonnes)
    by = grouping_of(rng, count) | {"lease": Split(rng.random(count))}
    ledger, whole = account(inventory, CUTOFFS, by), account(inventory, CUTOFFS).ore
    for name in by:
        parts = [ledger.where(name, label).ore for label in ledger.labels(name)]
        for amounts, total in zip(zip(*parts, strict=True), whole, strict=True):
            np.testing.assert_allclose(sum(amounts), total, rtol=1e-6)


@given(generators)
def test_the_band_of_several_domains_is_that_of_their_summed_realizations(rng):
    inventories = [replace(inventory_of(rng), others=()) for _ in range(3)]
    found = Ledger.joined([account(one, CUTOFFS, grouping_of(rng, len(one.tonnes))) for one in inventories]).columns()
    band = np.percentile(sum(map(metal_of_realizations, inventories)), [10, 50, 90], axis=1)
    np.testing.assert_allclose([found[f"metal_p{percent}"] for percent in (10, 50, 90)], band, rtol=1e-6)
    np.testing.assert_allclose(found["tonnes"][0], sum(one.tonnes[one.rows].sum() for one in inventories))

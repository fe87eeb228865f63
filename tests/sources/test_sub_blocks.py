"""Block models whose grid is in a header, or whose sub-blocks have no sizes."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_values, assert_warnings, centres, refusal
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pv_reserves as pvr

CORNER = np.array([512_340.0, 7_512_300.0, 1200.0])
SIZE = np.array([20.0, 10.0, 5.0])
SHAPE = (5, 4, 3)
WHOLE = [(np.zeros(3), np.ones(3))]


def split(counts, low=0, size=1):
    """Equal sub-blocks, each as its lowest corner and its size."""
    step = size / np.array(counts)
    return [(low + step * index, step) for index in np.ndindex(*counts)]


def octree(rng, low=0, size=1, depth=3):
    blocks = []
    for corner, step in split((2, 2, 2), low, size):
        blocks += octree(rng, corner, step, depth - 1) if depth > 1 and rng.random() < 0.3 else [(corner, step)]
    return blocks


def seam(rng):
    """Columns that are each cut at a height of their own."""
    blocks = []
    for corner, step in split((2, 3, 1)):
        cut = rng.uniform(0.1, 0.9)
        blocks += [(corner, step * (1, 1, cut)), (corner + (0, 0, cut), step * (1, 1, 1 - cut))]
    return blocks


SPLITS = {
    "octree": octree,
    "thirds and fifths": lambda rng: split((3, 5, 2)),
    "mixed counts": lambda rng: split(rng.integers(1, 5, 3)),
    "seam": seam,
}


def model(splitting=None, angles=(0, 0, 0), share=0.5):
    """The table of a model, with each block's true volume and parent."""
    rng = np.random.default_rng(0)
    turn = Rotation.from_euler("ZXZ", np.negative(angles), degrees=True)
    rows = []
    for parent, (k, j, i) in enumerate(np.ndindex(*SHAPE[::-1])):
        for low, size in splitting(rng) if splitting and rng.random() < share else WHOLE:
            centre = CORNER + turn.apply(((i, j, k) + low + size / 2) * SIZE)
            rows.append([*centre.round(3), rng.lognormal(), rng.uniform(2, 4), (size * SIZE).prod(), parent])
    table = pd.DataFrame(rows, columns=["X", "Y", "Z", "CU", "SG", "true_volume", "parent"])
    return table.sample(frac=1, random_state=0)


def header(angles=(0, 0, 0), parent="", more=""):
    return f"""# model, final.csv
#   exported from Leapfrog Geo
#   encoding: UTF-8
#   rotation type: Leapfrog
#   azimuth: {angles[0]} degrees (rotate clockwise around the Z axis when looking down)
#   dip: {angles[1]} degrees
#   pitch: {angles[2]} degrees
#   {parent}block size: 20 10 5
#   size in {parent}blocks: 5 4 3 = 60
#   minimum corner: 512340 7512300 1200
{more}"""


@pytest.fixture
def read(tmp_path):
    def read(table, above="", **options):
        text = above + table[["X", "Y", "Z", "CU", "SG"]].to_csv(index=False, lineterminator="\n")
        (tmp_path / "a.csv").write_text(text, encoding="utf-8-sig")
        return pvr.read_block_model(tmp_path / "a.csv", length_unit="m", **options)

    return read


def assert_conserved(blocks, table):
    tonnes = table["true_volume"] * table["SG"]
    row = blocks.reserves.grade_tonnage("CU", cutoffs=0, density="SG").iloc[0]
    # Centroids are rounded to a millimetre, which is 2e-4 of a parent's height.
    assert (row["tonnes"], row["metal"]) == pytest.approx((tonnes.sum(), tonnes @ table["CU"]), rel=2e-4)


@pytest.mark.parametrize("angles", [(0, 0, 0), (120, 0, 0), (300, 25, 0), (35.5, 60, 110)])
def test_a_header_places_a_sparse_model(read, angles):
    table = model(angles=angles).query("parent in (7, 8, 33)").sort_values("parent")
    blocks = read(table, header(angles))
    assert blocks.dimensions == (6, 5, 4)
    assert_allclose(centres(blocks)[[7, 8, 33]], table[["X", "Y", "Z"]], rtol=0, atol=1e-3)
    assert_allclose(blocks["CU"][[7, 8, 33]], table["CU"])
    assert_conserved(blocks, table)
    assert_warnings(blocks)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("corner: 512340 7512300 1200", "centroid: 512345 7512290 1202.5"),
        lambda text: text.replace("20 10 5", "20,0 10,0 5,0").upper(),
        lambda text: text.replace("20 10 5", "20, 10, 5").replace("\n", ",,,,\n"),
        lambda text: text.replace("#   size in blocks: 5 4 3 = 60\n", ""),
        lambda text: text.replace("#   minimum corner: 512340 7512300 1200\n", ""),
    ],
    ids=["centroid", "decimal commas", "spreadsheet", "no counts", "no corner"],
)
def test_other_forms_of_the_header(read, edit):
    table = model(angles=(90, 0, 0))
    blocks = read(table, edit(header((90, 0, 0))))
    assert_allclose(blocks.origin, CORNER, rtol=0, atol=1e-3)
    assert_values(blocks, CU=table.sort_values("parent")["CU"])


def test_the_header_may_be_in_a_file_beside_the_table(read, tmp_path):
    (tmp_path / "a.csv.txt").write_text(header().replace("#", ""))
    assert read(model().query("parent == 7")).dimensions == (6, 5, 4)


def test_larger_blocks_than_the_headers_keep_the_tonnes(read):
    blocks = read(model(), header(), block_size=(40, 20, 5))
    assert blocks.dimensions == (4, 3, 4)
    assert_conserved(blocks, model())


@pytest.mark.parametrize(
    ("above", "message"),
    [
        (header((30, 0, 0)), "must fit the grid in its header"),
        (header().replace("5 4 3", "4 4 3"), "must fit the grid in its header"),
        (header((30, 0, 0)).replace("type: Leapfrog", "type: Vulcan"), "rotation type is 'vulcan'"),
        (header().replace("20 10 5", "20 10"), "needs 3 numbers"),
        (header().replace("20 10 5", "20 10 0"), "sizes above zero"),
    ],
)
def test_a_header_that_cannot_be_honoured_is_refused(read, above, message):
    with refusal(message):
        read(model(), above)


@pytest.mark.parametrize("azimuth", [0, 27.3, 110])
@pytest.mark.parametrize("splitting", SPLITS)
def test_sub_blocks_without_sizes_keep_their_tonnes_and_metal(read, splitting, azimuth):
    table = model(SPLITS[splitting], (azimuth, 0, 0))
    blocks = read(table, block_size=SIZE)
    assert blocks.n_cells == 60
    assert_conserved(blocks, table)
    assert_warnings(blocks, "Their sizes are inferred", "averaged into their parents")


def test_a_model_without_a_whole_block_needs_its_origin(read):
    table = model(octree, share=1)
    with refusal("give the parents' origin"):
        read(table, block_size=SIZE)
    assert_conserved(read(table, block_size=SIZE, origin=CORNER), table)


def test_an_octree_may_lack_some_sub_blocks(read):
    table = model(octree).query("CU > 0.2")
    assert_conserved(read(table, block_size=SIZE), table)


def test_a_header_tells_of_an_octree_with_fewer_levels_along_one_axis(read):
    table = model(lambda rng: split((4, 4, 2)), (40, 20, 0)).query("CU > 1")
    assert_conserved(read(table, header((40, 20, 0), "parent ", "#   sub-blocks: octree 4 4 2\n")), table)
    with refusal("do not settle their sizes"):
        read(table, header((40, 20, 0), "parent "))


@pytest.mark.parametrize("splitting", ["thirds and fifths", "mixed counts", "seam"])
def test_partly_empty_parents_are_ambiguous(read, splitting):
    with refusal("do not settle their sizes"):
        read(model(SPLITS[splitting]).query("CU > 0.5"), block_size=SIZE, origin=CORNER)


@pytest.mark.parametrize("splitting", SPLITS)
def test_a_repeated_sub_block_is_refused(read, splitting):
    table = model(SPLITS[splitting])
    with pytest.raises(pvr.InputError):
        read(pd.concat([table, table.nsmallest(1, "true_volume")]), block_size=SIZE)


def test_whole_blocks_of_another_size_are_not_taken_for_sub_blocks(read):
    with refusal("not within a parent"):
        read(model(), block_size=SIZE / 1.5, origin=CORNER)

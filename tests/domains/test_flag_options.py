"""What each option of Flag does to blocks, samples and drillholes."""

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, blocks_with, refusal, results, samples_at, write_tables

import pv_reserves as pvr

ROW = [[5, 5, 5], [15, 5, 5], [25, 5, 5]]


def box(west, east, south=-1, north=11, bottom=-1, top=11):
    return pv.Box((west, east, south, north, bottom, top))


def level(z, east=31):
    return pv.PolyData(np.array([[-1, -1, z], [east, -1, z], [east, 11, z], [-1, 11, z]], float), [4, 0, 1, 2, 3])


@pytest.mark.parametrize(("where", "shares"), [("inside", [1, 0.25, 0]), ("outside", [0, 0.75, 1])])
def test_blocks_get_their_proportion_under_the_given_name(where, shares):
    blocks = blocks_with((3, 1, 1)).reserves.flag(box(-1, 12.5), name="lode", where=where)
    assert_values(blocks, lode=shares)
    assert results(blocks) == {"open_edges": 0, "flagged": 2, "of": 3, "volume": 1000 * sum(shares)}
    assert_warnings(blocks)


def test_an_earlier_flag_multiplies_blocks_and_admits_samples():
    blocks = blocks_with((3, 1, 1), pit=[0, 0.5, 1]).reserves.flag(box(-1, 15), within="pit")
    assert_values(blocks, domain=[0, 0.25, 0])
    samples = samples_at(ROW, pit=[0, 0.5, 1]).reserves.flag(box(-1, 20), within="pit")
    assert_values(samples, domain=[0, 1, 0])
    assert samples["domain"].dtype == np.int32
    assert results(samples) == {"open_edges": 0, "flagged": 1, "of": 3}


@pytest.mark.parametrize(("resolution", "share"), [(1, 0), (2, 0.5), (4, 0.25), (10, 0.3)])
def test_a_proportion_is_the_share_of_the_rays_that_are_inside(resolution, share):
    assert_values(blocks_with((1, 1, 1)).reserves.flag(box(-1, 3), resolution=resolution), domain=[share])


def test_intervals_are_flagged_by_their_midpoints(tmp_path):
    files = write_tables(
        tmp_path,
        collar="hole,x,y,z\nA,5,5,20\n",
        survey="hole,depth,azimuth,dip\nA,0,0,-90\n",
        assay="hole,from,to,CU\nA,0,8,1\nA,8,12,1\nA,12,18,1\nA,18,26,1\n",
    )
    assert pvr.read_drillholes(*files).reserves.flag(box(0, 10)).cell_data["domain"].tolist() == [0, 1, 1, 0]


def test_excluded_ground_is_not_inside_even_where_two_shells_overlap():
    shells = box(-1, 25).append_polydata(box(5, 31, -2, 12, -2, 12))
    blocks = blocks_with((3, 1, 1)).reserves.flag(shells, excluding=box(7.5, 20, -3, 13, -3, 13))
    assert_values(blocks, domain=[0.75, 0, 1])


def test_an_excluded_part_inside_another_is_not_a_cavity():
    nested = box(-2, 20, -2, 12, -2, 12).append_polydata(box(10, 15))
    blocks, lode = blocks_with((3, 1, 1)), box(-5, 35, -5, 15, -5, 15)
    assert_values(blocks.reserves.flag(lode, excluding=nested), domain=[0, 0.5, 1])
    nested.cell_data["part"] = np.repeat([4, 7], 6)
    assert_values(blocks.reserves.flag(lode, excluding=nested), domain=[0, 0, 1])


def test_a_solid_inside_a_cavity_is_solid_again():
    shells = pv.merge([box(-1 + n, 31 - n, *[-20 + n, 30 - n] * 2) for n in (0, 6, 11)])
    assert_values(blocks_with((3, 1, 1)).reserves.flag(shells), domain=[0.5, 1, 0.5])


def test_a_wireframe_that_misses_the_data_is_warned_of():
    assert_warnings(samples_at(ROW).reserves.flag(box(50, 60), where="outside"), "Nothing of the samples is inside")


def test_a_solid_is_closed_if_at_most_15_percent_of_its_area_is_missing():
    def without_lid(height):
        solid = box(0, 10, 0, 10, 0, height)
        return solid.remove_cells([int(solid.cell_centers().points[:, 2].argmax())])

    blocks = blocks_with((1, 1, 2)).reserves.flag(without_lid(12))
    assert_values(blocks, domain=[1, 0.2])
    assert results(blocks)["open_edges"] == 4
    assert_warnings(blocks, "4 open edges. They were closed with caps, 0.15 of its area")
    with refusal("4 open edges, around 16% of the area"):
        blocks.reserves.flag(without_lid(11))


@pytest.mark.parametrize(("z", "below"), [(-50, 0), (0, 0), (4, 0.4), (10, 1), (50, 1)])
def test_a_surface_may_lie_anywhere_above_or_below_the_model(z, below):
    for where, share in (("below", below), ("above", 1 - below)):
        blocks = blocks_with((3, 1, 1)).reserves.flag(level(z), where=where)
        assert_values(blocks, domain=[share] * 3)
        assert_warnings(blocks)


@pytest.mark.parametrize(("beyond", "shares"), [("include", [0.6, 0.8, 1]), ("exclude", [0.6, 0.3, 0])])
def test_ground_beyond_a_surface_is_included_or_excluded_with_a_warning(beyond, shares):
    blocks = blocks_with((3, 1, 1)).reserves.flag(level(4, east=15), where="above", beyond=beyond)
    assert_values(blocks, domain=shares)
    assert_warnings(blocks, f"2 of the 3 places in the block model. What lies beyond it is {beyond}d.")


def test_a_surface_need_only_reach_over_the_earlier_flag():
    blocks = blocks_with((3, 1, 1), lode=[0.5, 0, 0], wider=[1, 0.5, 0])
    assert_values(blocks.reserves.flag(level(4, east=15), where="below", within="lode"), domain=[0.2, 0, 0])
    with refusal("does not reach over 1 of the 3"):
        blocks.reserves.flag(level(4, east=15), where="below", within="wider")


def test_a_surface_excludes_nothing_and_points_are_no_wireframe():
    with refusal("excluding is for solids"):
        samples_at(ROW).reserves.flag(level(4), where="below", excluding=box(0, 1))
    with refusal("The wireframe has no faces"):
        samples_at(ROW).reserves.flag(samples_at(ROW))


@pytest.mark.parametrize(("east", "warnings"), [(1_000_000, []), (1_100_000, ["good only to 0.125"])])
def test_a_wireframe_that_is_coarser_than_a_decimetre_is_warned_of(east, warnings):
    solid = box(0, east)
    solid.points = solid.points.astype(np.float32)
    assert_warnings(samples_at(ROW).reserves.flag(solid), *warnings)


def test_a_flagged_model_that_is_estimated_without_a_mask_warns():
    blocks = blocks_with((4, 1, 1)).reserves.flag(box(-1, 10))
    samples = samples_at(ROW, CU=[1.0, 2, 3])
    with pytest.warns(pvr.DataWarning, match="only 25% of it is in 'domain'"):
        blocks.reserves.krige(samples, "CU", variogram="1 spherical(50)")
    assert_warnings(blocks.reserves.krige(samples, "CU", variogram="1 spherical(50)", mask="domain"))


def test_kriging_can_name_the_ground_that_it_reached():
    blocks = blocks_with((4, 1, 1), lode=[0.5, 1, 0, 1])
    search = pvr.Search(radii=15, min_samples=1)
    samples = samples_at(ROW[:1], CU=[1.0])
    kriged = blocks.reserves.krige(
        samples, "CU", variogram="1 spherical(50)", search=search, mask="lode", estimated="e"
    )
    assert_values(kriged, e=[0.5, 1, 0, 0])


def test_intervals_can_be_flagged_by_the_codes_that_a_solid_was_modelled_from():
    holes = pvr.examples.drillholes()
    solid = holes.reserves.model_domain(codes={"rock": ["skarn"]})
    moved = solid.translate((500, 0, 0))
    assert not holes.reserves.flag(moved).cell_data["domain"].any()
    flagged = holes.reserves.flag(moved, by_codes=True).cell_data["domain"]
    assert np.array_equal(flagged, holes.cell_data["rock"] == "skarn")
    with refusal("by_codes needs a solid that model_domain made"):
        holes.reserves.flag(box(0, 10), by_codes=True)


def test_a_flag_within_the_reach_says_that_it_cannot_tell_where_in_a_block_that_lies():
    blocks = blocks_with((1, 1, 1)).reserves.flag(box(-1, 11))
    samples = samples_at([(5, 5, -100), (5, 5, -200)])
    blocks = blocks.reserves.distance_to_data(samples, max_distance=105, mask="domain")
    assert_warnings(blocks.reserves.flag(level(5), where="above", within="within_reach", name="pit"), "spread evenly")

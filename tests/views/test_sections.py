"""The geometry of sections, against areas and places that are known, and the book that draws them."""

import re

import numpy as np
import pytest
import pyvista as pv
from helpers import refusal
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_pdf import PdfPages
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.geostats.spatial.geometry import Grid, axes, turned
from pv_reserves.model.blocks import Layout
from pv_reserves.views.slicing import Series, rim_of, strike_of

UTM = np.array([512_300.0, 7_412_000, 150])


def grid_at(azimuth=0):
    return Grid(UTM, np.array([10.0, 20, 5]), (6, 4, 3), turned(azimuth))


def areas(corners):
    (ax, ay), (bx, by) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 3] - corners[:, 0]).T
    return np.abs(ax * by - ay * bx)


@given(st.sampled_from([0, 30, 90, 200]), st.sampled_from(["x", "y", "z", "plan", "north-south", 30.0, 77.0, 315.0]))
def test_a_section_cuts_the_blocks_that_it_passes_through(azimuth, direction):
    grid = grid_at(azimuth)
    series = Series.of(grid, direction, 0)
    section = series.section(series.number_at(0.4))
    cells, corners = section.blocks(Layout(grid))
    assert np.array_equal(grid.holding(section.in_world(corners.mean(axis=1))), cells)

    box = pv.Box((0, 60, 0, 80, 0, 15)).triangulate()
    box.points = grid.to_world(box.points.astype(float))
    outline = section.outline(box)
    (x, y), (next_x, next_y) = (outline - outline.mean(axis=(0, 1))).transpose(1, 2, 0)
    assert areas(corners).sum() == pytest.approx(np.abs(x * next_y - y * next_x).sum() / 2, rel=1e-6)
    lengths = [np.linalg.norm(np.diff(lines, axis=1), axis=2).sum() for lines in (rim_of(corners), outline)]
    assert lengths[0] == pytest.approx(lengths[1], rel=1e-6)


@pytest.mark.parametrize(
    ("direction", "words", "right"),
    [
        ("north-south", "Section at 512,305 E, looking west", (0, 1, 0)),
        ("east-west", "Section at 7,412,010 N, looking north", (1, 0, 0)),
        ("plan", "Plan at elevation 152.5 m", (1, 0, 0)),
        (270.0, "Section at 7,412,010 N, looking south", (-1, 0, 0)),
    ],
)
def test_a_section_says_where_it_is(direction, words, right):
    series = Series.of(grid_at(), direction, 0)
    assert series.section(0).describe(UTM, "m") == words
    assert series.right == pytest.approx(right)


def test_the_grid_lines_of_an_oblique_section_are_at_their_coordinates():
    section = Series.of(grid_at(), 120.0, 0).section(3)
    corner = section.series.on_paper(UTM)
    along, upwards = section.ticks(np.array([corner, corner + 100]), "m")
    assert len(along) >= 3
    for tick in along:
        east = section.in_world(np.array([tick.place, 0]))[0]
        assert tick.label == f"{east:,.0f} E"
    assert upwards[0] == (160, "160 m")


def test_holes_are_clipped_to_the_corridor():
    section = Series.of(grid_at(), "east-west", 0).section(1)  # It is 30 m north of the corner.
    crossing, parallel, outside = [(0, 0, 0), (60, 60, -30)], [(5, 33, 0), (5, 33, -9)], [(0, 41, 0), (0, 90, 0)]
    kept, ends = section.clipped(UTM + np.array([crossing, outside, parallel], float), 20)
    assert kept.tolist() == [2, 0]
    assert ends - UTM[[0, 2]] == pytest.approx(np.array([[(5, 0), (5, -9)], [(20, -10), (40, -20)]]))


@pytest.mark.parametrize(
    ("sizes", "angles", "strike"),
    [((300, 100, 10), (40, 0, 0), 40), ((400, 100, 10), (130, -60, 0), 40), ((100, 100, 100), (40, 0, 0), 0)],
    ids=["a long bed", "a lode that is longest down its dip", "a ball"],
)
def test_the_strike_is_found(sizes, angles, strike):
    points = np.random.default_rng(0).normal(size=(20_000, 3)) * sizes @ axes(angles)
    assert strike_of(grid_at(), UTM + points) == strike


@pytest.fixture
def results(tmp_path, no_charts):
    pvr.run_study(pvr.examples.path("study.toml"), out=tmp_path, quiet=True)
    return tmp_path


def test_the_book_has_every_section_and_bench(results, monkeypatch):
    pages = []
    save = PdfPages.savefig

    def keep(pdf, figure):
        blocks, *_ = figure.axes[0].collections
        texts = [text.get_text() for text in (*figure.texts, *figure.axes[0].texts)]
        pages.append((len(blocks.get_paths()), " | ".join(texts)))
        save(pdf, figure)

    monkeypatch.setattr(PdfPages, "savefig", keep)
    monkeypatch.setattr(pv, "Plotter", None)  # It needs no OpenGL.
    file = results / "book.pdf"
    assert pvr.write_sections(results, file, directions=["east-west", "plan"], corridor=10) == 13
    assert len(re.findall(rb"/Type /Page\b", file.read_bytes())) == 13
    assert [count for count, _ in pages] == [30] * 10 + [100] * 3
    assert "Section at 2,005 N, looking north. Drilling within 5 m on each side" in pages[0][1]
    assert "Plan at elevation 125 m" in pages[10][1]
    assert "DH" in pages[10][1]


def test_the_command_overwrites_no_book(results):
    arguments = ["sections", str(results), "--out", str(results / "book.pdf"), "--direction", "plan"]
    assert "Wrote 3 pages" in CliRunner().invoke(app, arguments).output
    assert "--overwrite" in str(CliRunner().invoke(app, arguments).exception)
    with refusal("Did you mean 'north-south'"):
        pvr.write_sections(results, results / "other.pdf", directions=["north south"])
    assert not list(results.glob("*other*"))

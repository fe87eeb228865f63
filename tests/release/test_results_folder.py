"""A whole results folder of a release: it opens, and running its study again writes the same files and figures."""

import re

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

import pv_reserves as pvr


def totals(file):
    return pd.read_csv(file).query("`class` == 'total'").reset_index(drop=True)


def test_the_explorer_gives_the_tonnes_of_its_statement(released_project, opengl):
    explorer = pvr.view(released_project / "results", show=False)
    stated = totals(released_project / "results/statement.csv").query("cutoff == 0.8").set_index("domain")
    explorer.cutoff = 0.8
    for domain in ("skarn", "halo"):
        explorer.domain = domain
        number, prefix = re.search(r"above 0.8 .*?: ([\d,.]+) ([kM]?)t at", explorer.caption).groups()
        tonnes = float(number.replace(",", "")) * {"": 1, "k": 1e3, "M": 1e6}[prefix]
        assert tonnes == float(f"{stated.loc[domain, 'tonnes']:.3g}")
    explorer.plotter.close()


def test_its_sections_are_drawn(released_project):
    blocks = pv.read(released_project / "results/blocks.vti")
    benches = np.unique(blocks.cell_centers().points[blocks["estimated"] > 0, 2])
    pages = pvr.write_sections(released_project / "results", released_project / "plans.pdf", directions=["plan"])
    assert pages == len(benches)


@pytest.mark.parametrize("file", ["blocks.vti", "blocks.csv"])
def test_its_block_models_give_its_tonnes(released_project, file):
    folder = released_project / "results/skarn"
    blocks = pvr.read_block_model(folder / file)
    table = blocks.reserves.grade_tonnage(
        "CU_equivalent_kriged", cutoffs=[0, 0.8, 1.1], density=2.8, other_grades="CU_capped_kriged"
    )
    stated = pd.read_csv(folder / "grade_tonnage.csv").query("method == 'kriging'")
    for column in ("tonnes", "metal", "CU_metal"):
        assert table[column].to_numpy() == pytest.approx(stated[column].to_numpy())


def test_its_study_replaces_it_with_the_same_files_and_figures(released_project, no_charts):
    """A few grades may round to the other side of a cutoff."""
    out = released_project / "results"
    files = (out / ".results").read_text(encoding="utf-8")
    tables = [name for name in files.split() if "statement" in name and name.endswith(".csv")]
    then = {name: totals(out / name) for name in tables}
    models = {name: pv.read(out / name) for name in files.split() if name.endswith(".vti")}
    pvr.run_study(out / "study.toml", out=out, quiet=True)
    assert (out / ".results").read_text(encoding="utf-8") == files
    for name, table in then.items():
        pd.testing.assert_frame_equal(totals(out / name), table, rtol=5e-3, atol=0.002 * ("bench" in name), obj=name)
    for name, blocks in models.items():
        assert set(pv.read(out / name).cell_data) == set(blocks.cell_data), name

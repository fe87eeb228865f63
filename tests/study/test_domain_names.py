"""A domain keeps whatever name a geologist gives it, in every output."""

import html

import pandas as pd
import pytest
from studies import written

import pv_reserves as pvr
from pv_reserves.paraview.plan import plan_of
from pv_reserves.study.commands.editing import editor_for
from pv_reserves.study.commands.pipeline import of_results
from pv_reserves.study.commands.viewing import deposit_of
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import say_nothing

NAMES = ["HW/FW", 'Veta "Ñusta" <2> & $1$.']
FOLDERS = ["HW_FW", "Veta _Ñusta_ _2_ & $1$_"]


def study_of(folder, names):
    files = {table: str(pvr.examples.path(f"{table}.csv")) for table in ("collar", "survey", "assay")}
    document = {
        "version": 3,
        "samples": files | {"composite_length": 5, "grade": "CU", "grade_unit": "%", "length_unit": "m"},
        "blocks": {"size": [10, 10, 10], "density": 2},
        "reserves": {"cutoffs": [0, 0.7], "methods": ["kriging"]},
        "variograms": {"grade": "0.02 nugget + 0.14 spherical(60, 60, 30)"},
        "solid": {"resolution": 4},
        "export": {"blocks": ["csv"]},
        "domains": [
            {"name": name, "codes": {"rock": rock}} for name, rock in zip(names, ("skarn", "marble"), strict=True)
        ],
    }
    return written(folder, document)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    pvr.run_study(study_of(folder, NAMES), out=folder / "out", quiet=True)
    return folder / "out"


def test_the_tables_and_the_report_have_the_names(out):
    assert set(pd.read_csv(out / "statement.csv")["domain"]) == {*NAMES, "total"}
    assert [domain.name for domain in read_study(out / "study.toml").domains] == NAMES
    for file in ("blocks.csv", *(path.name for path in out.glob("blocks.vt?"))):
        assert {f"{name}_proportion" for name in NAMES} <= set(pvr.read_block_model(out / file).cell_data)
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "<2>" not in report and NAMES[1] in html.unescape(report)
    sheet = pytest.importorskip("openpyxl").load_workbook(out / "statement.xlsx")["Statement"]
    assert set(NAMES) <= {cell.value for cell in sheet["A"]}


@pytest.mark.parametrize(
    ("library", "suffix", "layers"), [("omf", "omf", NAMES), ("ezdxf", "dxf", ["HW_FW", "Veta _Ñusta_ _2_ & $1$."])]
)
def test_mine_software_shows_a_solid_under_its_name(out, library, suffix, layers):
    pytest.importorskip(library)
    for folder, layer in zip(FOLDERS, layers, strict=True):
        solid = pvr.read_wireframe(out / folder / f"solid.{suffix}#{layer}")
        assert solid.n_cells > 0


def test_the_commands_find_the_domains(out):
    assert deposit_of(out)[0].domains == NAMES
    assert list(plan_of(of_results(out))["charts"]) == NAMES
    assert pvr.write_sections(out, out.parent / "sections.pdf", directions=["plan"]) > 0
    assert list(editor_for(out.parent / "study.toml", say_nothing)._all) == [f"{name}: CU" for name in NAMES]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["Zone 1", "Zone 1 "], "2 domains are called 'Zone 1'"),
        (["ore", "Total"], "'Total' stands for all the domains"),
        (["ore", " "], "this is empty"),
    ],
)
def test_a_name_must_tell_its_rows_apart(tmp_path, names, words):
    with pytest.raises(pvr.InputError, match=words):
        read_study(study_of(tmp_path, names))


def test_a_name_is_one_line_of_text(tmp_path):
    assert [domain.name for domain in read_study(study_of(tmp_path, [100, "Main\nlode"])).domains] == [
        "100",
        "Main lode",
    ]

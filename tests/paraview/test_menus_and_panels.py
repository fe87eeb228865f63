"""What the plugin offers in its menus and panels. These tests need no ParaView."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import samples_at

import pv_reserves as pvr
from pv_reserves.filters._core.base import AbortedError
from pv_reserves.filters._core.blocks import GHOSTS, Blocks
from pv_reserves.filters._core.parameters import REQUIRED
from pv_reserves.filters._core.samples import AnyData, Samples
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.paraview import arrays, charts, proxies
from pv_reserves.paraview.generator import plugin_xml
from pv_reserves.paraview.panel import entries_of
from pv_reserves.paraview.starting import starting_values

MODEL = "0.1 nugget + 0.9 spherical(60, 60, 30)"
PLUGIN = ElementTree.fromstring(plugin_xml())


def hosted(name, data, **parameters):
    """Run a filter as ParaView does, through the fields of its panel."""
    one = getattr(proxies, name)()
    one._panel |= proxies.properties_for(getattr(pvr.filters, name), parameters)
    for port, dataset in enumerate(data):
        one.SetInputDataObject(port, dataset)
    return one


def output_of(one):
    one.Update()
    return one.GetOutputDataObject(0)


@pytest.fixture(scope="module")
def flagged():
    return pvr.examples.blocks().reserves.flag(pvr.examples.path("lens.obj"))


def test_the_plugin_has_every_filter():
    classes = [proxy.get("class").split(".") for proxy in PLUGIN.iter("SourceProxy")]
    assert {parts[-1] for parts in classes if parts[-2] == "proxies"} == set(pvr.filters.__all__)


def test_the_menus_sort_in_the_order_of_the_work():
    menu = {proxy.get("label"): proxy.find("Hints/ShowInMenu").get("category") for proxy in PLUGIN.iter("SourceProxy")}
    work = ("Composite", "Flag By Wireframe", "Decluster", "Fit Variogram", "Krige", "Simulate", "Swath", "Localize")
    places = [menu[label] for label in work]
    assert places == sorted(set(places))


def test_every_three_numbers_are_labelled():
    for proxy in PLUGIN.iter("SourceProxy"):
        headings = {one.get("name"): group.get("label") for group in proxy.iter("PropertyGroup") for one in group}
        for field in proxy.findall("*[@number_of_elements='3']"):
            if field.get("repeat_command"):
                continue  # This is a list that happens to start with three values.
            is_labelled = len(field.findall(".//ComponentLabel")) == 3 or "X, Y and Z" in headings[field.get("name")]
            assert is_labelled or proxy.get("name") == "ReservesRegion", (proxy.get("name"), field.get("name"))


@pytest.mark.parametrize("name", pvr.filters.__all__)
def test_an_untouched_panel_means_the_filters_defaults(name):
    kind = getattr(pvr.filters, name)
    one, parameters = getattr(proxies, name)(), kind.parameters()
    for key, entry in entries_of(kind).items():
        value = entry.value(*(one._panel[field.name] for field in entry.fields))
        starts_as_fit = key == "variogram" and any(port.name == "fitted" for port in kind.inputs)
        if parameters[key].default is not REQUIRED and not starts_as_fit:
            assert (value and parameters[key].convert(value)) == parameters[key].default, key


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("Simulate", {"variogram": MODEL, "discretization": (3, 2, 1), "uncertain": ("histogram",), "seed": 7}),
        ("Krige", {"search": pvr.Search(radii=(90, 60, 20), angles=(30, -10, 5), max_per_hole=3, passes=(1, 2))}),
        ("BlockModel", {"origin": (512345.25, 7123456.5, -20), "block_size": (10, 5, 2.5), "shape": (4, 5, 6)}),
        ("Localize", {"panel": (5, 4, 2)}),
        ("Localize", {"panel": "stope"}),
        ("GradeTonnage", {"density": 2.85, "cutoffs": (0, 0.35)}),
        ("GradeTonnage", {"density": "SG"}),
        ("ModelDomain", {"codes": {"rock": ["Fresh skarn", "MS"]}}),
        ("ModelDomain", {"shell": {"CU": 0.3}}),
        ("ReadDrillholes", {"grade_units": {"CU": "%", "AU": "g/t"}, "negatives": {"*": "missing", "LOI": "keep"}}),
    ],
)
def test_a_panel_means_the_parameters_that_it_was_filled_from(name, given):
    kind = getattr(pvr.filters, name)
    for key, value in given.items():
        parameter, entry = kind.parameters()[key], entries_of(kind)[key]
        meant = parameter.convert(value)
        assert parameter.convert(entry.value(*entry.shown(meant))) == meant


def test_a_grade_is_offered_without_its_weights():
    samples = pvr.examples.drillholes().reserves.composite(length=5).reserves.decluster("AU")
    assert arrays.offered("Krige", "grade", Samples(samples)) == ["AU", "CU"]
    scored = Samples(samples.reserves.normal_scores("AU"))
    assert arrays.offered("Simulate", "grade", scored)[0] == "AU"
    assert arrays.offered("FitVariogram", "grade", scored)[0] == "AU_ns"


def test_lists_start_on_what_the_step_before_worked_on_without_a_history(flagged):
    def offered(kind, parameter, data):
        data = AnyData.wrap(data, print)
        data.metadata["history"] = []
        return arrays.offered(kind, parameter, data)

    samples = pvr.examples.drillholes().reserves.composite(length=5, domain="rock")
    assert offered("Select", "array", samples)[0] == "rock"
    assert offered("Krige", "grade", samples.reserves.top_cut("AU", cap=1))[0] == "AU_capped"
    checked = samples.reserves.cross_validate("AU", variogram=MODEL)
    assert offered("Krige", "grade", checked) == ["AU", "CU"]
    assert offered("ConditionalBias", "estimate", checked)[0] == "AU_cv"

    kriged = flagged.reserves.krige(samples, "CU", variogram=MODEL, other_grades="AU", mask="domain", estimated="seen")
    assert offered("GradeTonnage", "array", kriged) == ["CU_kriged", "AU_kriged", "CU_true"]
    assert offered("Simulate", "mask", kriged) == ["seen", "domain"]
    simulated = kriged.reserves.cosimulate(samples, ["CU", "AU"], variograms=MODEL, realizations=2, mask="seen")
    assert offered("GradeTonnage", "array", simulated)[0] == "CU_sim"
    assert offered("Localize", "array", simulated.reserves.ore_probability("AU_sim", cutoff=1))[0] == "AU_sim"
    valued = simulated.reserves.metal_value(
        ["CU_sim", "AU_sim"], prices=["9000/t", "2400/oz"], grade_units=["%", "g/t"]
    )
    assert offered("GradeTonnage", "array", valued)[0] == "NSR_sim"


def test_arrays_without_descriptions_are_told_by_their_names():
    names = ("CU", "CU_weight", "CU_length", "AU_grade", "from")
    samples = samples_at(np.eye(3), **dict.fromkeys(names, np.array([0.5, 1.5, 2.5])))
    assert arrays.offered("Krige", "grade", Samples(samples)) == ["CU", "AU_grade"]


def test_the_proxies_that_make_blocks_stand_together_and_keep_their_inputs():
    def proxy(name):
        return PLUGIN.find(f".//SourceProxy[@name='Reserves{name}']")

    def ports(name):
        return {port.get("name"): port.get("port_index") for port in proxy(name).iter("InputProperty")}

    assert (ports("BlockModel"), ports("BlockModelAround")) == ({}, {"Input": "0"})
    assert ports("BlockModelInside") == {"Input": "1", "Around": "0"}
    names = ("BlockModelAround", "BlockModelInside", "ToSparse", "ToDense", "Flag")
    assert len({proxy(name).find("Hints/ShowInMenu").get("category") for name in names}) == 1


@pytest.mark.parametrize(
    ("name", "parameters", "whole", "shown"),
    [
        ("Simulate", {"realizations": 8}, "CU_sim", "CU_sim_r1"),
        ("UniformConditioning", {"panel": (2, 2, 1)}, "CU_uc", "CU_uc_mean"),
    ],
)
def test_an_array_for_display_is_not_offered_and_warns(flagged, name, parameters, whole, shown):
    parameters |= {"grade": "CU", "variogram": parse(MODEL), "mask": "domain"}
    model = Blocks(output_of(hosted(name, (flagged, pvr.examples.samples()), **parameters)))
    for following in ("GradeTonnage", "Localize"):
        offered = arrays.offered(following, "array", model)
        assert offered[0] == whole
        assert shown in model
        assert shown not in offered
    with pytest.warns(pvr.DataWarning, match=f"for display.* Use '{whole}'"):
        pvr.filters.GradeTonnage(array=shown, cutoffs=[0.5], density=2.7)(model.vtk)


def test_filters_start_on_the_domain_and_on_the_panels_of_uc(flagged):
    samples = pvr.examples.samples()
    start = starting_values(pvr.filters.Simulate, {"blocks": Blocks(flagged), "samples": Samples(samples)})
    assert start == {"mask": "domain", "uncertain": ("histogram", "variogram")}
    model = flagged.reserves.uniform_conditioning(samples, "CU", variogram=MODEL, panel=(2, 5, 1), mask="domain")
    assert starting_values(pvr.filters.Localize, {"blocks": Blocks(model)})["panel"] == (2, 5, 1)
    cutoffs = starting_values(pvr.filters.GradeTonnage, {"blocks": Blocks(model)})["cutoffs"]
    assert cutoffs[0] == 0
    assert np.nanquantile(model["CU_uc"], 0.95) < cutoffs[-1] < 1.2 * np.nanmax(model["CU_uc"])


def test_hidden_blocks_change_no_later_result(flagged):
    data = (flagged, pvr.examples.samples())
    stated = {"grade": "CU", "variogram": parse(MODEL)}
    first = hosted("Krige", data, mask="domain", **stated)
    first.SetHideEmptyBlocks(1)
    hollow = output_of(first)
    assert np.array_equal(Blocks(hollow)[GHOSTS] > 0, flagged["domain"] == 0)
    assert (flagged["domain"] == 0).any()
    everywhere = Blocks(output_of(hosted("Simulate", (hollow, data[1]), realizations=2, **stated)))
    assert np.isfinite(everywhere["CU_sim"]).all()


def test_each_direction_of_a_variogram_has_its_own_points_and_model():
    stated = {"grade": "CU", "variogram": parse(MODEL), "azimuths": (0, 90), "dips": (0, 0)}
    table = charts.Table(output_of(hosted("ExperimentalVariogram", [pvr.examples.samples()], **stated)))
    chart = charts.chart_of(table, "%")
    assert chart.bottom == "Distance (m)"
    assert [one.style for one in chart.series] == ["points", "line", "dotted"] * 2
    assert [one.label for one in chart.series if one.label] == ["000°/0°", "090°/0°"]
    drawn = [table[one.column] for one in chart.series if one.style == "points"]
    for direction, points in zip(np.unique(table["direction"]), drawn, strict=True):
        gamma = table["gamma"][table["direction"] == direction]
        assert set(points[np.isfinite(points)]) == set(gamma[np.isfinite(gamma)])


def test_a_filter_stops_when_it_is_asked_to_and_runs_again_when_it_is_changed(flagged, monkeypatch):
    asked = iter([0])
    monkeypatch.setattr(proxies, "_last_stop", lambda: next(asked, 1))
    one = hosted("Simulate", (flagged, pvr.examples.samples()), grade="CU", variogram=parse(MODEL), mask="domain")
    with pytest.raises(AbortedError, match="It was stopped"):
        one.Update()
    one.SetSeed(1)
    assert "CU_sim" in Blocks(output_of(one))

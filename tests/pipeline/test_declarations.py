"""A filter is composed of parameters and groups, which are declared once."""

import inspect

import pytest

import pv_reserves as pvr
from pv_reserves import filters
from pv_reserves.checks import POSITIVE
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import IN_LENGTH, Number, Switch
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.paraview.proxies import entries_of
from tools.accessor_source import function_source
from tools.reference_page import section


class Collar(Group):
    cased = Switch("Whether the collar is cased.", False)


class Drilling(Group):
    heading = "Drilling"
    depth = Number("How deep the holes go.", 10.0, POSITIVE, unit=IN_LENGTH)
    holes = Number("How many holes there are.", 1.0)
    collar = Collar()


class Drill(Filter):
    """Drill some holes."""

    called_as = Call("drill", "holes")
    inputs = (BLOCKS,)
    _drilling = Drilling()
    depth = Drilling.depth.but(default=50.0)
    seed = common.SEED


@pytest.mark.parametrize("name", filters.__all__)
def test_a_filter_inherits_from_the_base_alone(name):
    ancestors = inspect.getmro(getattr(filters, name))[1:]
    assert [ancestor for ancestor in ancestors if ancestor.__module__.startswith("pv_reserves")] == [Filter]


def test_the_parameters_of_a_group_are_the_filters_own():
    drill = Drill(holes=3)
    drill.SetCased(True)
    assert list(Drill.parameters()) == ["depth", "holes", "cased", "seed"]
    assert (drill.GetHoles(), drill._drilling.holes, drill._drilling.collar.cased) == (3, 3, True)
    with pytest.raises(pvr.InputError, match="depth must be a number, above 0"):
        drill.depth = 0


def test_a_filter_may_give_a_group_another_default():
    assert (Drill()._drilling.depth, Drilling.depth.default) == (50, 10)


def test_a_group_is_a_value():
    drill = Drill(holes=3)
    before = drill._drilling
    drill.holes = 4
    assert (before.holes, before.replace(holes=5).holes, drill.holes, Drill().holes) == (3, 5, 4, 1)


def test_a_shared_declaration_keeps_its_name():
    # Python 3.11 wraps the error in a RuntimeError.
    with pytest.raises((TypeError, RuntimeError)):
        type("Renamed", (Filter,), {"random_state": common.SEED})
    assert common.SEED.name == "seed"


def test_one_declaration_reaches_the_accessor_the_panel_and_the_manual():
    meaning = "How deep the holes go. In the unit of the coordinates."
    source = function_source(Drill)
    assert "    holes: float,\n    *,\n    depth: float = 50.0,\n" in source
    assert f"    depth : float, default: 50.0\n        {meaning} It must be above 0.\n" in source
    (field,) = entries_of(Drill)["depth"].fields
    assert (field.name, field.default, field.help) == ("Depth", (50.0,), meaning)
    assert f"| `depth` | `50.0` | {meaning} It must be above 0. |" in section(Drill)

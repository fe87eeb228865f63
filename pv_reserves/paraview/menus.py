"""Where each filter stands in ParaView's menus and file dialogs, and each parameter in its panel."""

from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.parameters import REQUIRED, Parameter

MENU = "Reserves"
SUBJECTS = {
    "drillholes": "Drillholes",
    "domains": "Domains and Blocks",
    "histograms": "Histograms",
    "variography": "Variography",
    "estimation": "Estimation",
    "simulation": "Simulation",
    "validation": "Validation",
    "reserves": "Reserves",
    "sources": "Export",
}
"""In the order of the work. ParaView sorts its menus by name, so they are numbered."""

MAKE_BLOCKS = ("BlockModel", "ToSparse", "ToDense")

# ParaView's own readers open .vti and .vtu whole, and File > Open would ask about every such file if ours did too.
TABLES = "csv txt tsv dat out gslib xlsx xlsm parquet"
READERS = {
    "ReadDrillholes": ("Drillhole collars", TABLES),
    "ReadSamples": ("Point samples", TABLES),
    "ReadBlockModel": ("Block model", f"{TABLES} omf"),
    "ReadWireframe": ("Wireframe", "dxf dtm str omf"),
}
# Save Data goes by the suffix alone, and ParaView's own writers take .csv, .vti and .vtu.
WRITERS = {
    "WriteBlockModel": ("BlockModelWriter", "Block model", "parquet gslib dat out omf"),
    "WriteWireframe": ("WireframeWriter", "Wireframe", "dxf omf"),
}

HEADINGS = {
    "Realizations": ("realizations", "seed", "uncertain", "keep_scores", "path", "decorrelation"),
    "Tonnes": ("density", "proportion"),
    "Directions": ("azimuths", "dips", "azimuth_tolerance", "dip_tolerance", "horizontal_band", "vertical_band"),
    "Tails": ("lower_tail", "upper_tail", "lower_power", "upper_power"),
}
"""For parameters that do not declare a heading."""

RARE_HEADINGS = ("Tails", "Reading rules")
RARE = (
    *("prefix", "keep_scores", "path", "transform", "ties", "classes", "terms", "trend", "check", "origins", "scan"),
    *("discretization", "panel_discretization", "panel_variance", "random_panels", "statistic", "percentiles"),
    *("lag_tolerance", "azimuth_tolerance", "dip_tolerance", "horizontal_band", "vertical_band", "weighted", "prefer"),
    *("interpolation", "correction", "variance_factor", "block_mean", "proportions", "decorrelation", "fastest"),
    *("beyond", "resolution", "by_codes", "estimated", "from_scores", "staggered", "max_blast_holes", "bias"),
    *("blast_hole_support", "control_variogram", "blocks_tried", "exclude_holes", "grade_unit", "mean"),
)


def menu_of(kind: type[Filter]) -> str:
    subject = "domains" if kind.__name__ in MAKE_BLOCKS else kind.__module__.split(".")[2]
    return f"{MENU} {list(SUBJECTS).index(subject) + 1}: {SUBJECTS[subject]}"


def heading_of(parameter: Parameter) -> str:
    named = [heading for heading, names in HEADINGS.items() if parameter.name in names]
    return parameter.heading or next(iter(named), "Parameters")


def is_rare(kind: type[Filter], parameter: Parameter) -> bool:
    """Whether the panel shows it only among the advanced properties."""
    if parameter.default is REQUIRED:
        return False
    if parameter.name == "seed":
        return "realizations" not in kind.parameters()
    if parameter.name == "method":
        return kind.__name__ in ("Simulate", "Cosimulate")
    return parameter.name in RARE or heading_of(parameter) in RARE_HEADINGS

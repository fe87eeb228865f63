"""What a study file may say.

The models are frozen. A key that is left out is None, and the filter that takes it chooses a default. The stages of a
run record those choices in copies of the study, with `filled_in` and `replaced`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from pv_reserves.errors import some, suggest
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._steps.prices import Price
from pv_reserves.filters._steps.several_grades import MOST_GRADES
from pv_reserves.study.methods import METHODS
from pv_reserves.units import is_possible_density

VERSION = 3


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    """Resolve a path against the folder of the study file. A study that was written on Windows works elsewhere."""
    folder: Path = info.context["folder"] if info.context else Path()
    portable = Path(str(path).replace("\\", "/"))
    return (folder / portable.expanduser()).resolve()


def _density_or_column(given: Any) -> float | str:
    if isinstance(given, str) and re.search(r"[^\d.,\s]", given):
        return given
    if isinstance(given, int | float) and not isinstance(given, bool) and is_possible_density(given):
        return float(given)
    raise ValueError(
        f"give a number of tonnes per cubic metre, such as 2.7, or the name of a column in quotes; got {given!r}"
    )


def _price(given: Any) -> str:
    Price.read(str(given))
    return str(given)


def _domain_name(given: str) -> str:
    """Any words will do. They head rows and columns, so a line break or a control character becomes a space."""
    name = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", given).strip()
    if not name:
        raise ValueError('this is empty. Give the domain a name, such as "Zone 1"')
    if name.lower() == "total":
        raise ValueError(f"{name!r} stands for all the domains together in the results. Give the domain another name")
    return name


def _check_names(key: str, given: Iterable[str] | None, allowed: Sequence[str], *, needed: Sequence[str] = ()) -> None:
    """Refuse a table by grade that has a name which is not `allowed`, or lacks one that is `needed`."""
    if given is None:
        return
    for name in given:
        if name not in allowed:
            raise ValueError(f"{key} names {name!r}, and is only for these grades: {some(allowed, 10) or 'none'}")
    lacking = [name for name in needed if name not in given]
    if lacking:
        raise ValueError(f"{key} has nothing for {some(lacking, 10)}. Add that")


File = Annotated[Path, AfterValidator(_beside_study)]
Positive = Annotated[float, Field(gt=0, strict=True)]
DensityOrColumn = Annotated[Any, AfterValidator(_density_or_column)]
GradeUnit = Literal["%", "ppm", "g/t"]
Code = str | int | float
Count = Annotated[int, Field(ge=1, strict=True)]
Lengths = tuple[Positive, Positive, Positive]
Counts = tuple[Count, Count, Count]
if TYPE_CHECKING:
    Method = str
else:
    Method = Literal[tuple(METHODS)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"there is no key {key!r}. {suggest(key, cls.model_fields)}")
        return given

    def options(self, *names: str) -> dict[str, Any]:
        """Return those of the named keys that have a value. Without names, return all keys that have one."""
        stated = {name: value for name, value in self if value is not None}
        if not names:
            return stated
        return {name: value for name, value in stated.items() if name in names}

    def filled_in(self, used: Mapping[str, Any]) -> Self:
        """Return a copy in which each key that was left out has its value in `used`, if it has one there."""
        return self.model_validate({name: used.get(name) if value is None else value for name, value in self})

    def replaced(self, **changes: Any) -> Self:
        """Return a copy with other values for some keys or sections."""
        return self.model_validate(dict(self) | changes)


class Samples(Section):
    file: File | None = None
    collar: File | None = None
    survey: File | None = None
    assay: File | list[File] | None = None
    grade: str
    grade_unit: GradeUnit | None = None
    other_grades: Annotated[list[str], Field(max_length=MOST_GRADES - 1)] | None = None
    other_units: dict[str, GradeUnit] | None = None
    other_top_cuts: dict[str, float] | None = None
    within: dict[str, Positive | str] | None = None
    length_unit: Literal["m", "ft"] | None = None
    composite_length: Positive | None = None
    min_coverage: float | None = None
    unsampled: str | None = None
    unsurveyed: str | None = None
    dips: str | None = None
    overlaps: str | None = None
    exclude_holes: list[str | int] | None = None
    top_cut: float | None = None
    columns: dict[str, str] | None = None
    text_columns: list[str] | None = None
    missing: list[str | float] | dict[str, list[str | float]] | None = None
    below_detection: str | dict[str, str] | None = None
    negatives: str | dict[str, str] | None = None
    merge_case: bool | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def grades(self) -> list[str]:
        """All the grades, the main one first."""
        return [self.grade, *(self.other_grades or ())]

    @property
    def units(self) -> dict[str, str | None]:
        """The unit of each grade, or None where it is not stated."""
        stated = {self.grade: self.grade_unit, **(self.other_units or {})}
        return {grade: stated.get(grade) for grade in self.grades}

    @property
    def top_cuts(self) -> dict[str, float]:
        """The top cut of each grade that has one."""
        return ({} if self.top_cut is None else {self.grade: self.top_cut}) | (self.other_top_cuts or {})

    @property
    def capped_names(self) -> dict[str, str]:
        """For each grade, the main one first, the array of the samples that is estimated."""
        return {grade: f"{grade}_capped" if grade in self.top_cuts else grade for grade in self.grades}

    @model_validator(mode="after")
    def _other_grades_agree(self) -> Self:
        if len(set(self.grades)) < len(self.grades):
            raise ValueError("other_grades names a grade twice, or names the main grade. List each of the others once")
        _check_names("other_units", self.other_units, self.grades[1:])
        _check_names("other_top_cuts", self.other_top_cuts, self.grades[1:])
        if self.within and not self.other_grades:
            raise ValueError("within is for a study of several grades. Add other_grades")
        units = self.units
        for part, whole in (self.within or {}).items():
            _check_names("within", [part, whole] if isinstance(whole, str) else [part], self.grades)
            if isinstance(whole, str) and len({units[part], units[whole]} - {None}) > 1:
                raise ValueError(f"{part} is within {whole}, so the two need the same unit")
        return self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        needed = ("collar", "assay", "composite_length")
        if self.file is not None:
            unused = self.options(*needed, "survey", "min_coverage", "unsampled", "unsurveyed", "dips", "overlaps")
            if unused:
                raise ValueError(
                    f"'file' is for point samples, which have no use for {', '.join(unused)}. Remove one or the other"
                )
        elif self.composite_length is None or (self.collar is None and not self.assay):
            lacking = [name for name in needed if not getattr(self, name)]
            raise ValueError(
                f"give 'file' for point samples; for drillholes, add {', '.join(lacking)}. One flat table of collars "
                "and intervals needs only one of collar and assay"
            )
        return self


class Solid(Section):
    """How a domain's solid is modelled from logged codes or from a grade shell."""

    min_length: float | None = None
    max_waste: float | None = None
    ranges: Lengths | None = None
    angles: tuple[float, float, float] | None = None
    max_distance: Positive | None = None
    resolution: Positive | None = None
    unlogged: Literal["auto", "outside", "unknown"] | None = None
    form: Literal["auto", "sheet", "massive"] | None = None
    near: tuple[float, float, float] | None = None


class Boundary(Section):
    """The three ways to say where a domain is."""

    wireframe: File | None = None
    codes: Annotated[dict[str, Code | list[Code]], Field(min_length=1)] | None = None
    shell: Annotated[dict[str, float], Field(min_length=1)] | None = None

    @property
    def boundary(self) -> dict[str, Any]:
        """The one key that is stated, or nothing."""
        return self.options(*Boundary.model_fields)

    @model_validator(mode="after")
    def _one_boundary(self) -> Self:
        if len(self.boundary) > 1:
            raise ValueError(f"{' and '.join(self.boundary)} each say where the domain is. Keep one")
        return self


class Excluded(Boundary):
    """A modelled domain that takes ground from another."""

    solid: Solid = Solid()


class Blocks(Boundary):
    SHARED: ClassVar = ("origin", "shape", "layout", "topography", "max_distance", "rays")
    """The keys that are chosen once for all domains."""

    size: Lengths
    density: DensityOrColumn
    origin: tuple[float, float, float] | None = None
    shape: Counts | None = None
    azimuth: float = 0.0
    layout: Literal["auto", "dense", "sparse"] = "auto"
    panel: Counts | None = None
    excluding: list[File | Excluded] | None = None
    topography: Annotated[Literal["collars", "none"] | File, Field(union_mode="left_to_right")] | None = None
    max_distance: Positive | Literal["auto", "none"] | None = None
    pit: File | None = None
    rays: Annotated[int, Field(ge=1, le=32, strict=True)] | None = None

    @property
    def stated_reach(self) -> float | None:
        """`max_distance`, if it is a length."""
        return None if isinstance(self.max_distance, str) else self.max_distance

    @model_validator(mode="after")
    def _shape_has_origin(self) -> Self:
        if self.shape and not self.origin:
            raise ValueError("'shape' needs 'origin', the outer corner of the first block")
        if self.excluding and not self.boundary:
            raise ValueError("'excluding' takes ground from a 'wireframe', 'codes' or a 'shell'. Add one")
        return self


class Reserves(Section):
    cutoffs: Annotated[list[float], Field(min_length=1)]
    main_cutoff: float | None = None
    methods: Annotated[list[Method], Field(min_length=1)] = ["kriging", "simulation"]
    prices: dict[str, Annotated[Any, AfterValidator(_price)]] | None = None
    recoveries: dict[str, Annotated[float, Field(gt=0, le=1)]] | None = None

    @property
    def main_method(self) -> str:
        """The method of the statement and the pictures: simulation if there is one, and otherwise the last."""
        return "simulation" if "simulation" in self.methods else self.methods[-1]


class Declustering(Section):
    method: Literal["cell", "polygonal", "kriging", "none"] = "kriging"
    cell_size: Lengths | None = None
    origins: Count = 10
    discretization: Counts | None = None

    @model_validator(mode="before")
    @classmethod
    def _cells_if_sized(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & {"cell_size", "origins"}:
            return {"method": "cell"} | given
        return given


class Classification(Section):
    """`measured` and `indicated` are drill spacings for the method 'spacing', and probabilities for 'volume'."""

    method: Literal["spacing", "volume", "none"] = "spacing"
    measured: float | None = None
    indicated: float | None = None
    mine_life: Positive | None = None
    volume: Counts | None = None
    indicated_volume: Counts | None = None
    tolerance: Positive | None = None


class Variograms(Section):
    grade: str | None = None
    scores: str | None = None
    factors: dict[str, str] | None = None

    @property
    def stated(self) -> list[str]:
        """The models and their files, without those that are left to be fitted."""
        return [text for text in (self.grade, self.scores) if text and text != FIT] + [*(self.factors or {}).values()]


class Search(Section):
    radii: Lengths | None = None
    angles: tuple[float, float, float] | None = None
    min_samples: Count | None = None
    max_samples: Count | None = None
    max_per_octant: Count | None = None
    max_per_hole: Count | None = None
    passes: list[Positive] | None = None


class Kriging(Section):
    discretization: Counts | None = None
    mean: float | None = None


class Vein(Section):
    variogram: str | None = None


class Tails(Section):
    minimum: float | None = None
    maximum: float | None = None
    lower_tail: str | None = None
    upper_tail: str | None = None
    lower_power: float | None = None
    upper_power: float | None = None


class Searching(Section):
    discretization: Counts | None = None
    search: Search = Search()


class Simulation(Searching):
    realizations: Count = 100
    seed: int = 0
    method: str | None = None
    lattice: str | None = None
    uncertain: list[Literal["histogram", "variogram", "domain"]] | None = None
    decorrelation: Literal["auto", "stepwise", "maf"] | None = None


class MultiGaussian(Searching):
    classes: Count | None = None


class Disjunctive(MultiGaussian):
    terms: Count | None = None


class BlastHoles(Section):
    blast_hole_spacing: Positive | list[Positive] | None = None
    staggered: bool | None = None
    max_blast_holes: Count | None = None
    absolute_error: float | None = None
    relative_error: float | None = None
    composite_length: Positive | None = None
    blast_hole_support: str | None = None


class UniformConditioning(BlastHoles, Disjunctive):
    panel_discretization: Counts | None = None
    panel_variance: str | None = None


class IndicatorKriging(Tails, MultiGaussian):
    thresholds: list[float] | None = None
    variograms: str | list[str] | None = None
    kind: str | None = None
    interpolation: str | None = None
    correction: str | None = None
    variance_factor: float | None = None
    block_mean: str = "kriged"


class PanelLU(MultiGaussian):
    realizations: Count | None = None
    seed: int = 0
    tolerance: float | None = None
    measured: float | None = None
    indicated: float | None = None
    uncertain: list[Literal["histogram", "variogram"]] | None = None


class GradeControl(BlastHoles, Searching):
    realizations: Count | None = None
    seed: int = 0
    panel: Counts | None = None
    estimator: str | None = None
    bias: float | None = None


class Export(Section):
    blocks: list[Literal["csv", "parquet", "gslib", "omf"]] | None = None
    excel: bool | None = None


class Place(Boundary):
    """The keys that only a domain has."""

    name: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_domain_name)]
    density: DensityOrColumn | None = None
    top_cut: float | None = None
    other_top_cuts: dict[str, float] | None = None
    composite_length: Positive | None = None

    @model_validator(mode="after")
    def _has_boundary(self) -> Self:
        if not self.boundary:
            raise ValueError(
                f"say where {self.name!r} is: with a wireframe, with codes = {{ROCK = ['MS']}}, or with shell = "
                "{CU = 0.3}"
            )
        return self


class Subject(Section):
    """The sections that hold for the whole study."""

    version: int | None = None
    title: str | None = None
    samples: Samples
    blocks: Blocks
    reserves: Reserves
    export: Export = Export()


class Parameters(Section):
    """The sections that the study states for all domains, and that each domain may override."""

    solid: Solid = Solid()
    follow: Annotated[bool, Field(strict=True)] | None = None
    declustering: Declustering = Declustering()
    variograms: Variograms = Variograms()
    search: Search = Search()
    kriging: Kriging = Kriging()
    vein: Vein = Vein()
    tails: Tails = Tails()
    simulation: Simulation = Simulation()
    uc: UniformConditioning = UniformConditioning()
    mik: IndicatorKriging = IndicatorKriging()
    multigaussian: MultiGaussian = MultiGaussian()
    disjunctive: Disjunctive = Disjunctive()
    panel_lu: PanelLU = PanelLU()
    grade_control: GradeControl = GradeControl()
    classification: Classification = Classification()


class Domain(Parameters, Place):
    """One entry of [[domains]]."""


class Study(Parameters, Subject):
    """A whole study file."""

    domains: list[Domain] = Field(default_factory=list)

    @property
    def cutoff(self) -> float:
        """The main cutoff of a study whose defaults are filled in."""
        assert self.reserves.main_cutoff is not None
        return self.reserves.main_cutoff

    @model_validator(mode="after")
    def _keys_fit_the_grades(self) -> Self:
        grades = self.samples.grades
        places: list[Study | Domain] = [self, *self.domains]
        if len(grades) == 1:
            for place in places:
                stated = self.reserves.options("prices", "recoveries") | place.variograms.options("factors")
                stated |= place.simulation.options("decorrelation")
                if stated:
                    raise ValueError(f"{some(list(stated))} is for a study of several grades. Add other_grades")
        for place in places:
            _check_names("[variograms] factors", place.variograms.factors, grades, needed=grades[1:])
        for domain in self.domains:
            _check_names(f"other_top_cuts of {domain.name!r}", domain.other_top_cuts, grades[1:])
        for density in (self.blocks.density, *(domain.density for domain in self.domains)):
            if density in grades[1:]:
                raise ValueError(f"{density} is the density, which is estimated already. Take it out of other_grades")
        return self

    @model_validator(mode="after")
    def _prices_are_whole(self) -> Self:
        grades = self.samples.grades
        section = self.reserves
        _check_names("[reserves] prices", section.prices, grades, needed=grades[:1])
        priced = list(section.prices or ())
        if section.recoveries is not None and not priced:
            raise ValueError("[reserves] recoveries weigh the metals of an equivalent grade. Add prices")
        _check_names("[reserves] recoveries", section.recoveries, priced, needed=priced)
        lacking = [grade for grade in priced if self.samples.units[grade] is None]
        if lacking:
            raise ValueError(f"to be priced, {some(lacking)} needs a unit. State grade_unit and other_units")
        if len(priced) == 1:
            raise ValueError("[reserves] prices needs the price of another grade too, to make an equivalent")
        return self

    @model_validator(mode="after")
    def _methods_carry_the_grades(self) -> Self:
        section = self.reserves
        unable = [method for method in section.methods if not METHODS[method].selects_on_value]
        if section.prices and unable:
            raise ValueError(
                f"{some(unable, 8)} cannot select on the value of several metals; only kriging and simulation can. "
                "Take that out of [reserves] methods, or remove the prices to select on the main grade"
            )
        if self.samples.other_grades and not METHODS[section.main_method].carries_other_grades:
            raise ValueError(
                f"the statement would be by {section.main_method}, which cannot report other_grades. Add simulation to "
                "[reserves] methods, or list kriging or uc last"
            )
        return self

    @model_validator(mode="after")
    def _domains_are_distinct(self) -> Self:
        names = [domain.name for domain in self.domains]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{names.count(name)} domains are called {name!r}. Give each a name of its own")
        if self.domains and self.blocks.boundary:
            (key,) = self.blocks.boundary
            raise ValueError(f"with [[domains]], each has its own {key}. Remove the one in [blocks]")
        return self

    @model_validator(mode="after")
    def _holes_where_needed(self) -> Self:
        if self.samples.file is None:
            return self
        if any(place.codes or place.shell for place in (self.blocks, *self.domains)):
            raise ValueError("codes and shell model a domain from drillholes. For point samples, give a wireframe")
        if self.blocks.topography == "collars":
            raise ValueError("point samples have no collars. Give [blocks] topography a file, or 'none'")
        return self

    @model_validator(mode="after")
    def _classes_have_their_inputs(self) -> Self:
        shared = self.classification.options()
        of_domains = [shared | domain.classification.model_dump(exclude_unset=True) for domain in self.domains]
        for keys in of_domains or [shared]:
            if keys["method"] == "volume" and not (keys.get("volume") and "simulation" in self.reserves.methods):
                raise ValueError("[classification] method = 'volume' needs a volume, and the method 'simulation'")
            unused = [key for key in ("volume", "indicated_volume", "tolerance") if keys.get(key)]
            if keys["method"] == "spacing" and unused:
                raise ValueError(f"[classification] {unused[0]} is for method = 'volume'. State that method too")
            if keys["method"] == "volume" and keys.get("mine_life"):
                raise ValueError("[classification] mine_life is for method = 'spacing'. Remove one or the other")
        return self

    @model_validator(mode="after")
    def _vein_has_solid(self) -> Self:
        if "vein" in self.reserves.methods and not (self.domains or self.blocks.boundary):
            raise ValueError("the method 'vein' needs the vein's solid. Add [[domains]] with codes or a wireframe")
        return self

    @model_validator(mode="after")
    def _control_has_holes(self) -> Self:
        stated = self.grade_control.blast_hole_spacing
        in_every_domain = bool(self.domains) and all(domain.grade_control.blast_hole_spacing for domain in self.domains)
        if "grade_control" in self.reserves.methods and not stated and not in_every_domain:
            raise ValueError(
                "the method 'grade_control' needs the mine's pattern. Add [grade_control] blast_hole_spacing"
            )
        return self

"""Look at a user's files, and write a commented study for them."""

import re
import tomllib
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.checks import choice
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._flagging import LARGEST_OPENING
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.io import excel, wireframes
from pv_reserves.io.atomic import replacing
from pv_reserves.io.headers import grade_unit_of, roles_among
from pv_reserves.io.paths import split_part
from pv_reserves.io.text import read_table
from pv_reserves.study import schema
from pv_reserves.study.file import checked, relative, toml_text
from pv_reserves.study.preparation import read_data, unsampled_share
from pv_reserves.study.results import Say, hearing

WIREFRAMES = (*wireframes.SUFFIXES, ".stl", ".obj", ".ply", ".vtp", ".vtk")
USUAL_DENSITY = 2.7
ELEMENT = re.compile(r"(au|ag|cu|ni|zn|pb|mo|co|fe|u3o8|pt|pd|sn|li2o|grade|ley|teor|teneur)(?![a-z])", re.IGNORECASE)
SIZES = (1, 2, 2.5, 5, 10, 12.5, 15, 20, 25, 50)


def _kind(path: Path, stated: dict[str, Any]) -> str:
    """What a file is, by its shape or its headers."""
    if split_part(path)[0].suffix.lower() in WIREFRAMES:
        mesh = solids.cleaned(Wireframe(read_wireframe(path)).mesh())
        return "solid" if mesh.areas().sum() >= (1 - LARGEST_OPENING) * solids.capped(mesh).areas().sum() else "surface"
    headers = list(read_table(path, stated.get("encoding"), Findings()).columns)
    roles = roles_among(headers, stated.get("columns", {}))
    for kind, needed in (("points", "x y"), ("survey", "azimuth dip"), ("assay", "from to")):
        if roles >= set(needed.split()):
            return kind
    raise InputError(
        f"{path.name} has no x and y, azimuth and dip, or from and to among {some(headers, 12)}. Leave it out, or name "
        """them, as in --set "columns={x='E', y='N'}"."""
    )


def _sorted_files(files: Sequence[Path], stated: dict[str, Any]) -> dict[str, list[Path]]:
    kinds, paths = defaultdict(list), list[Path]()
    for file in files:
        if file.suffix.lower() in excel.SUFFIXES:
            paths += [file.with_name(f"{file.name}#{sheet}") for sheet in excel.sheet_names(file)]
        elif not (
            file.suffix.lower() == ".str" and any(f.stem == file.stem and f.suffix.lower() == ".dtm" for f in files)
        ):
            paths.append(file)
    for path in paths:
        try:
            kinds[_kind(path, stated)].append(path)
        except InputError as error:
            if path in files:
                raise
            warnings.warn(f"A sheet is skipped. {error}", DataWarning, stacklevel=1)
    for kind, noun in (("points", "x and y"), ("survey", "azimuth and dip"), ("surface", "an open surface")):
        if len(kinds[kind]) > 1:
            raise InputError(f"{some(path.name for path in kinds[kind])} each have {noun}. Give only one of them.")
    if not kinds["points"] or (kinds["survey"] and not kinds["assay"]):
        raise InputError("Give a table of samples with x and y, or the collar, survey and assay tables of drillholes.")
    return kinds


def _round_size(length: float) -> float:
    sizes = np.outer([0.01, 0.1, 1, 10, 100], SIZES).ravel()
    return rounded(sizes[np.abs(np.log(sizes / length)).argmin()])


def _line(key: str, value: Any, comment: str = "") -> str:
    if isinstance(value, dict):
        return "\n".join(f"{key}.{_line(name, item)}" for name, item in value.items())
    text = toml_text({key: value}).strip()
    return f"{text:40}  # {' '.join(comment.split())}" if comment else text


def _grade(data: Any, given: str | None) -> tuple[str, list[str]]:
    """The grade, and the other columns of numbers."""
    arrays = data.cell_data or data.point_data
    names = [
        n for n in arrays if n not in ("from", "to") and arrays[n].dtype.kind == "f" and np.isfinite(arrays[n]).any()
    ]
    likely = [name for name in names if ELEMENT.match(name)] or names[:1] * (len(names) == 1)
    if given is None and not likely:
        raise InputError(f"Name the grade with --grade. The columns of numbers are: {some(names, 20) or 'none'}.")
    grade = choice("--grade", given or likely[0], names)
    return grade, [name for name in names if name != grade]


def _study_lines(
    kinds: dict[str, list[Path]], folder: Path, stated: dict[str, Any], density: float | None
) -> list[str]:
    named = partial(relative, folder=folder)
    source: dict[str, Any] = {"file": named(kinds["points"][0])}
    if drilled := bool(kinds["assay"]):
        source = {"collar": source["file"]} | ({"survey": named(kinds["survey"][0])} if kinds["survey"] else {})
        source["assay"] = [named(path) for path in kinds["assay"]]
    trial = source | {"grade": ""} | ({"composite_length": 1} if drilled else {}) | stated | {"grade_unit": None}
    section = checked(schema.Samples, trial, folder, "--set")
    samples = data = read_data(section)
    grade, others = _grade(data, stated.get("grade"))
    lines = ["[samples]", *(_line(key, value) for key, value in source.items())]
    lines.append(_line("grade", grade, f"other columns: {some(others, 8)}" if others else ""))
    length = 0.0
    if drilled:
        lengths = (data["to"] - data["from"])[np.isfinite(data[grade])]
        length = stated.get("composite_length") or rounded(np.quantile(lengths, 0.75), 2)
        lines.append(
            _line("composite_length", length, "three in four assays are no longer" * ("composite_length" not in stated))
        )
        samples = data.reserves.composite(length=length)
        if "unsampled" not in stated and unsampled_share(data, grade):
            lines.append('# unsampled = "zero"   # CHECK: core without an assay is left out. Use this if it is barren')
    unit = stated.get("grade_unit") or (grade_unit_of(grade) if grade_unit_of(grade) in units.METAL else None)
    lines.append(
        _line("grade_unit", unit) if unit else '# grade_unit = "%"    # CHECK: %, ppm or g/t gives metal a unit'
    )
    if "length_unit" not in stated and not section.length_unit:
        lines.append('# length_unit = "m"   # CHECK: m or ft. Metres are assumed until it is stated')
    lines += [
        _line(key, value) for key, value in stated.items() if key not in ("grade", "grade_unit", "composite_length")
    ]
    known = np.isfinite(samples[grade])
    if kinds["solid"]:
        known &= np.any(
            [samples.reserves.flag(path, name="in_domain")["in_domain"] > 0 for path in kinds["solid"]], axis=0
        )
    if not known.any():
        raise InputError(f"No sample of {grade} is inside a wireframe. Check that they use the same coordinates.")
    points, values = np.asarray(samples.points)[known], samples[grade][known]
    lines.append(f"# top_cut = {rounded(np.quantile(values, 0.995), 2)}   # 0.5% of the samples are above this")

    spacing, flat = sparse_spacing(points), is_flat(points)
    side = _round_size(spacing / (4 if flat else 6))
    height = 1.0 if flat else _round_size(max(side / 2, length))
    lines += [
        "",
        "[blocks]",
        _line(
            "size",
            [side, side, height],
            "CHECK: the smallest volume that the mine can select. In 2-D, z is the thickness",
        ),
    ]
    lines.append(
        _line("panel", [5, 5, 1 if flat else 2], f"blocks per panel; the gaps between samples are about {spacing:.3g}")
    )
    lines.append(_line("density", density or USUAL_DENSITY, "t/m3" if density else "CHECK: t/m3. This is ASSUMED"))
    lines += [_line("topography", named(path), "CHECK: only ground below it counts") for path in kinds["surface"]]
    if len(kinds["solid"]) == 1:
        lines.append(_line("wireframe", named(kinds["solid"][0]), "only samples and ground inside it count"))
    cutoffs = sorted({rounded(cutoff, 2) for cutoff in np.quantile(values, [0.3, 0.5, 0.7, 0.8, 0.9])})
    lines += ["", "[reserves]", _line("cutoffs", cutoffs, "CHECK: these are quantiles of the samples, not economic")]
    lines.append(_line("methods", ["kriging", "simulation"], "also: uc, mik, multigaussian, panel_lu, grade_control"))
    lines += ["", "[export]", _line("blocks", ["csv"], "for mine software; also: parquet, gslib, omf")]
    for path in kinds["solid"] if len(kinds["solid"]) > 1 else ():
        name = re.sub(r"\W+", "_", split_part(path)[1] or path.stem)
        lines += ["", "[[domains]]   # CHECK: where they overlap, the one listed first takes the ground"]
        lines += [_line("name", name), _line("wireframe", named(path))]
    return lines


def _settings(texts: Sequence[str]) -> dict[str, Any]:
    settings = {}
    for key, sign, value in (text.partition("=") for text in texts):
        if not sign:
            raise InputError(f"--set needs KEY=VALUE, such as dips=positive_down; got {key!r}.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key.strip()] = value.strip()
    return settings


def start_study(
    files: Sequence[Path], out: Path, stated: dict[str, Any], settings: Sequence[str], density: float | None, say: Say
) -> None:
    """`stated` and `settings` are keys of [samples]."""
    if out.exists():
        raise InputError(f"{out} exists. Remove it, or choose another name with --out.")
    stated = {key: value for key, value in stated.items() if value is not None} | _settings(settings)
    try:
        with hearing([], say):
            lines = _study_lines(_sorted_files(files, stated), out.parent, stated, density)
    except InputError as error:
        hint = "\nHere, give such an option as --set KEY=VALUE." if re.search(r"[a-z]=['{]", str(error)) else ""
        raise InputError(f"{error}{hint * ('--set' not in str(error))}") from None
    heading = (
        "# Review the lines marked CHECK. Declustering, variograms and searches are fitted, and the report shows them."
    )
    text = "\n".join([heading, f"version = {schema.VERSION}", "", *lines, ""])
    checked(schema.Study, tomllib.loads(text), out.parent, out.name)
    with replacing(out) as draft:
        draft.write_text(text, encoding="utf-8")
    say(f'\n{text}\nThat is now {out}. Run it with: pv-reserves run "{out}" --out results')

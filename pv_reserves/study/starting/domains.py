"""Write the domains of a new study: in force where the logs or the wireframes settle them, or else as comments."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from pv_reserves.geostats.domains.polygons import OreBody
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.io.paths import split_part
from pv_reserves.study.data import Drilling
from pv_reserves.study.file.writing import relative
from pv_reserves.study.stages.statement import TOTAL
from pv_reserves.study.starting.bodies import LoggedOre
from pv_reserves.study.starting.choices import Drilled, cutoffs
from pv_reserves.study.starting.code_columns import code_columns
from pv_reserves.study.starting.lines import commented, line, one_line
from pv_reserves.study.starting.ore_codes import Contrast, OreCodes
from pv_reserves.units import METRES

CODED_NAMES = ("logged", "logged_2")
MOST_ALTERNATIVES = 2
LONGEST_CODE = 24
"""A domain is named after its one code, unless that is longer than this."""
COMMENT_WIDTH = 116

CHOOSE_A_DOMAIN = (
    "Choose a domain before you run. Without one, ore and waste are estimated together, and the result may be far too "
    "low or too high. The end of the study proposes some."
)


def logged_domains(data: Drilling, ore: LoggedOre, others: list[OreCodes], density: float) -> list[list[str]]:
    """Write a domain for each body, after a comment on what they hold and on what else could be chosen."""
    unit = data.used["length_unit"] or "m"
    explanation = _wrapped(f"{ore.codes} Only ground inside a domain is reported.")
    explanation += _wrapped(strays_in_words(ore, unit))
    for other in others[:MOST_ALTERNATIVES]:
        explanation.append(f"# Another choice, with {other.contrast}: {one_line(other.key)}")

    code, *more = (one_line(str(code)) for code in ore.codes.codes)
    stem = "Ore" if more or not 0 < len(code) <= LONGEST_CODE or code.lower() == TOTAL else code
    sections = [explanation]
    for number, body in enumerate(ore.bodies, 1):
        name = stem if len(ore.bodies) == 1 else f"{stem} body {number}"
        tonnes = _tonnes_in_words(body.volume * METRES[unit] ** 3 * density)
        looks = f"CHECK: {_size_in_words(body, unit)}, in {body.holes} holes. Roughly {tonnes}"
        lines = ["[[domains]]", line("name", name, looks), ore.codes.key]
        if len(ore.bodies) + len(ore.strays) > 1:
            lines.append(
                commented(line("solid", {"near": _place(body)}), "only the body that is nearest to this point")
            )
        sections.append(lines)
    return sections


def advice_on(ore: LoggedOre, unit: str | None) -> str:
    """Write the closing words of `init`."""
    count = len(ore.bodies)
    domains = (
        "It is the study's domain." if count == 1 else f"It lies in {count} separate bodies, and each is a domain."
    )
    return f"{ore.codes} {domains} {strays_in_words(ore, unit or 'm')}".strip()


def strays_in_words(ore: LoggedOre, unit: str) -> str:
    if not ore.strays:
        return ""
    places = [
        f"{body.holes} hole{'s' * (body.holes > 1)} near {_place(body)}, {rounded(body.thickness, 2):g} {unit} thick"
        for body in ore.strays[:8]
    ]
    more = f"; and {len(ore.strays) - len(places)} more places" if len(places) < len(ore.strays) else ""
    return (
        "Stray intercepts, far from the others and too few to estimate, are in no domain and are not "
        f"reported: {'; '.join(places)}{more}."
    )


def _place(body: OreBody) -> list[int]:
    return [round(float(coordinate)) for coordinate in body.near]


def _size_in_words(body: OreBody, unit: str) -> str:
    thickness, length, width = (rounded(side, 2) for side in (body.thickness, body.length, body.width))
    return f"about {thickness:g} {unit} thick and {length:,g} by {width:,g} {unit}"


def _tonnes_in_words(tonnes: float) -> str:
    return f"{rounded(tonnes / 1e6, 2):,g} Mt" if tonnes >= 1e6 else f"{rounded(tonnes, 2):,.0f} t"


def _wrapped(text: str) -> list[str]:
    return [f"# {part}" for part in textwrap.wrap(text, COMMENT_WIDTH)]


def proposed_domains(data: Drilling, deposit: Drilled, found: list[OreCodes]) -> list[list[str]]:
    """Write an explanation, and then each proposal as a paragraph that is valid once its `# ` are removed."""
    holes = data.dataset
    grade = deposit.grade
    explanation = [
        "# CHECK: without a domain, ore and waste are estimated together. The result may be far too low or high.",
        "# Choose a domain below by removing the '# ' from its three lines. Only ground inside a domain is reported.",
        "# Where domains overlap, the one listed first takes the ground.",
    ]
    proposals = [_proposal(name, ore.key, str(ore.contrast)) for name, ore in zip(CODED_NAMES, found, strict=False)]
    if code_columns(holes.cell_data) and not proposals:
        explanation.append("# No logged code stands out by its grade.")
    shell = cutoffs(deposit.grades)[0]
    summary = f"{Contrast.of(holes, grade, holes[grade] >= shell)}. A shell flatters its grade, so prefer logged codes"
    proposals.append(_proposal("shell", f"shell = {{ {line(grade, shell)} }}", summary))
    return [explanation, *proposals]


def _proposal(name: str, key: str, summary: str) -> list[str]:
    return [f"# {text}" for text in (commented("[[domains]]", summary), line("name", name), key)]


def wireframe_domains(solids: Sequence[Path], folder: Path) -> list[list[str]]:
    """Name each domain after the part of the file, such as a DXF layer, or else after the file."""
    sections = []
    taken: set[str] = set()
    for path in solids:
        file, part = split_part(path)
        own = one_line(part or file.stem)
        names = (
            own,
            one_line(f"{file.stem} {own}" if part else file.name),
            *(f"{own} {n}" for n in range(2, len(solids) + 2)),
        )
        name = next(name for name in names if name and name not in taken and name.lower() != TOTAL)
        taken.add(name)
        heading = "[[domains]]   # CHECK: where they overlap, the one listed first takes the ground"
        sections.append([heading, line("name", name), line("wireframe", relative(path, folder))])
    return sections

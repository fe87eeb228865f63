"""Turn the steps of a study into a plan of proxies, and into the script with which ParaView builds it."""

import hashlib
import json
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from pv_reserves import filters
from pv_reserves.accessor.recording import Branch, Scene, Step
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.xml_files import save_xml
from pv_reserves.paraview.generator import label_of, port_name, proxies_of
from pv_reserves.paraview.private_folder import home, writing_in_home
from pv_reserves.paraview.proxies import HIDE_EMPTY, can_give_blocks, properties_for

SUFFIXES = {"ImageData": ".vti", "UnstructuredGrid": ".vtu", "PolyData": ".vtp"}
IN_REGION = "in_region"
SCRIPT = "from pv_reserves.paraview.building import build\n\nbuild({plan!r})\n"


class _Planner:
    """Lists each proxy once, after those that it needs. A proxy is known by its name in the pipeline browser."""

    def __init__(self, scene: Scene) -> None:
        self.proxies: list[dict[str, Any]] = []
        self._files = scene.files
        self._names: dict[Step, str] = {}
        self._uses = Counter(step for branch in scene.branches for step in _ancestry(branch.blocks))

    def add(self, title: str, function: str, inputs: dict[str, Any], properties: dict[str, Any]) -> str:
        taken = {proxy["name"] for proxy in self.proxies}
        name = next(name for number in range(1, 1000) if (name := f"{title} {number}".removesuffix(" 1")) not in taken)
        self.proxies.append({"name": name, "function": function, "inputs": inputs, "properties": properties})
        return name

    def name_of(self, step: Step, domain: str | None = None) -> str:
        if self._uses[step] > 1:
            domain = None
        if step not in self._names:
            self._names[step] = self._add_file(step, domain) if step.kind is None else self._add_filter(step, domain)
        return self._names[step]

    def _add_filter(self, step: Step, domain: str | None) -> str:
        kind = step.kind
        assert kind is not None
        connected = {number: before for number, before in enumerate(step.inputs) if before is not None}
        proxy, ports = next((name, own) for name, own in proxies_of(kind).items() if set(connected) <= set(own))
        inputs = {port_name(kind, number, ports): self.name_of(before, domain) for number, before in connected.items()}
        properties = properties_for(kind, step.parameters)
        if can_give_blocks(kind):
            properties[HIDE_EMPTY.name] = 1
        label = label_of(proxy)
        title = f"Flag {step.parameters['name']}" if kind is filters.Flag else label
        return self.add(_titled(title, domain), label.replace(" ", ""), inputs, properties)

    def _add_file(self, step: Step, domain: str | None) -> str:
        """No filter made these data, so they enter the pipeline as they are."""
        data = step.output
        if Blocks.recognizes(data):
            noun = "Blocks"
        else:
            noun = "Drillholes" if data.GetNumberOfLines() else "Wireframe" if data.GetNumberOfPolys() else "Samples"
        kind = next(kind for kind in SUFFIXES if data.IsA(f"vtk{kind}"))
        file = self._files.get(step) or _stored(data, SUFFIXES[kind])
        reader = f"XML{kind}Reader"
        return self.add(_titled(f"{noun} (fixed)", domain), reader, {}, {"FileName": [str(file.absolute())]})


def _ancestry(step: Step) -> set[Step]:
    found = {step}
    pending = [step]
    while pending:
        new = {before for before in pending.pop().inputs if before is not None} - found
        found |= new
        pending += new
    return found


def _titled(label: str, domain: str | None) -> str:
    return label if domain is None else f"{label}: {domain}"


def _stored(data: Any, suffix: str) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"data{suffix}")
        save_xml(data, draft)
        return _kept(draft.read_bytes(), suffix)


def _kept(content: bytes, suffix: str) -> Path:
    """Keep a file under a name that follows from its content, so that a saved state always finds what it had."""
    file = home() / "studies" / f"{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
    with writing_in_home():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    return file


def _in_region(planner: _Planner, branch: Branch, region: str) -> str:
    """Add the branch's grade-tonnage table for the ground in the region."""
    tonnage = branch.tonnage.parameters
    flag = properties_for(filters.Flag, {"name": IN_REGION, "within": tonnage["proportion"], "resolution": 8})
    inputs = {"Input": planner.name_of(branch.blocks), "Wireframe": region}
    flagged = planner.add(_titled("Blocks in the region", branch.name), "FlagByWireframe", inputs, flag)
    properties = properties_for(filters.GradeTonnage, {**tonnage, "proportion": IN_REGION})
    return planner.add(
        _titled("Grade Tonnage in the region", branch.name), "GradeTonnage", {"Input": flagged}, properties
    )


def plan_of(scene: Scene) -> dict[str, Any]:
    planner = _Planner(scene)
    shown = [planner.name_of(scene.drilling)]
    tables = []
    charts = []
    for branch in scene.branches:
        shown.append(planner.name_of(branch.blocks, branch.name))
        tables.append(planner.name_of(branch.tonnage, branch.name))
        charts.append([tables[-1], *(planner.name_of(chart, branch.name) for chart in branch.charts)])

    region = planner.add("Movable Region", "MovableRegion", {"Input": shown[1]}, {})
    parts = [_in_region(planner, branch, region) for branch in scene.branches]
    captions = [
        planner.add(
            f"Caption: {title.lower()}", "TonnageCaption", {"Input": own}, {"Cutoff": scene.cutoff, "Title": title}
        )
        for title, own in (("Total", tables), ("In the region", parts))
    ]
    domains = [branch.name for branch in scene.branches]
    plan = {"proxies": planner.proxies, "shown": shown, "captions": captions}
    plan["colours"] = [branch.blocks.output.active_scalars_name for branch in scene.branches]
    return metadata.plain(plan | {"charts": dict(zip(domains, charts, strict=True))})


def write_script(scene: Scene) -> Path:
    plan = json.dumps(plan_of(scene))
    return _kept(SCRIPT.format(plan=plan).encode(), ".py")

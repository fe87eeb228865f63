"""List every problem in a user's files at once, each with the flag and the line of the study that settle it."""

from collections.abc import Sequence
from typing import Any

from pv_reserves.findings import Finding
from pv_reserves.study.file import schema
from pv_reserves.study.file.remedies import as_flags, as_lines, combined, settings_for


def _entry(label: str, finding: Finding, section: schema.Samples) -> list[str]:
    settings = settings_for(finding, section)
    lines = [f"{label:>3} {finding}"]
    if settings:
        lines.append(f"      With init:    {as_flags(settings)}")
        lines += [f"      In [samples]: {line}" for line in as_lines(settings, section)]
    return lines


def listed(problems: Sequence[Finding], others: Sequence[Finding], section: schema.Samples) -> str:
    """Write the refusal. `problems` stop the study, and the `others` are shown so that nothing comes as a surprise."""
    count = "is 1 problem" if len(problems) == 1 else f"are {len(problems)} problems"
    lines = [f"There {count} in the files, so no study was written.", ""]
    together: dict[str, Any] = {}
    unsettled = []
    for number, finding in enumerate(problems, 1):
        lines += _entry(f"{number}.", finding, section)
        settings = settings_for(finding, section)
        if not settings or "its header" in str(settings):
            unsettled.append(str(number))
            continue
        together |= {key: combined(together.get(key), value) for key, value in settings.items()}
    if others:
        lines += ["", "These do not stop a study, but check them too:"]
        for finding in others:
            lines += _entry("-", finding, section)
    if together:
        lines += ["", "It is best to correct the files."]
        if unsettled:
            lines.append(f"No ready flag settles number {', '.join(unsettled)}.")
        doubts = dict.fromkeys(as_flags(settings_for(finding, section)) for finding in others)
        lines += [f"Decide whether you also need {flags}" for flags in doubts if flags]
        lines += ["To go on with the files as they are, add this to the same command:", f"  {as_flags(together)}"]
    return "\n".join(lines)


def doubts_in_study(findings: Sequence[Finding], section: schema.Samples) -> list[str]:
    """Write a commented line of [samples] for each doubt that a key would settle."""
    lines = []
    for finding in findings:
        problem = " ".join(f"{finding.file}: {finding.problem}".split())
        lines += [f"# {line}   # CHECK: {problem}" for line in as_lines(settings_for(finding, section), section)]
    return list(dict.fromkeys(lines))


def notes_with_flags(findings: Sequence[Finding], section: schema.Samples) -> list[str]:
    """Word each finding as a note, with the flag that would settle it if there is one."""
    notes = []
    for finding in findings:
        flags = as_flags(settings_for(finding, section))
        notes.append(f"{finding}\n      With init: {flags}" if flags else str(finding))
    return notes

"""Run `init` from its arguments to the study file."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.io.atomic import replacing
from pv_reserves.study.file.reading import checked
from pv_reserves.study.file.remedies import combined
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, collecting_notes
from pv_reserves.study.starting.files import sort_files
from pv_reserves.study.starting.template import proposed_study


def start_study(
    files: Sequence[Path], out: Path, flags: dict[str, Any], settings: Sequence[str], density: float | None, say: Say
) -> None:
    """Write a study for the files to `out`.

    `flags` and `settings` both state keys of [samples]: the first by name, and the second as KEY=VALUE.
    """
    if out.exists():
        raise InputError(f"{out} exists. Remove it, or choose another name with --out.")
    stated = {key: value for key, value in flags.items() if value is not None} | _parse_settings(settings)
    try:
        with collecting_notes(say):
            text, advice = proposed_study(sort_files(files, stated), out.parent, stated, density)
    except InputError as error:
        raise InputError(_with_hint(str(error))) from None
    checked(Study, tomllib.loads(text), out.parent, out.name)
    with replacing(out) as draft:
        draft.write_text(text, encoding="utf-8")
    say(f"\nWrote {out}. Review these lines in it:\n")
    for marked in _marked_lines(text):
        say(f"  {marked}")
    if advice:
        say(f"\n{advice}")
    say(f'\nThen run it with: pv-reserves run "{out}" --out results')


def _marked_lines(text: str) -> list[str]:
    """List the lines that name the grade and its unit, or are marked CHECK, without the comments that stand alone."""
    lines = text.splitlines()
    return [line for line in lines if line.startswith(("grade =", "grade_unit =")) or re.search(r"\S.*# CHECK", line)]


def _parse_settings(texts: Sequence[str]) -> dict[str, Any]:
    """Read each value as TOML if it is valid TOML, and otherwise as plain text. A repeated list or table adds up."""
    settings: dict[str, Any] = {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"--set needs KEY=VALUE, such as dips=positive_down; got {text!r}.")
        key, value = text.split("=", maxsplit=1)
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed = value.strip()
        key = key.strip()
        if key in ("exclude_holes", "text_columns", "other_grades") and not isinstance(parsed, list):
            parsed = [name.strip() for name in (parsed if isinstance(parsed, str) else value).strip("[] ").split(",")]
        settings[key] = combined(settings.get(key), parsed)
    return settings


def _with_hint(message: str) -> str:
    """If a reader's error suggests a Python keyword, say how to give it on the command line."""
    suggests_keyword = re.search(r"[a-z]=['{]", message)
    if suggests_keyword and "--set" not in message:
        return f"{message}\nHere, give such an option as --set KEY=VALUE."
    return message

"""A folder of results that are replaced together, or not at all.

New files are drafted in a hidden folder, and one rename declares them complete. Before it, a kill or a full disk leaves
the previous results untouched. After it, whoever next opens the folder finishes moving them into place.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pv_reserves.errors import InputError, some
from pv_reserves.io.atomic import explaining

DRAFT = ".draft"
COMPLETE = ".complete"
MANIFEST = ".results"


def _listed(folder: Path) -> list[str]:
    """List the files that an earlier run wrote in a folder, which a later run may replace."""
    manifest = folder / MANIFEST
    if not manifest.is_file():
        return []
    lines = manifest.read_text(encoding="utf-8").splitlines()
    return [name for name in lines if (folder / name).resolve().is_relative_to(folder.resolve())]


def settle(out: Path) -> None:
    """Move complete results into place, and remove any earlier results that they do not replace."""
    complete = out / COMPLETE
    if not complete.is_dir():
        return
    if (complete / MANIFEST).is_file():
        names = _listed(complete)
        for name in set(_listed(out)) - set(names):
            with explaining(out / name):
                (out / name).unlink(missing_ok=True)
            with suppress(OSError):
                (out / name).parent.rmdir()
        for name in (*names, MANIFEST):
            if (complete / name).exists():
                with explaining(out / name):
                    (out / name).parent.mkdir(exist_ok=True)
                    (complete / name).replace(out / name)
    shutil.rmtree(complete)


def claim(out: Path, names: Iterable[str]) -> bool:
    """Make sure that these files can be written, and say whether they will replace earlier results."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {error.strerror}. Choose another with --out.") from None
    settle(out)
    ours = _listed(out)
    foreign = [name for name in names if (out / name).exists() and name not in ours]
    if foreign:
        raise InputError(f"{out} holds {some(foreign)}, which no earlier run wrote. Choose another folder with --out.")
    for name in ours:
        with explaining(out / name), suppress(FileNotFoundError):
            (out / name).open("r+b").close()  # Windows refuses while a spreadsheet has it open.
    return bool(ours)


@contextmanager
def publishing(out: Path) -> Iterator[Path]:
    """A folder to write in, whose files take their places in `out` if the block succeeds."""
    draft = out / DRAFT
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with explaining(out):
            draft.mkdir()
            yield draft
            names = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
            (draft / MANIFEST).write_text("\n".join(names), encoding="utf-8")
            claim(out, names)
            draft.rename(out / COMPLETE)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    settle(out)

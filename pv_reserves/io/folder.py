"""A folder of results that are replaced together, or not at all.

New files are drafted in a hidden folder, and one rename declares them complete. Before it, a kill or a full disk leaves
the previous results untouched. After it, whoever next opens the folder finishes moving them into place.
"""

import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pv_reserves.errors import InputError, some
from pv_reserves.io.atomic import explaining, sync_file, sync_folder

DRAFT = ".draft"
COMPLETE = ".complete"
MANIFEST = ".results"

_WINDOWS_DEVICE = re.compile(r"con|conin\$|conout\$|prn|aux|nul|(com|lpt)[0-9]")
_NOT_IN_FOLDER = re.compile(r'[<>:"/\\|?*.\x00-\x1f]')
"""What Windows forbids, and the dot, with which a name could be hidden, the parent, or a file of the results."""
LONGEST_FOLDER = 60
"""So many characters fit the 255 bytes of a name on Linux, and leave room in the 260 characters of a Windows path."""


def subfolders(names: Sequence[str]) -> dict[str, str]:
    """Give each name a folder that every system can hold, so that results can be copied from one to another.

    That is the name itself, with an underscore for each character that a folder may not have. If Windows reserves it,
    or it differs only by case from another, it gets as many underscores at its end as make it unlike all others.
    """
    plain = {name: _NOT_IN_FOLDER.sub("_", name)[:LONGEST_FOLDER].strip() for name in names}
    wanted = {_folded(folder) for folder in plain.values()}
    taken: set[str] = set()
    folders = {}
    for name in sorted(names, key=lambda name: plain[name] != name):  # A name that needs no change has first claim.
        folder = plain[name]
        if _WINDOWS_DEVICE.fullmatch(_folded(folder)) or _folded(folder) in taken:
            while _folded(folder) in wanted | taken:
                folder += "_"
        taken.add(_folded(folder))
        folders[name] = folder
    return {name: folders[name] for name in names}


def _folded(name: str) -> str:
    """Reduce a name to a form that is equal for any two that Windows or macOS would take for the same."""
    return unicodedata.normalize("NFKC", name).upper().casefold()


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
        for folder in {out, *((out / name).parent for name in names)}:
            sync_folder(folder)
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


def _sync_tree(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            _sync_tree(path)
        else:
            sync_file(path)
    sync_folder(folder)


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
            _sync_tree(draft)
            draft.rename(out / COMPLETE)
            sync_folder(out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    settle(out)

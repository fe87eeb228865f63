"""The `pv-reserves` command. Each subcommand imports what it needs, so that `--help` answers at once."""

import gc
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from pv_reserves._version import __version__
from pv_reserves.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Results = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a run wrote.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pv-reserves {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Recoverable mineral resources from drillholes."""


def _show(table: "pd.DataFrame") -> None:
    from pv_reserves.views.tables import readable

    print(f"\n{readable(table).to_string(index=False)}")


@app.command()
def demo(out: Out = Path("reserves-demo")) -> None:
    """Run a whole study on a synthetic deposit, and score it against the truth."""
    from pv_reserves.study.commands.demo import run_demo

    _show(run_demo(out, print))
    print("\nP10 to P90 should hold the truth four times in five.")


@app.command()
def init(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Tables and wireframes, in any order.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file to write.")] = Path("study.toml"),
    grade: Annotated[str | None, typer.Option(metavar="COLUMN", help="The grade to estimate.")] = None,
    grade_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="%, ppm or g/t.")] = None,
    length_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="m or ft.")] = None,
    density: Annotated[float | None, typer.Option(min=0.01, help="In tonnes per cubic metre.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any key of [samples], as dips=positive_down."),
    ] = None,
) -> None:
    """Look at your files, and write a commented study for them, or list all their problems with the remedies."""
    from pv_reserves.study.starting.command import start_study

    stated = {"grade": grade, "grade_unit": grade_unit, "length_unit": length_unit}
    start_study(files, out, stated, [] if settings is None else settings, density, print)


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Out,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers do the work.")
    ] = None,
) -> None:
    """Run a study on your own data. After an interruption, the same command goes on where it stopped."""
    from pv_reserves.study.commands.cluster import connect
    from pv_reserves.study.commands.runner import run_study

    if scheduler:
        with connect(scheduler) as client:
            run_study(study, out=out, executor=client)
    else:
        run_study(study, out=out)


@app.command()
def view(
    results: Results,
    browser: Annotated[bool, typer.Option("--browser", help="Open it in a web browser, with more controls.")] = False,
) -> None:
    """Explore a study's results in 3-D and section by section, beside their charts."""
    from pv_reserves.study.commands.viewing import view

    view(results, browser=browser)


@app.command()
def sections(
    results: Results,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The PDF to write.")] = Path("sections.pdf"),
    directions: Annotated[
        list[str] | None,
        typer.Option(
            "--direction",
            metavar="DIRECTION",
            help="'across strike', 'along strike', north-south, east-west, plan, or an azimuth. It can be repeated. "
            "By default, across strike and plan.",
        ),
    ] = None,
    corridor: Annotated[
        float | None,
        typer.Option(metavar="WIDTH", help="The slab whose holes are drawn. By default, their spacing."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a PDF of every section and bench through a study's results."""
    from pv_reserves.study.commands.viewing import write_sections

    if out.exists() and not overwrite:
        raise InputError(f"{out} exists. Choose another name with --out, or add --overwrite.")
    named = [float(text) if text.replace(".", "", 1).isdigit() else text for text in directions or ()]
    options: dict[str, Any] = {"directions": named} if named else {}
    pages = write_sections(results, out, corridor=corridor, overwrite=overwrite, **options)
    print(f"Wrote {pages} pages to {out}")


@app.command()
def variogram(study: Annotated[Path, typer.Argument(help="The study file.")]) -> None:
    """Edit a study's variograms by hand in a web browser, and save them as files for the study."""
    from pv_reserves.study.commands.editing import editor_for

    editor = editor_for(study, print)
    editor.show()
    print(f"The last model on show was: {editor.variogram}")


class _OpensOtherWords(TyperGroup):
    """Takes `paraview study.toml` for `paraview open study.toml`."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        return super().resolve_command(ctx, args if args[0] in self.commands else ["open", *args])


paraview = typer.Typer(cls=_OpensOtherWords, rich_markup_mode=None)
app.add_typer(paraview, name="paraview")
Location = Annotated[
    Path | None, typer.Option(metavar="PATH", help="ParaView's folder or program, if it is not found.")
]


def _location(context: typer.Context, path: Path | None) -> Path | None:
    """Take --path from after the subcommand, or else from before it."""
    return context.obj if path is None else path


@paraview.callback(invoke_without_command=True)
def start(context: typer.Context, path: Location = None) -> None:
    """Start ParaView with the plugin. Give a study file or a folder of results to open that."""
    from pv_reserves.paraview import installer

    context.obj = path
    if context.invoked_subcommand is None:
        raise typer.Exit(installer.start(path))


@paraview.command("open")
def open_in_paraview(
    context: typer.Context,
    study: Annotated[Path, typer.Argument(metavar="STUDY_OR_DIR", help="A study file, or the folder of a run.")],
    path: Location = None,
) -> None:
    """Open a study as a live pipeline, or finished results without computing. The word `open` may be left out."""
    from pv_reserves.paraview import installer, plan
    from pv_reserves.study.commands import pipeline

    location = _location(context, path)
    installer.installed(location)  # This refuses before the study is run.
    scene = pipeline.of_results(study) if study.is_dir() else pipeline.of_study(study, print)
    print("Starting ParaView")
    raise typer.Exit(installer.start(location, plan.write_script(scene)))


@paraview.command()
def install(context: typer.Context, path: Location = None) -> None:
    """Put what the plugin needs in a private folder, and check it. ParaView itself is not changed."""
    from pv_reserves.paraview import installer

    location = _location(context, path)
    installer.install(location, print)
    installer.check(location, print)


@paraview.command()
def check(context: typer.Context, path: Location = None) -> None:
    """Run a small pipeline in ParaView, and explain any failure."""
    from pv_reserves.paraview import installer

    installer.check(_location(context, path), print)


@paraview.command()
def stop(context: typer.Context, path: Location = None) -> None:
    """Stop the filter that is running in ParaView. ParaView and its pipeline stay open."""
    from pv_reserves.paraview import installer

    installer.stop(_location(context, path))


def main() -> None:
    gc.set_threshold(100_000)  # Loading the libraries makes many lasting objects, and little garbage.
    for stream in (sys.stdout, sys.stderr):
        # A Windows console may lack a letter of a hole's name, which is no reason to lose a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="pv-reserves")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)

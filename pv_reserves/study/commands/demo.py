"""A whole study of the synthetic deposit, scored against its truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pv_reserves.errors import InputError
from pv_reserves.io.text import read_text
from pv_reserves.study.checks.run import check
from pv_reserves.study.commands.synthetic import BLOCKS, SyntheticDeposit
from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import Say
from pv_reserves.study.outputs.folder import claim_folder, write_results
from pv_reserves.study.stages.compute import compute
from pv_reserves.study.stages.results import Results
from pv_reserves.views import opengl

TRUE_LENS = "true_lens"
TITLE_LINE = 'title = "Synthetic copper lens"'
STUDY = f"""\
{TITLE_LINE}

[samples]
collar = "collar.csv"
survey = "survey.csv"
assay = "assay.csv"
composite_length = 2.5
grade = "CU"
grade_unit = "%"
length_unit = "m"

[blocks]
size = {BLOCKS.size.tolist()}
origin = {BLOCKS.origin.tolist()}
shape = {list(BLOCKS.shape)}
panel = [5, 5, 2]
density = 3.1
codes = {{ rock = ["skarn"] }}

[reserves]
cutoffs = [0.3, 0.5, 0.7, 1.0, 1.3]
methods = ["kriging", "simulation", "uc", "mik", "multigaussian", "panel_lu", "grade_control"]

[panel_lu]
realizations = 64

[grade_control]
realizations = 64
blast_hole_spacing = 6
relative_error = 0.15
"""


def run_demo(out: Path, say: Say, seed: int = 0) -> pd.DataFrame:
    """Run the demo, and return the reserves of each method and of the method 'truth'.

    The input files stay in the folder "data" within `out`, where a user can copy them.
    """
    claim_folder(out, None, say)
    opengl.start_probe()
    deposit = SyntheticDeposit(seed)
    path = _write_inputs(deposit, out / "data", say)

    study = read_study(path)
    results = compute(study, read_data(study, path.parent), say)
    checks = check(results, say)
    results = _with_true_grades(results, deposit)
    write_results(replace(results, curves=_with_true_rows(results.curves, results)), checks, out, say)
    return _with_true_rows(results.table, results)


def _write_inputs(deposit: SyntheticDeposit, folder: Path, say: Say) -> Path:
    """Write the drillholes, the true lens and the study file, and return the path of the study file."""
    path = folder / "demo.toml"
    in_use = folder.exists() and any(folder.iterdir())
    written_by_demo = path.exists() and read_text(path).startswith(TITLE_LINE)
    if in_use and not written_by_demo:
        raise InputError(f"{folder} holds files that the demo did not write. Choose another folder with --out.")
    say(f"Drilling a synthetic deposit, into {folder}")
    folder.mkdir(exist_ok=True)
    path.write_text(STUDY, encoding="utf-8")
    deposit.write_data(folder)
    return path


def _with_true_grades(results: Results, deposit: SyntheticDeposit) -> Results:
    """Add the true lens, of which the study saw only the logs, and its grades."""
    blocks = results.blocks.copy(deep=False)
    share = blocks.reserves.flag(deposit.wireframe(), name=TRUE_LENS)[TRUE_LENS]
    blocks.cell_data.set_array(share, TRUE_LENS)
    blocks.cell_data.set_array(np.where(share > 0, deposit.block_grades(), np.nan), "CU_true")
    return replace(results, blocks=blocks)


def _with_true_rows(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Add the true grade and tonnage at each cutoff of a table."""
    blocks = results.blocks.reserves.mark_distribution("CU_true", joint=False, grade_unit="%")
    cutoffs = table["cutoff"].unique()
    truth = blocks.reserves.grade_tonnage("CU_true", cutoffs=cutoffs, density=results.density, proportion=TRUE_LENS)
    return pd.concat([table, truth.assign(method="truth")], ignore_index=True)

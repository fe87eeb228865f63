"""A whole study of the synthetic deposit, scored against its truth."""

from pathlib import Path

import numpy as np
import pandas as pd

from pv_reserves.errors import InputError
from pv_reserves.io.text import read_text
from pv_reserves.study import outputs
from pv_reserves.study.deposit import BLOCKS, Deposit
from pv_reserves.study.file import read_study
from pv_reserves.study.results import Say, compute, tabulate

STUDY = f"""\
title = "Synthetic copper lens"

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
wireframe = "lens.vtp"

[reserves]
cutoffs = [0.3, 0.5, 0.7, 1.0, 1.3]
methods = ["kriging", "simulation", "uc", "mik", "multigaussian", "panel_lu", "grade_control"]

[grade_control]
blast_hole_spacing = 6
relative_error = 0.15
"""


def run_demo(out: Path, say: Say, seed: int = 0) -> pd.DataFrame:
    """The reserves of each method, and of the method 'truth'. The input files stay in `out / "data"`, to copy from."""
    outputs.claim(out, None, say)
    data, deposit = out / "data", Deposit(seed)
    study = data / "demo.toml"
    if data.exists() and any(data.iterdir()) and not (study.exists() and read_text(study).startswith(STUDY[:30])):
        raise InputError(f"{data} holds files that the demo did not write. Choose another folder with --out.")
    say(f"Drilling a synthetic deposit, into {data}")
    data.mkdir(exist_ok=True)
    study.write_text(STUDY, encoding="utf-8")
    deposit.write_data(data)

    results = compute(read_study(study), data, say)
    blocks = results.blocks
    blocks.cell_data.set_array(np.where(blocks["domain"] > 0, deposit.block_grades(), np.nan), "CU_true")
    truth = blocks.reserves.mark_distribution("CU_true", joint=False, grade_unit="%")
    table, results.curves = (
        pd.concat(
            [known, tabulate(results.study, truth, {"truth": "CU_true"}, known["cutoff"].unique())], ignore_index=True
        )
        for known in (results.table, results.curves)
    )
    outputs.write(results, {}, out, say)
    return table

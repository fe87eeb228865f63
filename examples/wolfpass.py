"""Recoverable copper and gold at Wolfpass, from its logs and with no wireframe. The study file is beside this script.

Usage: python examples/wolfpass.py [OUT], with PV_RESERVES_DATA set to the folder that holds `wolfpass/`.
"""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd

import pv_reserves as pvr

if "PV_RESERVES_DATA" not in os.environ:
    sys.exit("Set PV_RESERVES_DATA to the folder that holds wolfpass/. docs/validation.md says where to get it.")

out = Path(sys.argv[1] if len(sys.argv) > 1 else "wolfpass-results")
inputs = out / "data"
inputs.mkdir(parents=True, exist_ok=True)
for file in Path(os.environ["PV_RESERVES_DATA"], "wolfpass").iterdir():
    shutil.copyfile(file, inputs / file.name)
shutil.copyfile(Path(__file__).with_suffix(".toml"), inputs / "wolfpass.toml")

pvr.run_study(inputs / "wolfpass.toml", out=out)
statement = pd.read_csv(out / "statement.csv").query("cutoff == 0.8")
print(
    statement[
        ["domain", "class", "tonnes", "grade", "CU_pct_grade", "AU_gpt_grade", "tonnes_p10", "tonnes_p90"]
    ].to_string(index=False)
)

"""Recoverable copper at Babbitt, from the study file beside this script.

Usage: python examples/babbitt.py [OUT [STUDY]], with PV_RESERVES_DATA set to the folder that holds `babbitt/`.
For copper and nickel together, give examples/babbitt_nickel.toml as the STUDY.
"""

import os
import shutil
import sys
from pathlib import Path

import pv_reserves as pvr

if "PV_RESERVES_DATA" not in os.environ:
    sys.exit("Set PV_RESERVES_DATA to the folder that holds babbitt/. docs/validation.md says where to get it.")

out = Path(sys.argv[1] if len(sys.argv) > 1 else "babbitt-results")
inputs = out / "data"
inputs.mkdir(parents=True, exist_ok=True)
for file in Path(os.environ["PV_RESERVES_DATA"], "babbitt").iterdir():
    shutil.copyfile(file, inputs / file.name)
study = Path(sys.argv[2]) if len(sys.argv) > 2 else Path(__file__).with_suffix(".toml")
shutil.copyfile(study, inputs / study.name)

table = pvr.run_study(inputs / study.name, out=out)
print(table[["method", "cutoff", "tonnes", "grade", "metal", "tonnes_p10", "tonnes_p90"]].to_string(index=False))

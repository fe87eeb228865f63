"""Read drillholes, composite and decluster them, and look at them. Run `pv-reserves demo` first, for the data."""

import pv_reserves as pvr

holes = pvr.read_drillholes(
    "reserves-demo/data/collar.csv",
    "reserves-demo/data/survey.csv",
    "reserves-demo/data/assay.csv",
    length_unit="m",
    grade_units={"CU": "%"},
)
samples = holes.reserves.composite(length=5, domain="rock").reserves.select("rock", values="skarn")
samples = samples.reserves.decluster("CU")
print(samples.reserves.history[-1]["results"])

holes.reserves.plot("CU", charts=[samples.reserves.histogram("CU"), samples.reserves.declustering_scan("CU")])

"""From drillhole files to reserves inside ParaView, on the files that `pv-reserves demo` writes.

Start ParaView with `pv-reserves paraview` in the folder where the demo ran, and use View > Python Shell > Run Script.
"""

from pathlib import Path

from paraview import simple

data = Path("reserves-demo/data").absolute()

holes = simple.ReadDrillholes(
    Collar=str(data / "collar.csv"),
    Survey=str(data / "survey.csv"),
    Intervals=[str(data / "assay.csv")],
    LengthUnit="m",
    GradeUnits="CU = %",
)
lens = simple.OpenDataFile(str(data / "lens.vtp"))
composites = simple.Composite(Input=holes, Length=5, Domain="rock")
skarn = simple.SelectSamples(Input=composites, Array="rock", Values="skarn")
samples = simple.Decluster(Input=skarn, Grade="CU")

grid = simple.BlockModelAround(Input=lens, BlockSize=[5, 5, 5])
grid.UpdatePipeline()
nodes = simple.FlagByWireframe(Input=grid, Wireframe=lens)
simulated = simple.Simulate(Input=nodes, Samples=samples, Grade="CU", Mask="domain", Realizations=16, Seed=1)
simulated.Discretization = [1, 1, 1]
blocks = simple.Reblock(Input=simulated, Arrays=["CU_sim"], Factors=[2, 2, 2])
localized = simple.Localize(Input=blocks, Array="CU_sim", Panel="5 5 2")
reserves = simple.GradeTonnage(
    Input=localized, Array="CU_sim", Cutoffs=[step / 10 for step in range(15)], Density="3.1"
)
reserves.UpdatePipeline()

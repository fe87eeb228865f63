"""Connect the filters with >>, among stock VTK filters. The slider changes the cutoff, and nothing is simulated again.

Run `pv-reserves demo` first, for the data.
"""

import pyvista as pv
from vtkmodules.util.execution_model import select_ports
from vtkmodules.vtkFiltersCore import vtkThreshold
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from pv_reserves import filters

lens = vtkXMLPolyDataReader(file_name="reserves-demo/data/lens.vtp")
samples = vtkXMLPolyDataReader(file_name="reserves-demo/samples.vtp")
flag = filters.Flag()
simulate = filters.Simulate(grade="CU", mask="domain", realizations=32)
ore = filters.OreProbability(array="CU_sim", cutoff=0.7)
likely = vtkThreshold(lower_threshold=0.5, upper_threshold=1)
likely.SetInputArrayToProcess(0, 0, 0, pv.FieldAssociation.CELL.value, "CU_p_ore")

lens >> select_ports(1, flag)
samples >> select_ports(1, simulate)
samples >> filters.FitVariogram(grade="CU_ns") >> select_ports(2, simulate)
lens >> filters.BlockModel(block_size=(20, 20, 10)) >> flag >> simulate >> ore >> likely

plotter = pv.Plotter()
plotter.add_mesh(likely, scalars="CU_p_ore", clim=(0.5, 1), scalar_bar_args={"title": "Probability of ore\n"})
plotter.widgets.add_slider_widget(ore.SetCutoff, (0.2, 1.2), value=0.7, title="Cutoff (% Cu)")
plotter.show()

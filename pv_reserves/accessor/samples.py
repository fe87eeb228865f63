"""`reserves` on drillholes and samples."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv

from pv_reserves.accessor.blocks import BlockModelAccessor
from pv_reserves.accessor.generated.samples import SampleMethods
from pv_reserves.accessor.types import FilePath
from pv_reserves.errors import suggest
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.variogram_file import stated_variogram

if TYPE_CHECKING:
    from pv_reserves.views.variogram_editor import VariogramEditor


class SamplesAccessor(SampleMethods):
    """Each method runs one filter and returns a new data set, or a table. Two more show the data."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if hasattr(BlockModelAccessor, name):
                hint = "That is for block models, which a threshold spoils: use a mask, a proportion or to_sparse."
            else:
                hint = suggest(name, [known for known in dir(self) if not known.startswith("_")])
            raise AttributeError(f"Samples have no reserves.{name}. {hint}")

    def plot(
        self,
        array: str | None = None,
        *,
        charts: Sequence[pd.DataFrame] = (),
        plotter: "pv.Plotter | None" = None,
        screenshot: FilePath | None = None,
        show: bool = True,
    ) -> "pv.Plotter":
        """Show drillholes as tubes, or samples as points.

        Parameters
        ----------
        array : str, optional
            The grade or code to colour by. By default, the main grade or the newest result.
        charts : sequence of pandas.DataFrame, optional
            Tables from other filters, to draw beside the scene.
        plotter : pyvista.Plotter, optional
            A plotter to draw into. It is then not shown.
        screenshot : str or path, optional
            A picture file to write.
        show : bool, default: True
            With False, the plotter is returned before it is shown, so that more can be added to it.

        Returns
        -------
        pyvista.Plotter
            The plotter that holds the scene.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> plotter = pvr.examples.drillholes().reserves.plot("rock", show=False)
        >>> plotter.close()
        """
        from pv_reserves.views.plotting import plot_data

        return plot_data(self._dataset, array, charts, plotter, screenshot, show)

    def edit_variogram(self, grade: str, *, variogram: Variogram | str = "fit", show: bool = True) -> "VariogramEditor":
        """Fit a variogram by hand, in a web browser or in Jupyter.

        The page has the variogram map, the variograms down the holes and along the model's three axes, and the
        ellipsoid of its ranges among the samples. It saves files in the working folder.

        Parameters
        ----------
        grade : str
            The grade, or its normal scores. Pairs are weighed by its declustering weights, if it has any.
        variogram : Variogram or str, default: 'fit'
            The model to start from: a Variogram, its text, the path of its file, or the automatic fit.
        show : bool, default: True
            Open the page. Outside Jupyter, the call then waits until its tab is closed.

        Returns
        -------
        VariogramEditor
            Its `variogram` is the model as it was left.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> editor = pvr.examples.samples().reserves.edit_variogram("CU", show=False)
        >>> editor.variogram = "0.02 nugget + 0.14 spherical(60, 60, 30)"
        >>> editor.variogram.nugget
        0.02
        """
        from pv_reserves.views.variogram_editor import Variable, VariogramEditor

        start = self.fit_variogram(grade) if variogram == "fit" else stated_variogram(variogram)
        editor = VariogramEditor([Variable(grade, self._dataset, grade, start)], Path.cwd())
        if show:
            editor.show()
        return editor

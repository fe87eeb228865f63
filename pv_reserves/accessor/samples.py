"""`reserves` on drillholes and samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv

from pv_reserves.accessor.blocks import BlockModelAccessor
from pv_reserves.accessor.generated.samples import SampleMethods
from pv_reserves.accessor.types import FilePath
from pv_reserves.errors import suggest


class SamplesAccessor(SampleMethods):
    """Each method runs one filter and returns a new data set, or a table. One more shows the data."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if hasattr(BlockModelAccessor, name):
                hint = "That is for block models, which must stay ImageData: use a mask or a proportion, not threshold."
            else:
                hint = suggest(name, [known for known in dir(self) if not known.startswith("_")])
            raise AttributeError(f"Samples have no reserves.{name}. {hint}")

    def plot(
        self,
        array: str | None = None,
        *,
        charts: Sequence[pd.DataFrame] = (),
        plotter: pv.Plotter | None = None,
        screenshot: FilePath | None = None,
        show: bool = True,
    ) -> pv.Plotter:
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

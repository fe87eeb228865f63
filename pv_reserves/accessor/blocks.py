"""`reserves` on block models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv

from pv_reserves.accessor.generated.blocks import BlockMethods
from pv_reserves.accessor.types import FilePath, Names

if TYPE_CHECKING:
    from pv_reserves.views.explorer import Explorer


class BlockModelAccessor(BlockMethods):
    """Each method runs one filter and returns a new block model, or a table. Two more show the model."""

    def plot(
        self,
        array: str | None = None,
        *,
        samples: pv.DataSet | None = None,
        cutoff: float | None = None,
        sections: Mapping[str, float] | None = None,
        realization: int | None = None,
        charts: Sequence[pd.DataFrame] = (),
        plotter: "pv.Plotter | None" = None,
        screenshot: FilePath | None = None,
        show: bool = True,
    ) -> "pv.Plotter":
        """Show the blocks above a cutoff, or sections through them, with samples or drillholes.

        With neither a cutoff nor sections, it shows the richest section along each axis.

        Parameters
        ----------
        array : str, optional
            What to colour by. A distribution is shown by its mean. By default, the newest result.
        samples : pyvista.DataSet, optional
            Samples or drillholes to show with the blocks.
        cutoff : float, optional
            Show only the blocks above this. In the unit of the array.
        sections : dict, optional
            Where to cut the model, such as `{"z": 1150}`. Sections of a rotated model follow its axes, and x and y are
            then distances from its corner.
        realization : int, optional
            Show this realization in place of the mean. The first is 1.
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
        >>> blocks = pvr.examples.simulated()
        >>> plotter = blocks.reserves.plot("CU_sim", cutoff=0.8, samples=pvr.examples.drillholes(), show=False)
        >>> plotter.close()
        """
        from pv_reserves.views.plotting import plot_blocks

        return plot_blocks(
            self._dataset, array, samples, cutoff, sections, realization, charts, plotter, screenshot, show
        )

    def view(
        self,
        arrays: Names | None = None,
        *,
        density: str | float,
        samples: pv.DataSet | None = None,
        cutoff: float | None = None,
        charts: Sequence[pd.DataFrame] = (),
        show: bool = True,
        browser: bool = False,
    ) -> "Explorer":
        """Explore estimates and distributions in 3-D, with a cutoff slider and their grade-tonnage curves.

        Parameters
        ----------
        arrays : str or sequence of str, optional
            The estimates and distributions to choose among. By default, all that the model has.
        density : float or str
            In tonnes per cubic metre: a number, or the name of an array.
        samples : pyvista.DataSet, optional
            Samples or drillholes to show with the blocks.
        cutoff : float, optional
            Where the slider starts. In the unit of the grade.
        charts : sequence of pandas.DataFrame, optional
            Tables from other filters, to draw beside the scene.
        show : bool, default: True
            With False, the explorer is returned without opening its window.
        browser : bool, default: False
            Open it in a web browser, and not in a window of its own. The page has more controls.

        Returns
        -------
        Explorer
            Its `cutoff`, `method`, `realization`, `section` and `block` can be set from a program.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, cutoff=0.8, show=False)
        >>> explorer.cutoff
        0.8
        >>> explorer.plotter.close()
        """
        from pv_reserves.views.explorer import Explorer

        explorer = Explorer(self._dataset, arrays, density=density, samples=samples, cutoff=cutoff, charts=charts)
        if show:
            explorer.show(browser=browser)
        return explorer

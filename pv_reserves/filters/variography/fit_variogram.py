"""The filter that fits a variogram model."""

from pv_reserves.checks import NOT_NEGATIVE, POSITIVE, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, Number, Switch, Texts
from pv_reserves.filters._core.ports import SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.variograms import DEFAULT_STRUCTURES, Variable, as_table, fitter_for, values_of
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram


class FitVariogram(Filter):
    """Fit a nested model to the pairs in all directions, and so find its anisotropy.

    The anisotropy is that of the normal scores, which outliers cannot steer, and the structures share its orientation.
    Review a fit before you sign for it.

    Returns
    -------
    Variogram
        The model. In a pipeline it is a table, with a row for the nugget and for each structure, which connects to the
        `fitted` input of other filters.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.normal_scores("CU")
    >>> model = samples.reserves.fit_variogram("CU_ns", structures=["spherical"], nugget=0.1, isotropic=True)
    >>> print(f"{model.nugget:.1f} {model.sill:.1f}", len(model.structures))
    0.1 1.0 1
    """

    called_as = Call("fit_variogram", "grade")
    inputs = (SAMPLES, FOLLOW)
    produces = Table
    _variable = Variable()
    structures = Texts("The type of each structure: spherical, exponential or gaussian.", DEFAULT_STRUCTURES)
    nugget = Number("A nugget to keep, in place of a fitted one. Its unit is the grade's, squared.", None, NOT_NEGATIVE)
    sill = Number("The total sill. By default the declustered variance, or 1 for normal scores.", None, POSITIVE)
    max_distance = Number(
        "The longest lag to fit. By default about five drill spacings.", None, POSITIVE, unit=IN_LENGTH
    )
    isotropic = Switch("Fit one range for all directions.", False)
    from_scores = Switch("Derive the grade's model from that of its normal scores, and not from its own pairs.", True)
    azimuth = Number(
        "The azimuth of the drill grid or block model, along which the pairs are first binned.", 0.0, unit=IN_DEGREES
    )
    result: Variogram

    def execute(self, samples: Samples, follow: Wireframe | None) -> Table:
        samples, _ = unfolded(samples, follow)
        values = values_of(self._variable, samples).values
        if not 1 <= len(self.structures) <= 4:
            raise InputError("structures must name one to four types, such as ('spherical', 'exponential').")
        kinds = [choice("Each of structures", kind, STRUCTURES) for kind in self.structures]
        grades = samples.assays(self.grade, weighted=self.weighted)
        fitter = fitter_for(grades, kinds, self.max_distance, self.azimuth, self.isotropic)
        is_indicator = self.threshold is not None
        sill = self.sill
        if sill is None and samples.about(self.grade).scores and not is_indicator:
            sill = 1.0
        model = fitter.fit(values, sill, self.nugget, from_scores=self.from_scores and not is_indicator)
        self._log.record(variogram=model, max_distance=fitter.reach)
        self.result = model
        return as_table(model)

"""One VTK algorithm for each operation.

Parameters are keywords of the constructor, attributes, and `Set...` methods. Filters connect with `>>`, run again only
when something upstream has changed, and raise their errors from `Update`.
"""

from pv_reserves.filters._block_reader import ReadBlockModel
from pv_reserves.filters._block_writer import WriteBlockModel
from pv_reserves.filters._calibration import HoldOut, OreGradeCalibration, ProbabilityCalibration, SamplesToBlocks
from pv_reserves.filters._classification import Classify
from pv_reserves.filters._compositing import Composite, EquivalentGrade, Select, TopCut
from pv_reserves.filters._declustering import Decluster, DeclusteringScan
from pv_reserves.filters._destinations import Destinations, DestinationTonnage
from pv_reserves.filters._estimation import CrossValidate, InverseDistance, Krige, NearestNeighbour
from pv_reserves.filters._flagging import Flag
from pv_reserves.filters._grade_control import (
    CompareSelection,
    GradeControlSweep,
    Misclassification,
    SimulateGradeControl,
)
from pv_reserves.filters._gridding import BlockModel, Reblock
from pv_reserves.filters._indicator_simulation import MergeDomains, SimulateCategories, SimulateIndicators
from pv_reserves.filters._indicators import IndicatorKrige
from pv_reserves.filters._localization import Localize
from pv_reserves.filters._multigaussian import DisjunctiveKrige, MultiGaussianKrige
from pv_reserves.filters._pairs import PairedSampling, PlanPairs, SampleModel, SelectionBias
from pv_reserves.filters._panels import SimulatePanels
from pv_reserves.filters._readers import CheckDrillholes, ReadDrillholes, ReadSamples, ReadWireframe
from pv_reserves.filters._recovery import GradeTonnage, MarkDistribution, OreProbability, Summarize
from pv_reserves.filters._scores import BackTransform, NormalScores
from pv_reserves.filters._simulation import Simulate, Trend
from pv_reserves.filters._support import ChangeOfSupport, KrigingPlan, UniformConditioning
from pv_reserves.filters._validation import (
    Accuracy,
    CompareQuantiles,
    ConditionalBias,
    Histogram,
    Swath,
    VariogramReproduction,
)
from pv_reserves.filters._variography import ExperimentalVariogram, FitVariogram

__all__ = [
    "Accuracy",
    "BackTransform",
    "BlockModel",
    "ChangeOfSupport",
    "CheckDrillholes",
    "Classify",
    "CompareQuantiles",
    "CompareSelection",
    "Composite",
    "ConditionalBias",
    "CrossValidate",
    "Decluster",
    "DeclusteringScan",
    "DestinationTonnage",
    "Destinations",
    "DisjunctiveKrige",
    "EquivalentGrade",
    "ExperimentalVariogram",
    "FitVariogram",
    "Flag",
    "GradeControlSweep",
    "GradeTonnage",
    "Histogram",
    "HoldOut",
    "IndicatorKrige",
    "InverseDistance",
    "Krige",
    "KrigingPlan",
    "Localize",
    "MarkDistribution",
    "MergeDomains",
    "Misclassification",
    "MultiGaussianKrige",
    "NearestNeighbour",
    "NormalScores",
    "OreGradeCalibration",
    "OreProbability",
    "PairedSampling",
    "PlanPairs",
    "ProbabilityCalibration",
    "ReadBlockModel",
    "ReadDrillholes",
    "ReadSamples",
    "ReadWireframe",
    "Reblock",
    "SampleModel",
    "SamplesToBlocks",
    "Select",
    "SelectionBias",
    "Simulate",
    "SimulateCategories",
    "SimulateGradeControl",
    "SimulateIndicators",
    "SimulatePanels",
    "Summarize",
    "Swath",
    "TopCut",
    "Trend",
    "UniformConditioning",
    "VariogramReproduction",
    "WriteBlockModel",
]

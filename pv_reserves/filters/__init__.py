"""One VTK algorithm for each operation.

Parameters are keywords of the constructor, attributes, and `Set...` methods. Filters connect with `>>`, run again only
when something upstream has changed, and raise their errors from `Update`.
"""

from pv_reserves.filters.domains.contact_plot import ContactPlot
from pv_reserves.filters.domains.distance_to_data import DistanceToData
from pv_reserves.filters.domains.flag import Flag
from pv_reserves.filters.domains.merge_domains import MergeDomains
from pv_reserves.filters.domains.model_domain import ModelDomain
from pv_reserves.filters.domains.simulate_categories import SimulateCategories
from pv_reserves.filters.domains.topography import Topography
from pv_reserves.filters.drillholes.composite import Composite
from pv_reserves.filters.drillholes.equivalent_grade import EquivalentGrade
from pv_reserves.filters.drillholes.select import Select
from pv_reserves.filters.drillholes.top_cut import TopCut
from pv_reserves.filters.estimation.by_distance import InverseDistance, NearestNeighbour
from pv_reserves.filters.estimation.disjunctive_krige import DisjunctiveKrige
from pv_reserves.filters.estimation.estimate_density import EstimateDensity
from pv_reserves.filters.estimation.indicator_krige import IndicatorKrige
from pv_reserves.filters.estimation.krige import Krige
from pv_reserves.filters.estimation.krige_vein import KrigeVein
from pv_reserves.filters.estimation.kriging_plan import KrigingPlan
from pv_reserves.filters.estimation.multigaussian_krige import MultiGaussianKrige
from pv_reserves.filters.estimation.uniform_conditioning import UniformConditioning
from pv_reserves.filters.histograms.change_of_support import ChangeOfSupport
from pv_reserves.filters.histograms.decluster import Decluster, DeclusteringScan
from pv_reserves.filters.histograms.histogram import Histogram
from pv_reserves.filters.histograms.normal_scores import BackTransform, NormalScores
from pv_reserves.filters.histograms.statistics import LogProbability, Statistics
from pv_reserves.filters.histograms.top_cut_analysis import TopCutAnalysis
from pv_reserves.filters.reserves.classify import Classify
from pv_reserves.filters.reserves.classify_by_spacing import ClassifyBySpacing
from pv_reserves.filters.reserves.destinations import Destinations, DestinationTonnage
from pv_reserves.filters.reserves.distributions import MarkDistribution, OreProbability, Summarize
from pv_reserves.filters.reserves.grade_tonnage import GradeTonnage
from pv_reserves.filters.reserves.localize import Localize
from pv_reserves.filters.reserves.metal_value import MetalValue
from pv_reserves.filters.reserves.paired_sampling import PairedSampling, PlanPairs, SampleModel
from pv_reserves.filters.reserves.reblock import Reblock
from pv_reserves.filters.reserves.selection import CompareSelection, Misclassification
from pv_reserves.filters.simulation.cosimulate import Cosimulate
from pv_reserves.filters.simulation.grade_control import GradeControlSweep, SimulateGradeControl
from pv_reserves.filters.simulation.simulate import Simulate
from pv_reserves.filters.simulation.simulate_indicators import SimulateIndicators
from pv_reserves.filters.simulation.simulate_panels import SimulatePanels
from pv_reserves.filters.simulation.trend import Trend
from pv_reserves.filters.sources.block_model import BlockModel
from pv_reserves.filters.sources.layouts import ToDense, ToSparse
from pv_reserves.filters.sources.read_block_model import ReadBlockModel
from pv_reserves.filters.sources.read_drillholes import CheckDrillholes, ReadDrillholes
from pv_reserves.filters.sources.read_samples import ReadSamples
from pv_reserves.filters.sources.read_wireframe import ReadWireframe
from pv_reserves.filters.sources.write_block_model import WriteBlockModel
from pv_reserves.filters.sources.write_wireframe import WriteWireframe
from pv_reserves.filters.validation.bias import ConditionalBias, SelectionBias
from pv_reserves.filters.validation.calibration import Accuracy, OreGradeCalibration, ProbabilityCalibration
from pv_reserves.filters.validation.cross_validate import CrossValidate
from pv_reserves.filters.validation.reproduction import CompareQuantiles, VariogramReproduction
from pv_reserves.filters.validation.swath import Swath
from pv_reserves.filters.validation.truths import HoldOut, SamplesToBlocks
from pv_reserves.filters.variography.experimental_variogram import ExperimentalVariogram
from pv_reserves.filters.variography.fit_variogram import FitVariogram

__all__ = [
    "Accuracy",
    "BackTransform",
    "BlockModel",
    "ChangeOfSupport",
    "CheckDrillholes",
    "Classify",
    "ClassifyBySpacing",
    "CompareQuantiles",
    "CompareSelection",
    "Composite",
    "ConditionalBias",
    "ContactPlot",
    "Cosimulate",
    "CrossValidate",
    "Decluster",
    "DeclusteringScan",
    "DestinationTonnage",
    "Destinations",
    "DisjunctiveKrige",
    "DistanceToData",
    "EquivalentGrade",
    "EstimateDensity",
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
    "KrigeVein",
    "KrigingPlan",
    "Localize",
    "LogProbability",
    "MarkDistribution",
    "MergeDomains",
    "MetalValue",
    "Misclassification",
    "ModelDomain",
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
    "Statistics",
    "Summarize",
    "Swath",
    "ToDense",
    "ToSparse",
    "TopCut",
    "TopCutAnalysis",
    "Topography",
    "Trend",
    "UniformConditioning",
    "VariogramReproduction",
    "WriteBlockModel",
    "WriteWireframe",
]

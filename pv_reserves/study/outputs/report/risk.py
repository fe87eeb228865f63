"""What makes the risk band, which tells the reader whether to drill or to think again about the geology."""

import numpy as np
import pandas as pd

from pv_reserves.geostats.validation.risk_sources import Variances, variances_by_source
from pv_reserves.study.stages.results import DomainResults, Results
from pv_reserves.views.report import Section, Table

FEWEST_REALIZATIONS = 30
"""With fewer, the shares would be mostly noise."""

SOURCES = {
    "grades": ("The grades between the samples", "Infill drilling"),
    "histogram": ("The histogram", "More holes, spread over the whole domain"),
    "variogram": ("The variogram", "A cross of closely spaced holes"),
    "domain": ("The boundary of the domain", "Step-out holes, and a review of the geology"),
}
"""The name of each source, and what narrows it."""


def _variances(domain: DomainResults) -> np.ndarray:
    """The variance of the tonnes and of the metal above the main cutoff, as (amount, source)."""
    assert domain.simulated is not None
    normals, numbers = domain.simulated.draws
    ore = domain.by_extrapolation.ore
    amounts = ((ore.tonnes, ore.band_tonnes), (ore.metal, ore.band_metal))
    return np.array([variances_by_source(plain[0], whole[0], normals, numbers) for plain, whole in amounts])


def risk_shares(results: Results) -> pd.DataFrame:
    """Each source's share of the variance of the `tonnes` and the `metal`. Domains are independent, so theirs add."""
    variances = sum(_variances(domain) for domain in results.parts.values())
    table = pd.DataFrame(np.transpose(variances), index=list(Variances._fields), columns=["tonnes", "metal"])
    return table / table.sum()


def _known_in(results: Results, source: str) -> list[str]:
    """The domains that take a source as known."""
    stated = {name: domain.study.simulation.uncertain or () for name, domain in results.parts.items()}
    return [name for name, uncertain in stated.items() if source not in ("grades", *uncertain)]


def sections(results: Results) -> list[Section]:
    domains = results.parts.values()
    if "simulation" not in results.study.reserves.methods:
        return []
    if min(domain.study.simulation.realizations for domain in domains) < FEWEST_REALIZATIONS:
        return []
    shares = risk_shares(results)
    if shares.isna().any(axis=None):
        return []  # No realization differs from another at this cutoff.

    rows = []
    for source, (name, remedy) in SOURCES.items():
        known = _known_in(results, source)
        cells = [f"{share:.0%}" for share in shares.loc[source]]
        if len(known) == len(domains):
            remedy, cells = "Taken as known: its error is not in the band", ["", ""]
        elif known:
            remedy += f". Taken as known in {', '.join(known)}"
        rows.append([name, remedy, *cells])
    table = pd.DataFrame(rows, columns=["Source", "What narrows it", "Tonnes", "Metal"])
    largest, _ = SOURCES[str(shares["metal"].idxmax())]
    about = (
        f"The largest risk to the metal above the main cutoff comes from {largest.lower()}. "
        "The shares are of the variance among the realizations, and are good to about 10 points where there are 100. "
        "The band leaves out errors in the assays, the density, the topography and the choice of domains."
    )
    return [Section("What makes the risk band", [about], tables=[Table(table, 2)])]

"""The stages of a study, in their order."""

from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.data import Data
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, collecting_notes, indented, naming_domain, say_nothing
from pv_reserves.study.stages.add_up import add_up
from pv_reserves.study.stages.domains import Domain, build_domains
from pv_reserves.study.stages.estimate import estimate
from pv_reserves.study.stages.limits import within_limits
from pv_reserves.study.stages.prepare import prepare
from pv_reserves.study.stages.results import DomainResults, Results
from pv_reserves.study.stages.tabulate import tabulate


def compute(study: Study, data: Data, say: Say = say_nothing, cache: StageCache = NO_CACHE) -> Results:
    """Divide the ground into domains, estimate each by every method, and add them up."""
    domains = within_limits(build_domains(study, data, say, cache), say)
    parts = [compute_domain(domain, data, say, cache) for domain in domains]
    if not study.domains:
        return parts[0]
    return add_up(study, {stated.name: part for stated, part in zip(study.domains, parts, strict=True)})


def compute_domain(domain: Domain, data: Data, say: Say, cache: StageCache) -> DomainResults:
    if domain.name is not None:
        say(f"Domain {domain.name}")
        say = indented(say)
    with naming_domain(domain.name), collecting_notes(say) as notes:
        estimated = estimate(prepare(domain, data, say, cache), say, cache)
        return tabulate(estimated, domain, data, notes)

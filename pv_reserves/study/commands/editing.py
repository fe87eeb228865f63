"""Open the variograms of a study in the editor."""

from pathlib import Path

from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import Say, collecting_notes, naming_domain, say_nothing
from pv_reserves.study.stages.domains import build_domains
from pv_reserves.study.stages.following import unfolded_samples
from pv_reserves.study.stages.prepare import prepare
from pv_reserves.views.variogram_editor import Variable, VariogramEditor
from pv_reserves.views.words import in_words


def editor_for(path: Path, say: Say) -> VariogramEditor:
    """Prepare each domain as a run would, so that the editor has the same samples, weights and starting models."""
    study = read_study(path)
    data = read_data(study, path.parent)
    variables = []
    for domain in build_domains(study, data, say)[-1]:
        say(f"Preparing the samples and variograms of {domain.name or 'the study'}")
        with naming_domain(domain.name), collecting_notes():
            inputs = prepare(domain, data, say_nothing).inputs
        place = "[variograms]" if domain.name is None else f"[domains.variograms] of the domain {domain.name}"
        samples = unfolded_samples(inputs.samples, inputs.follow)
        models = {
            "scores": (f"{inputs.grade}_ns", inputs.score_variogram),
            "grade": (inputs.grade, inputs.grade_variogram),
        }
        for key, (array, noted) in models.items():
            if noted is not None:
                label = in_words(array) if domain.name is None else f"{domain.name}: {in_words(array)}"
                label += "" if inputs.follow is None else ", unfolded"
                variables.append(Variable(label, samples, array, noted.model, key, place))
    return VariogramEditor(variables, path.parent)

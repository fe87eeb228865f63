"""Choose between FFT and SGS for some Gaussian fields on the same points, and get ready to draw them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Choice, Number
from pv_reserves.filters._steps import uncertainty
from pv_reserves.filters._steps.gaussian import Gaussian
from pv_reserves.filters._steps.realizing import require_room
from pv_reserves.geostats.simulation import sgs, spectral
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Drawer, Nodes, Schedule, batches_of, model_numbers
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import thread_count

MOST_PADDING = 50
SMALL_TORUS = 2_000_000
"""FFT is not worth its time where it pads the nodes more than `MOST_PADDING` times, unless it needs fewer than this."""

PAIRS_OF_MODELS = {"fft": 3, "sgs": 1}
"""Around an uncertain variogram. Each model has its own kriging weights, and these at most double the time."""

METHOD = Choice("Circulant embedding, or sequential Gaussian simulation.", ("auto", "fft", "sgs"), "auto")
KEEP_SCORES = Number(
    "For this many realizations, keep the normal score of one point per block, to check them.",
    0,
    Limits(0, whole=True),
)


class Wanted(NamedTuple):
    """What is to be drawn. Each field has a seed of its own."""

    fields: Sequence[Gaussian]
    seeds: Sequence[int]
    nodes: Nodes
    realizations: int
    uncertain: tuple[str, ...]


class Fields(NamedTuple):
    drawers: list[Callable[[], Drawer]]  # Each is prepared on the machine that draws from it.
    schedule: Schedule


def fields_for(wanted: Wanted, method: str, path: str, log: Log) -> Fields:
    if method == "sgs":
        return _by_sgs(wanted, path, log)
    models = _models(wanted, "fft", log)
    try:
        return _by_fft(wanted, models, method, path, log)
    except InputError as error:
        if method == "fft":
            raise InputError(f"{error} Or use method='sgs'.") from None
        log.record(why_not_fft=str(error))
        # SGS is exact for a pure nugget, and a path is something that only SGS has.
        if path == "shared" and any(field.model.sills.any() for field in wanted.fields):
            log.warn(
                "SGS is used in place of FFT. It reproduces the variogram less closely, which changes the tonnes "
                f"above a cutoff. To accept that, state method='sgs'. The reason: {error}"
            )
    return _by_sgs(wanted, path, log)


def _models(wanted: Wanted, method: str, log: Log) -> list[list[Covariance]]:
    """The models of each field. The history keeps the plausible ones of the first."""
    logs = [log, *(Log(log.filter_name) for _ in wanted.fields[1:])]
    return [
        uncertainty.models_of(wanted.uncertain, field, PAIRS_OF_MODELS[method], seed, own_log)
        for field, seed, own_log in zip(wanted.fields, wanted.seeds, logs, strict=True)
    ]


def _require_room(wanted: Wanted, working: float) -> None:
    require_room(wanted.nodes, wanted.realizations, working, grades=len(wanted.fields))


def _by_sgs(wanted: Wanted, path: str, log: Log) -> Fields:
    models = _models(wanted, "sgs", log)
    numbers = model_numbers(wanted.realizations, len(models[0]))
    is_shared = path == "shared"
    held = {"models": len(models[0])} if is_shared else {"plans": thread_count()}
    _require_room(wanted, sum(sgs.memory_needed(wanted.nodes, field.setting.hood, **held) for field in wanted.fields))
    log.record(method="sgs")
    drawers: list[Callable[[], Drawer]] = [
        partial(sgs.drawer, own_models, numbers, field.setting.hood, wanted.nodes, seed, is_shared)
        for field, own_models, seed in zip(wanted.fields, models, wanted.seeds, strict=True)
    ]
    if is_shared:
        return Fields(drawers, Schedule(batches_of(numbers, WIDTH), share=0.6, in_turn=sgs.is_large(wanted.nodes)))
    # Each realization makes its own plan, so it is a batch by itself and there is next to nothing to prepare.
    return Fields(drawers, Schedule(batches_of(numbers, 1), share=0.0))


def _by_fft(wanted: Wanted, models: list[list[Covariance]], method: str, path: str, log: Log) -> Fields:
    if path != "shared":
        raise InputError("FFT follows no path. Leave path='shared'.")
    numbers = model_numbers(wanted.realizations, len(models[0]))
    drawers: list[Callable[[], Drawer]] = []
    working = 0.0
    for field, own_models, seed in zip(wanted.fields, models, wanted.seeds, strict=True):
        embedding, working = _embedding(wanted, field, own_models, method, working)
        if not drawers:
            log.record(padded_shape=embedding.torus.shape, embedding_error=embedding.error)
        drawers.append(partial(spectral.drawer, embedding, own_models, numbers, field.setting.hood, wanted.nodes, seed))
    log.record(method="fft")
    return Fields(drawers, Schedule(batches_of(numbers, WIDTH), share=0.08, in_turn=True))


def _embedding(
    wanted: Wanted, field: Gaussian, models: list[Covariance], method: str, taken: float
) -> tuple[Embedding, float]:
    """Pad the nodes until the error in the first model is negligible, or refuse with the reason.

    The bytes that earlier fields have `taken` are returned with those of this field added.
    """
    if not all(model.sills.any() for model in models):
        raise InputError("FFT needs a variogram with a structure, and this is all nugget. Add one.")
    nodes, hood = wanted.nodes, field.setting.hood
    box = spectral.box_around(nodes, hood.points)
    for tail in TAILS:
        torus = Torus.around(box, models[0], tail)
        if method == "auto" and torus.count > max(MOST_PADDING * nodes.count, SMALL_TORUS):
            raise InputError(f"FFT would pad {nodes.count:,} points to {torus.count:,}.")
        largest = max((torus.refitted(model) for model in models), key=lambda other: other.count)
        working = taken + spectral.memory_needed(largest, nodes, hood)
        _require_room(wanted, working)
        embedding = Embedding.of(torus, models[0])
        if embedding.error <= TOLERANCE:
            return embedding, working
    raise InputError(f"FFT would miss the variogram by {embedding.error:.2%} of its sill. Shorten its ranges.")

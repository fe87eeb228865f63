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
from pv_reserves.filters._steps.realizing import on_drawn_nodes, require_memory
from pv_reserves.filters._steps.setting import Setting
from pv_reserves.geostats.simulation import lattice, sgs, spectral
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Torus, embeddings_of
from pv_reserves.geostats.simulation.nodes import Drawer, Nodes, Schedule, batches_of, model_numbers
from pv_reserves.geostats.simulation.unfolded_nodes import UnfoldedNodes
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.lanes import WIDTH
from pv_reserves.runtime.parallel import thread_count

MOST_PADDING = 50
SMALL_TORUS = 2_000_000
"""FFT is not worth its time where it pads the nodes more than `MOST_PADDING` times, unless it needs fewer than this."""

PAIRS_OF_MODELS = {"fft": 3, "sgs": 1}
"""Around an uncertain variogram. Each model has its own kriging weights, and these at most double the time."""

METHOD = Choice("Circulant embedding, or sequential Gaussian simulation.", ("auto", "fft", "sgs"), "auto")
LATTICE = Choice(
    "For FFT: the box of the grid around the mask, or boxes that are fitted to the mask. Both are exact, and they give "
    "different realizations. 'fitted' is far smaller for a body that is thin and oblique, or in scattered parts.",
    ("grid", "fitted"),
    "grid",
)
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
    lattice: str
    setting: Setting  # of the blocks that get the results
    held: float = 0.0  # bytes, besides those of drawing


class Fields(NamedTuple):
    drawers: list[Callable[[], Drawer]]  # Each is prepared on the machine that draws from it.
    schedule: Schedule
    model_numbers: Array  # of each realization
    method: str


def fields_for(wanted: Wanted, method: str, path: str, log: Log) -> Fields:
    if wanted.setting.unfolded is None:
        return _on_lattice(wanted, method, path, log)
    nodes = UnfoldedNodes.of(wanted.nodes, wanted.setting.unfolded)
    turned = [
        field._replace(setting=on_drawn_nodes(field.setting, nodes), model=nodes.turned(field.model))
        for field in wanted.fields
    ]
    held = len(turned) * nodes.bytes_of_batch
    fields = _on_lattice(wanted._replace(fields=turned, nodes=nodes.drawn, held=held), method, path, log)
    return fields._replace(drawers=[partial(nodes.drawer, drawer) for drawer in fields.drawers])


def _on_lattice(wanted: Wanted, method: str, path: str, log: Log) -> Fields:
    if method == "sgs":
        return _by_sgs(wanted, path, log)
    models = _models(wanted, "fft", log)
    try:
        return _by_fft(wanted, models, method, path, log)
    except InputError as error:
        helps = path == "shared" and wanted.lattice == "grid" and _fits_when_fitted(wanted, models, method)
        offer = " With lattice='fitted', FFT can run." if helps else ""
        if method == "fft":
            raise InputError(f"{error} Or use method='sgs'.{offer}") from None
        log.record(why_not_fft=str(error))
        # SGS is exact for a pure nugget, and a path is something that only SGS has.
        if path == "shared" and any(field.model.sills.any() for field in wanted.fields):
            log.warn(
                "SGS is used in place of FFT. It reproduces the variogram less closely, which changes the tonnes "
                f"above a cutoff. To accept that, state method='sgs'. The reason: {error}{offer}"
            )
    return _by_sgs(wanted, path, log)


def _models(wanted: Wanted, method: str, log: Log) -> list[list[Covariance]]:
    """The models of each field. The history keeps the plausible ones of the first."""
    logs = [log, *(Log(log.filter_name) for _ in wanted.fields[1:])]
    return [
        uncertainty.models_of(wanted.uncertain, field, PAIRS_OF_MODELS[method], seed, own_log)
        for field, seed, own_log in zip(wanted.fields, wanted.seeds, logs, strict=True)
    ]


def _require_memory(wanted: Wanted, working: float) -> None:
    require_memory(wanted.setting, wanted.nodes, wanted.realizations, wanted.held + working, grades=len(wanted.fields))


def _by_sgs(wanted: Wanted, path: str, log: Log) -> Fields:
    models = _models(wanted, "sgs", log)
    numbers = model_numbers(wanted.realizations, len(models[0]))
    is_shared = path == "shared"
    held = {"models": len(models[0])} if is_shared else {"plans": thread_count()}
    _require_memory(wanted, sum(sgs.memory_needed(wanted.nodes, field.setting.hood, **held) for field in wanted.fields))
    log.record(method="sgs")
    drawers: list[Callable[[], Drawer]] = [
        partial(sgs.drawer, own_models, numbers, field.setting.hood, wanted.nodes, seed, is_shared)
        for field, own_models, seed in zip(wanted.fields, models, wanted.seeds, strict=True)
    ]
    if is_shared:
        schedule = Schedule(batches_of(numbers, WIDTH), share=0.6, in_turn=sgs.is_large(wanted.nodes))
        return Fields(drawers, schedule, numbers, "sgs")
    # Each realization makes its own plan, so it is a batch by itself and there is next to nothing to prepare.
    return Fields(drawers, Schedule(batches_of(numbers, 1), share=0.0), numbers, "sgs")


def _by_fft(wanted: Wanted, models: list[list[Covariance]], method: str, path: str, log: Log) -> Fields:
    if path != "shared":
        raise InputError("FFT follows no path. Leave path='shared'.")
    numbers = model_numbers(wanted.realizations, len(models[0]))
    drawers: list[Callable[[], Drawer]] = []
    working = 0.0
    for field, own_models, seed in zip(wanted.fields, models, wanted.seeds, strict=True):
        embedded, working = _embedded(wanted, field, own_models, method, working)
        if not drawers:
            largest = max((embedding.torus for embedding in embedded.embeddings), key=lambda torus: torus.count)
            log.record(padded_shape=largest.shape, embedding_error=embedded.error)
            if wanted.lattice == "fitted":
                log.record(boxes=len(embedded.parts))
        drawers.append(partial(spectral.drawer, embedded, own_models, numbers, field.setting.hood, wanted.nodes, seed))
    log.record(method="fft")
    return Fields(drawers, Schedule(batches_of(numbers, WIDTH), share=0.08, in_turn=True), numbers, "fft")


def _embedded(
    wanted: Wanted, field: Gaussian, models: list[Covariance], method: str, taken: float
) -> tuple[spectral.Embedded, float]:
    """Pad the nodes until the error in the first model is negligible, or refuse with the reason.

    The bytes that earlier fields have `taken` are returned with those of this field added.
    """
    for tail in TAILS:
        parts, working = _boxes(wanted, field, models, method, tail, taken)
        embeddings = embeddings_of([Torus.around(part.box, models[0], tail) for part in parts], models[0])
        embedded = spectral.Embedded(parts, embeddings)
        if embedded.error <= TOLERANCE:
            return embedded, working
    raise InputError(f"FFT would miss the variogram by {embedded.error:.2%} of its sill. Shorten its ranges.")


def _boxes(
    wanted: Wanted, field: Gaussian, models: list[Covariance], method: str, tail: float, taken: float
) -> tuple[list[lattice.Part], float]:
    """The boxes of one field and the working bytes with it, unless FFT is too slow or too large there."""
    if not all(model.sills.any() for model in models):
        raise InputError("FFT needs a variogram with a structure, and this is all nugget. Add one.")
    nodes, hood = wanted.nodes, field.setting.hood
    grid = spectral.box_around(nodes, hood.points)
    if wanted.lattice == "fitted":
        parts = lattice.fitted(grid, spectral.Conditioning.of(hood, nodes).body, models, tail)
    else:
        parts = lattice.whole(grid)
    by_model = [[Torus.around(part.box, model, tail) for part in parts] for model in models]
    padded = sum(torus.count for torus in by_model[0])
    if method == "auto" and padded > max(MOST_PADDING * nodes.count, SMALL_TORUS):
        raise InputError(f"FFT would pad {nodes.count:,} points to {padded:,}.")
    working = taken + max(spectral.memory_needed(toruses, nodes, hood) for toruses in by_model)
    _require_memory(wanted, working)
    return parts, working


def _fits_when_fitted(wanted: Wanted, models: list[list[Covariance]], method: str) -> bool:
    """Whether FFT can run in fitted boxes, and they are not just the box that has failed."""
    working = 0.0
    is_different = False
    for field, own_models in zip(wanted.fields, models, strict=True):
        try:
            parts, working = _boxes(wanted._replace(lattice="fitted"), field, own_models, method, TAILS[0], working)
        except InputError:
            return False
        is_different |= not lattice.is_whole(parts)
    return is_different

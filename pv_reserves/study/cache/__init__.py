"""The results of a study's slow stages, kept on disk so that a later run repeats only those that a change affects."""

from pv_reserves.study.cache.stages import NO_CACHE, StageCache

__all__ = ["NO_CACHE", "StageCache"]

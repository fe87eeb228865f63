"""The study file: its keys, how it is read and written, and how older versions are brought up to date."""

from pv_reserves.study.file.reading import read_study
from pv_reserves.study.file.writing import study_text

__all__ = ["read_study", "study_text"]

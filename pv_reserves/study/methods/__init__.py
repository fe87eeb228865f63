"""The methods that a study can estimate with. To add one, give it an entry in `table`, and its keys in the schema."""

from pv_reserves.study.methods.inputs import ESTIMATED, Inputs, NotedVariogram
from pv_reserves.study.methods.table import METHODS, Method

__all__ = ["ESTIMATED", "METHODS", "Inputs", "Method", "NotedVariogram"]

"""The names and the colours of the resource classes."""

import numpy as np

from pv_reserves.views.scale import Scale

CLASSES = {"Measured": 1, "Indicated": 2, "Inferred": 3}
UNCLASSIFIED = "Unclassified"
MEASURED_AND_INDICATED = "Measured + Indicated"
CLASS_GROUPS = {"Measured": (1,), "Indicated": (2,), MEASURED_AND_INDICATED: (1, 2), "Inferred": (3,)}

CLASS_SCALE = Scale(
    "Suggested class",
    np.zeros(0),
    np.array(list(CLASSES.values())),
    names=tuple(CLASSES),
    palette=("#0072b2", "#7fc8a9", "#f3dd9a"),
)

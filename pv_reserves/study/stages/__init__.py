"""The stages of a study, one in each module. A stage returns a new value, and never changes what it is given.

A stage that chooses defaults returns a copy of the study that states them. The last such copy is written beside the
results, and running it repeats them.
"""

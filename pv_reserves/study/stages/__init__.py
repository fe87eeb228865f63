"""From a study and its data to results in memory. Start at `compute.compute`.

A stage reads no file, returns a new value, and never changes what it is given. One that chooses defaults returns a copy
of the study that states them. The last such copy is written beside the results, and running it repeats them.
"""

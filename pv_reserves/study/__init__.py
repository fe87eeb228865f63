"""The study file, and what turns it into results.

A run reads the `file` and its data, calls `stages.compute` for results in memory, adds the `checks`, and writes the
`outputs`. `commands.runner` does those four things. `methods` is the table of what a study can estimate with, `cache`
keeps the results of stages between runs, and `starting` writes a first study.
"""

"""The study file, and the runner that turns it into results by connecting filters.

Start at `runner.run_study`. It calls the modules of `stages` in order: read, build_domains, prepare, estimate, check,
add_up and write. `schema` lists the keys of a study file, and `file` reads and writes one. `starting`, `demo` and
`viewing` are the commands `init`, `demo` and `view`.
"""

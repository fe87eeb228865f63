"""Run one workload with one contender, in a process of its own: contend.py MODULE FUNCTION INPUTS RESULT_FILE."""

import importlib
import resource
import sys
import time
import warnings

import inputs
import numpy as np

warnings.simplefilter("ignore")
module, function, source, result_file = sys.argv[1:]
work = getattr(importlib.import_module(module), function)
data = getattr(inputs, source)()
work(data, small=True)
start = time.perf_counter()
values = work(data, small=False)
seconds = time.perf_counter() - start
if isinstance(values, tuple):  # A contender in another process times itself.
    values, seconds = values
peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
np.savez(result_file, values=values, seconds=seconds, gigabytes=peak * 1024 / 1e9)

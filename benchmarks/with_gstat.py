"""W2 and W4 through R's gstat (Debian's r-cran-gstat). It has one thread, an isotropic search, and no cone.

R warms up and times itself, so that neither its start nor the exchange of files counts.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from inputs import FEW, Array, Samples

SCRIPT = """
suppressMessages(library(gstat))
options(warn = -1)
d <- setNames(read.table("samples.txt"), c("x", "y", "z", "v"))
few <- {few}
work <- function(small) {{ {code} }}
invisible(work(TRUE))
seconds <- system.time(values <- work(FALSE))[["elapsed"]]
write(c(seconds, values), "values.txt", 1)
"""

W2 = """
axis <- function(n, step) (seq_len(n) - 0.5) * step
shape <- c(30, 345, 10, 0.6, 0.3)
model <- vgm(0.35, "Sph", 200, anis = shape, add.to = vgm(0.45, "Sph", 60, nugget = 0.2, anis = shape))
n <- if (small) c(2, 2, 2) else c(100, 100, 40)
blocks <- expand.grid(x = axis(n[1], 10), y = axis(n[2], 10), z = axis(n[3], 5))
points <- expand.grid(x = axis(4, 2.5) - 5, y = axis(4, 2.5) - 5, z = axis(2, 2.5) - 2.5)
krige(v ~ 1, ~ x + y + z, d, blocks, model, nmax = 32, maxdist = 150, block = points, debug.level = 0)$var1.pred
"""

W4 = """
if (small) d <- head(d, few)
along <- function(...) variogram(v ~ 1, ~ x + y + z, d, boundaries = seq(10, 310, 20), tol.ver = 22.5, ...)
rows <- list(along(alpha = 30, tol.hor = 22.5), along(alpha = 120, tol.hor = 22.5), along(beta = 90, tol.hor = 90))
unlist(lapply(rows, function(row) row$gamma[row$dist > 10][1:9]))
"""


def in_r(code: str, data: Samples) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "samples.txt"), np.column_stack(data))
        Path(folder, "run.R").write_text(SCRIPT.format(code=code, few=FEW))
        subprocess.run(["Rscript", "run.R"], cwd=folder, check=True)
        seconds, *values = np.genfromtxt(Path(folder, "values.txt"))
    return np.array(values), seconds


def w2(data: Samples, small: bool) -> tuple[Array, float] | None:
    return None if small else in_r(W2, data)


def w4(data: Samples, small: bool) -> tuple[Array, float] | None:
    return None if small else in_r(W4, data)

"""How every random stream is derived from the user's seed.

New code adds a use to the table, and calls `stream(seed, USE, ...)`. That gives a key for `fill_normal`, or for
`np.random.default_rng`. A released use keeps its number and its function, because its draws depend on both.
"""

import numpy as np

# The uses within one field. A field is drawn by only one method, so the methods share these numbers.
FFT_FIELD, FFT_NUGGET, FFT_SAMPLES = 0, 1, 2
SEQUENTIAL_PATH, SEQUENTIAL_DRAWS = 0, 1
# Panel LU and its blast holes have the number of the panel in place of a use.

PLAUSIBLE_MODELS = 101
WARPS = 102
FACTORS = 103  # the seeds of the later fields of a joint simulation
IMPUTED = 104
BOUNDARY = 0x626F756E  # "boun" in ASCII


def stream(seed: int, *numbers: int) -> np.uint64:
    """Return the key of a random stream. The `numbers` are its use, and any others that tell it from its siblings."""
    # NumPy pads its entropy with zeros, so without the length (1, 2) and (1, 2, 0) would be the same stream.
    entropy = [1 + len(numbers), seed, *numbers]
    return np.uint64(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])


def released_generator(seed: int, use: int, *numbers: int) -> np.random.Generator:
    """Return the generator of a use whose released draws do not come from `stream`. It is not for new uses."""
    return np.random.default_rng([use, seed] if use == BOUNDARY else [seed, use, *numbers])

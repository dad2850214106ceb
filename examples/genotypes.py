"""
Genotypes
=========

PCA of a mapped file of bytes, with missing calls. The data are generated.

To run it: ``pip install matplotlib``
"""

# %%
# Each entry counts the copies of a variant: 0, 1 or 2. Four populations have drifted from common
# frequencies (Balding and Nichols 1995).
import tempfile

import matplotlib.pyplot as plt
import numpy as np

import rnla

PEOPLE, VARIANTS, MISSING = 600, 20_000, -127

rng = np.random.default_rng(0)
common = rng.uniform(0.05, 0.5, VARIANTS)
frequencies = rng.beta(99 * common, 99 * (1 - common), (4, VARIANTS))
populations = rng.integers(4, size=PEOPLE)

with tempfile.TemporaryFile() as file:
    calls = np.memmap(file, np.int8, "w+", shape=(PEOPLE, VARIANTS))
for row, own in zip(calls, populations, strict=True):
    row[:] = np.where(rng.random(VARIANTS) < 0.02, MISSING, rng.binomial(2, frequencies[own]))

# %%
# The bytes are filled, centred and scaled as they are read. A copy in float64 would take eight
# times the memory.
result = rnla.svd_truncated(
    calls, 10, center=True, scale=True, missing="mean", missing_values=MISSING, rng=0
)
print(result)

# %%
# Standardised noise has values up to about ``sqrt(m) + sqrt(n)`` (Marchenko and Pastur 1967). Four
# populations put three above that.
assert np.count_nonzero(result.S > 1.02 * (PEOPLE**0.5 + VARIANTS**0.5)) == 3

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.scatter(*(result.U * result.S)[:, :2].T, s=4, c=populations, cmap="tab10", vmax=9)
left.set(xlabel="component 1", ylabel="component 2", title="People, by population")
result.plot(right)
plt.show()

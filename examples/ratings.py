"""
Ratings
=======

Predict ratings from the tenth that are known, and choose the rank. The data are generated.

To run it: ``pip install scipy matplotlib``
"""

# %%
# Users have five tastes, and give films whole stars. In a sparse matrix, the stored entries are the
# known ones. We keep 10,000 more back.
import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import rnla

USERS, FILMS, RATINGS = 2000, 800, 160_000

rng = np.random.default_rng(0)
users, films = np.divmod(rng.choice(USERS * FILMS, RATINGS, replace=False), FILMS)
likes, traits = rng.normal(0, 0.4, (USERS, 5)), rng.standard_normal((FILMS, 5))
stars = rng.normal(3.2, 0.4, FILMS)[films] + (likes[users] * traits[films]).sum(axis=1)
stars = (stars + rng.normal(0, 0.4, RATINGS)).round().clip(1, 5)

known, later = slice(10_000, None), slice(10_000)
A = sparse.csr_array((stars[known], (users[known], films[known])), (USERS, FILMS))

# %%
# :func:`rnla.svd_incomplete` holds some entries out to choose how much to shrink. So each fit also
# says how well it predicts, and that chooses the rank.
ranks = (1, 2, 3, 4, 5, 6, 8, 12)
fits = [rnla.svd_incomplete(A, k, center=True, rng=0) for k in ranks]
stated = [fit.held_out_error for fit in fits]
print(fits[np.argmin(stated)])

# %%
# It holds on the ratings that no fit has seen.
misses = [fit.predict(users[later], films[later]) - stars[later] for fit in fits]
found = np.sqrt(np.mean(np.square(misses), axis=1))
assert ranks[np.argmin(stated)] == 5 and np.allclose(stated, found, rtol=0.05)

_, ax = plt.subplots(figsize=(6, 4), layout="constrained")
ax.plot(ranks, stated, marker="o", label="held_out_error")
ax.plot(ranks, found, marker="x", label="on later ratings")
ax.set(xlabel="rank", ylabel="root mean square error, in stars")
ax.legend()
plt.show()

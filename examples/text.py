"""
Text
====

Latent semantic analysis places documents in a space of a few concepts. A search there also finds
documents that are on the query's subject, and share no word with it.

The documents here are the docstrings of `SciPy <https://scipy.org>`_ (BSD licence), as installed.

To run it: ``pip install scikit-learn matplotlib``
"""

# %%
# Count the words
# ---------------
# Each function is a row, and each word a column. Weighting by inverse document frequency keeps
# common words from leading the spectrum.
import inspect

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, ndimage, optimize, signal, stats
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import normalize

import rnla

documents = {
    f"{module.__name__}.{name}": function.__doc__.partition("Examples\n")[0]
    for module in (linalg, ndimage, optimize, signal, stats)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__doc__
}
names = np.array(list(documents))
words = TfidfVectorizer(token_pattern="[a-z]{3,}", stop_words="english", sublinear_tf=True)
A = words.fit_transform(documents.values())
print(f"{A.shape[0]} documents, {A.shape[1]} words, {A.nnz / np.prod(A.shape):.1%} of it filled")

# %%
# Find the concepts
# -----------------
# Pass the sparse matrix as it is. It is never made dense.
result = rnla.svd_truncated(A, 40, rng=0)
U, S, Vh = result
print(result)

for concept in Vh[1:5]:
    print(*words.get_feature_names_out()[np.argsort(-concept)[:7]])

# %%
# The rows of ``U * S`` are the documents. The first concept is what they all have in common, and
# the next ones sort them by subject, though they were never told the modules.
points = normalize(U * S)
modules = np.array([name.split(".")[1] for name in names])

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
result.plot(left)
for module in np.unique(modules):
    right.scatter(*points[modules == module, 1:3].T, s=8, label=module)
right.set(xlabel="concept 2", ylabel="concept 3", title="Functions")
right.legend()
plt.show()

# %%
# Search
# ------
# A query is a short document, and goes into the same space.
query = words.transform(["eigenvalues"])
similarity = points @ normalize(query @ Vh.T)[0]
lacks_the_word = (A @ query.T).toarray()[:, 0] == 0

nearest = np.argsort(-similarity * lacks_the_word)[:5]
print("Nearest among those that lack the word:", *names[nearest], sep="\n  ")
assert (modules[nearest] == "linalg").all()

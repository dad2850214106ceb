"""
A table with gaps and weights
=============================

How has the number of children per woman changed around the world? This finds the few patterns
behind fifty years of figures. Each country counts by its population, and gaps are no obstacle.

The data are from `Gapminder <https://www.gapminder.org/data/>`_ (CC BY), as the package
``bokeh-sampledata`` ships them.

To run it: ``pip install bokeh-sampledata scikit-learn matplotlib``
"""

# %%
# A row for each country, and a column for each year. The table is complete, so we hide a third of
# it, and can later see how well that is recovered.
import matplotlib.pyplot as plt
import numpy as np
from bokeh_sampledata import gapminder

from rnla.sklearn import PCA

people = gapminder.population["2013"]
truth = gapminder.fertility[people.notna()].dropna()
people, years = people[truth.index], truth.columns.astype(int)

hidden = np.random.default_rng(0).random(truth.shape) < 1 / 3
table = truth.mask(hidden)
print(table.iloc[:4, :7])

# %%
# Fit the entries that are known
# ------------------------------
# This is scikit-learn's ``PCA``, with two additions. ``missing="fit"`` uses the known entries
# alone, and ``sample_weight`` makes India count for more than Iceland.
model = PCA(4, missing="fit", random_state=0)
scores = model.fit_transform(table, sample_weight=people / people.mean())
print("Shares of the variance:", model.explained_variance_ratio_.round(3))

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.plot(years, model.components_[:2].T, label=["component 1", "component 2"])
left.set(xlabel="year", title="Patterns")
left.legend()
right.scatter(*scores[:, :2].T, s=3 + people / 2e6, alpha=0.5)
right.set(xlabel="component 1", ylabel="component 2", title="Countries, by population")
for name in ("China", "India", "Nigeria", "Germany", "Iran"):
    right.annotate(name, scores[truth.index.get_loc(name), :2], ha="center")

# %%
# The first component is the level: high in Nigeria, and low in Germany. The second sets the early
# years against the late ones, and so marks the countries where births fell furthest.
#
# Fill the gaps
# -------------
# ``inverse_transform`` of the scores gives every entry, hidden or not. ``missing="mean"`` reads a
# gap as its column's mean instead. That is quicker, and will do for a few gaps, but not for these.
filled = {"fit": model.inverse_transform(scores)}
by_means = PCA(4, missing="mean").fit(table, sample_weight=people / people.mean())
filled["mean"] = by_means.inverse_transform(by_means.transform(table))

errors = {how: np.sqrt(np.mean((own - truth.values)[hidden] ** 2)) for how, own in filled.items()}
for how, error in errors.items():
    print(f'missing="{how}" is {error:.2f} children off in the gaps')
assert errors["fit"] < errors["mean"] / 3

_, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for ax, name in zip(panels, ("Brazil", "Kenya", "Sweden"), strict=True):
    row = truth.index.get_loc(name)
    ax.plot(years, table.loc[name], "k.", label="known")
    ax.plot(years, truth.loc[name].where(hidden[row]), "x", color="0.6", label="hidden")
    for how, own in filled.items():
        ax.plot(years, own[row], label=f'"{how}"')
    ax.set(title=name, xlabel="year")
panels[0].set_ylabel("children per woman")
panels[-1].legend()
plt.show()

# %%
# For columns in different units, add ``scale=True``. Without scikit-learn,
# :func:`rnla.svd_incomplete` fits the gaps, and :func:`rnla.svd_truncated` takes the weights.

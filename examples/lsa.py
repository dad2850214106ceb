"""Latent semantic analysis: find documents on a query's subject that share no word with it.

Usage: python examples/lsa.py [word ...]
"""

import sys

import numpy as np
import scipy.sparse

import rnla

SUBJECTS = (
    "telescope orbit planet comet galaxy star nebula eclipse moon gravity crater astronomer",
    "oven flour butter dough yeast bread pastry sugar recipe knead crust baker",
    "violin melody chord orchestra tempo piano rhythm concert sonata cello score composer",
    "sail harbour anchor mast tide keel rudder voyage deck compass crew skipper",
)
COMMON = "the a of and with new old good first long day year"


def make_corpus(size: int = 2000) -> list[list[str]]:
    """Short documents, each of four words on one subject and three common ones."""
    rng = np.random.default_rng(0)
    documents = []
    for subject in rng.choice(SUBJECTS, size):
        words = [*rng.choice(subject.split(), 4, replace=False), *rng.choice(COMMON.split(), 3)]
        documents.append(rng.permutation(words).tolist())
    return documents


def count_terms(documents: list[list[str]], terms: list[str]) -> scipy.sparse.csr_array:
    """A row for each document and a column for each term. Unknown words are ignored."""
    column = {term: j for j, term in enumerate(terms)}
    entries = [(i, column[w]) for i, words in enumerate(documents) for w in words if w in column]
    return scipy.sparse.csr_array(
        (np.ones(len(entries)), tuple(np.transpose(entries))), shape=(len(documents), len(terms))
    )


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def main() -> None:
    query = [word.lower() for word in sys.argv[1:]] or ["comet", "telescope"]
    documents = make_corpus()
    terms = sorted({word for words in documents for word in words})
    if not set(query) & set(terms):
        sys.exit(f"No word of the query is in the corpus. Choose from: {' '.join(terms)}")

    # Weighting by inverse document frequency keeps common words from leading the spectrum.
    counts = count_terms(documents, terms)
    weights = scipy.sparse.diags_array(np.log(len(documents) / (counts > 0).sum(axis=0)))
    A = counts @ weights

    U, S, Vh = rnla.svd_truncated(A, len(SUBJECTS), rng=0)  # A stays sparse
    print(f"{A.shape[0]} documents, {A.shape[1]} terms, {A.nnz} entries")
    print(f"Singular values: {S.round(1)}")

    # Documents, terms and the query all become points in the same space of a few concepts.
    point = unit_rows((count_terms([query], terms) @ weights @ Vh.T)[0])
    nearest = np.argsort(-unit_rows(Vh.T * S) @ point)[:8]
    print(f"\nQuery: {' '.join(query)}")
    print(f"Related terms: {' '.join(terms[j] for j in nearest)}")

    similarity = unit_rows(U * S) @ point
    unmatched = [i for i in np.argsort(-similarity) if not set(query) & set(documents[i])]
    print("Closest documents that contain no word of the query:")
    for i in unmatched[:5]:
        print(f"  {similarity[i]:.3f}  {' '.join(documents[i])}")


if __name__ == "__main__":
    main()

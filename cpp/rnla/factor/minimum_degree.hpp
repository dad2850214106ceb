// The approximate minimum degree ordering (Amestoy, Davis and Duff 1996), with the size of the
// Cholesky factor that it leads to. Unlike theirs, it goes on a little at a time: a caller that
// only wants to know whether factoring would pay can stop when it plainly would not.
//
// Eliminating a *variable* turns it into an *element*: the clique of its neighbours, kept as a
// list. Variables with the same neighbours merge, and have a weight.
#pragma once

#include <vector>

#include "rnla/core/scalar.hpp"

namespace rnla {

struct FactorSize {
    double entries = 0, terms = 0;  // the sums of its columns' lengths, and of their squares
};

class MinimumDegree {
  public:
    // Of a symmetric pattern with no repeated entry.
    MinimumDegree(const std::vector<Index>& offsets, std::vector<int> indices);

    bool is_done() const { return left_ == 0; }
    // Eliminates a variable of least degree.
    void step();
    // The entries of lists that have been read so far.
    double work() const { return work_; }
    // That of the whole factor. Until it is done, the rest is taken to fill in as little as its
    // least degree allows.
    FactorSize size() const;
    // Once it is done: each variable's place in the order. Each subtree is kept together.
    std::vector<int> places() const;

  private:
    static constexpr int none = -1;

    struct Node {
        Index first;  // of its list: a variable's elements and then its variables
        int length, elements = 0;
        int weight = 1;                    // 0 once merged or eliminated
        int degree;                        // of an element, the weight of its variables
        int next = none, previous = none;  // among those of one degree, or of one hash
        int mark = none;                   // the last pivot that has met it
        int outside = 0;    // an element's weight, or a variable's degree, outside that pivot's
        int parent = none;  // the element that has absorbed it, or the node it has merged into
    };

    void enlist(int variable), delist(int variable);
    void form_element(int pivot);
    void weigh_elements_outside(int pivot);
    // Gives a hash of what is left.
    std::size_t prune(int variable, int pivot);
    void merge_twins(int first);
    void merge(int variable, int into);
    template <class Visit> void for_each_listed(int node, int from, int to, const Visit& visit);

    std::vector<Node> nodes_;
    std::vector<int> lists_, by_degree_, by_hash_, pivots_, dense_;
    std::vector<Index> seen_;
    Index comparisons_ = 0;
    int left_ = 0, least_ = 0;
    double work_ = 0;
    FactorSize size_;
};

}  // namespace rnla

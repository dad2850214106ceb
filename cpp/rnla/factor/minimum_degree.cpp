#include "rnla/factor/minimum_degree.hpp"

#include <algorithm>

#include "rnla/core/interrupt.hpp"

namespace rnla {
namespace {

// Columns that have `below` entries under a full triangle.
void add_columns(FactorSize& size, double count, double below) {
    const auto squares = [](double x) { return x * (x + 1) * (2 * x + 1) / 6; };
    size.entries += count * (below + (count + 1) / 2);
    size.terms += squares(below + count) - squares(below);
}

}  // namespace

MinimumDegree::MinimumDegree(const std::vector<Index>& offsets, std::vector<int> indices)
    : nodes_(offsets.size() - 1), lists_(std::move(indices)), by_degree_(offsets.size(), none),
      by_hash_(nodes_.size(), none), seen_(nodes_.size()) {
    // A hub would be read at every step. It goes last, and counts as everyone's neighbour.
    const int n = int(nodes_.size());
    const auto is_dense = [&, most = 16 + 10 * std::sqrt(n)](int i) {
        return double(offsets[i + 1] - offsets[i]) > most;
    };
    for (int i = 0; i < n; ++i) {
        const auto first = lists_.begin() + offsets[i];
        const auto end = std::remove_if(first, lists_.begin() + offsets[i + 1],
                                        [&](int j) { return j == i || is_dense(j); });
        Node& node = nodes_[i];
        node.first = offsets[i], node.length = node.degree = int(end - first);
        if (is_dense(i)) dense_.push_back(i);
        else enlist(i), ++left_;
    }
    add_columns(size_, double(dense_.size()), 0);
}

void MinimumDegree::enlist(int variable) {
    Node& node = nodes_[variable];
    node.previous = none, node.next = by_degree_[node.degree];
    if (node.next != none) nodes_[node.next].previous = variable;
    by_degree_[node.degree] = variable;
    least_ = std::min(least_, node.degree);
}

void MinimumDegree::delist(int variable) {
    const Node& node = nodes_[variable];
    if (node.next != none) nodes_[node.next].previous = node.previous;
    (node.previous != none ? nodes_[node.previous].next : by_degree_[node.degree]) = node.next;
}

// The visit may add to the lists.
template <class Visit>
void MinimumDegree::for_each_listed(int node, int from, int to, const Visit& visit) {
    work_ += to - from;
    for (Index p = nodes_[node].first + from, end = p + to - from; p < end; ++p) visit(lists_[p]);
}

void MinimumDegree::form_element(int pivot) {
    Node& node = nodes_[pivot];
    const Index first = Index(lists_.size());
    node.degree = 0;
    const auto add = [&](int variable) {
        Node& own = nodes_[variable];
        if (own.weight == 0 || own.mark == pivot) return;
        own.mark = pivot, node.degree += own.weight;
        delist(variable), lists_.push_back(variable);
    };
    for_each_listed(pivot, 0, node.elements, [&](int element) {
        if (nodes_[element].parent != none) return;
        for_each_listed(element, 0, nodes_[element].length, add);
        nodes_[element].parent = pivot;
    });
    for_each_listed(pivot, node.elements, node.length, add);
    node.first = first, node.length = int(Index(lists_.size()) - first);
}

void MinimumDegree::weigh_elements_outside(int pivot) {
    for_each_listed(pivot, 0, nodes_[pivot].length, [&](int variable) {
        for_each_listed(variable, 0, nodes_[variable].elements, [&](int element) {
            Node& own = nodes_[element];
            if (own.mark != pivot) own.mark = pivot, own.outside = own.degree;
            own.outside -= nodes_[variable].weight;
        });
    });
}

// The list loses the pivot or an element of the pivot's, which makes room for the new element.
std::size_t MinimumDegree::prune(int variable, int pivot) {
    Node& node = nodes_[variable];
    int* const list = &lists_[node.first];
    int kept = 0;
    Index outside = 0;
    std::size_t hash = 0;
    const auto keep = [&](int other, int weight) {
        list[kept++] = other, outside += weight, hash += std::size_t(other);
    };
    for_each_listed(variable, 0, node.elements, [&](int element) {
        Node& own = nodes_[element];
        if (own.parent != none) return;
        if (own.outside > 0) keep(element, own.outside);
        else own.parent = pivot;
    });
    const int elements = kept;
    for_each_listed(variable, node.elements, node.length, [&](int other) {
        if (nodes_[other].weight > 0 && nodes_[other].mark != pivot)
            keep(other, nodes_[other].weight);
    });
    list[kept] = list[elements], list[elements] = pivot;
    node.length = kept + 1, node.elements = elements + 1;
    node.outside = int(std::min<Index>(outside, node.degree));
    return hash;
}

void MinimumDegree::merge(int variable, int into) {
    nodes_[variable].parent = into;
    nodes_[variable].weight = 0;
}

// Among variables of one hash.
void MinimumDegree::merge_twins(int first) {
    for (int one = first; one != none && nodes_[one].next != none; one = nodes_[one].next) {
        Node& node = nodes_[one];
        if (node.weight == 0) continue;
        ++comparisons_;
        for_each_listed(one, 0, node.length, [&](int own) { seen_[own] = comparisons_; });
        for (int other = node.next; other != none; other = nodes_[other].next) {
            bool same = nodes_[other].weight > 0 && nodes_[other].length == node.length;
            for_each_listed(other, 0, same ? node.length : 0,
                            [&](int own) { same = same && seen_[own] == comparisons_; });
            if (same) node.weight += nodes_[other].weight, merge(other, one);
        }
    }
}

void MinimumDegree::step() {
    if (pivots_.size() % 64 == 0) poll_interrupt();
    while (by_degree_[least_] == none) ++least_;
    const int pivot = by_degree_[least_];
    Node& element = nodes_[pivot];
    int eliminated = element.weight;
    delist(pivot), pivots_.push_back(pivot), element.weight = 0;
    form_element(pivot);
    weigh_elements_outside(pivot);

    const auto for_each_variable = [&](const auto& visit) {
        for_each_listed(pivot, 0, element.length, [&](int variable) {
            if (nodes_[variable].weight > 0) visit(variable, nodes_[variable]);
        });
    };
    // Off the lists by degree, `previous` is free to hold the hash.
    for_each_variable([&](int variable, Node& node) {
        node.previous = int(prune(variable, pivot) % by_hash_.size());
        if (node.length > 1) {
            node.next = by_hash_[node.previous], by_hash_[node.previous] = variable;
        } else {  // it would fill in nothing more
            eliminated += node.weight, element.degree -= node.weight;
            merge(variable, pivot);
        }
    });
    for_each_variable([&](int, Node& node) {
        merge_twins(by_hash_[node.previous]);
        by_hash_[node.previous] = none;
    });
    left_ -= eliminated;
    Index end = element.first;
    for_each_variable([&](int variable, Node& node) {
        node.degree =
            int(std::min<Index>(Index(node.outside) + element.degree, left_)) - node.weight;
        enlist(variable), lists_[end++] = variable;
    });
    lists_.resize(end), element.length = int(end - element.first);
    add_columns(size_, eliminated, element.degree + double(dense_.size()));
}

FactorSize MinimumDegree::size() const {
    const double rest = left_, degree = std::min(least_, left_), hubs = double(dense_.size());
    FactorSize whole = size_;
    add_columns(whole, degree, hubs);
    whole.entries += (rest - degree) * degree / 2;
    whole.terms += (rest - degree) * square(degree / 2);
    return whole;
}

std::vector<int> MinimumDegree::places() const {
    const int n = int(nodes_.size());
    // Each variable's pivot, and the size of each pivot's subtree.
    std::vector<int> owners(n, none), sizes(n), ends(n), places(n);
    for (const int own : pivots_) owners[own] = own;
    for (const int own : dense_) owners[own] = own;
    for (int i = 0; i < n; ++i) {
        int found = i;
        while (owners[found] == none) found = nodes_[found].parent;
        for (int j = i; j != found; j = nodes_[j].parent) owners[j] = owners[found];
        ++sizes[owners[i]];
    }
    const std::vector<int> own_sizes = sizes;
    for (const int pivot : pivots_)
        if (const int parent = nodes_[pivot].parent; parent != none) sizes[parent] += sizes[pivot];

    // From the end: a pivot's own variables, and then each of its children's subtrees.
    int end = n;
    for (const int hub : dense_) places[hub] = --end;
    for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
        const int parent = nodes_[*pivot].parent;
        int& free = parent == none ? end : ends[parent];
        places[*pivot] = ends[*pivot] = free - own_sizes[*pivot];
        free -= sizes[*pivot];
    }
    std::vector<int> next = places;
    for (int i = 0; i < n; ++i) places[i] = next[owners[i]]++;
    return places;
}

}  // namespace rnla

#include <set>

#include "reference.hpp"
#include "rnla/factor/minimum_degree.hpp"
#include "rnla/kernels/sparse_columns.hpp"

namespace rnla::test {
namespace {

using Edges = std::vector<std::pair<int, int>>;

MinimumDegree ordering_of(int n, const Edges& edges) {
    const auto pattern = SparseColumns<double>::assemble(n, n, [&](const auto& add) {
        for (const auto& [i, j] : edges) add(i, j, 1), add(j, i, 1);
    });
    MinimumDegree ordering(pattern.offsets, pattern.indices);
    while (!ordering.is_done()) ordering.step();
    return ordering;
}

// By eliminating the nodes one at a time.
double factor_entries(const Edges& edges, const std::vector<int>& places) {
    std::vector<std::set<int>> later(places.size());
    for (const auto& [i, j] : edges)
        if (i != j) later[std::min(places[i], places[j])].insert(std::max(places[i], places[j]));
    double entries = 0;
    for (const std::set<int>& own : later) {
        entries += 1 + double(own.size());
        if (!own.empty()) later[*own.begin()].insert(std::next(own.begin()), own.end());
    }
    return entries;
}

}  // namespace

TEST(minimum_degree_counts_the_factor_of_its_own_order) {
    std::mt19937 random(0);
    for (int draw = 0; draw < 200; ++draw) {
        const int n = 1 + draw, copies = 1 + draw % 3;
        describe(n, copies);
        Edges edges;
        for (int e = 0; e < n * (draw % 5) / 2; ++e) {
            const int i = int(random() % n), j = int(random() % n);
            for (int c = 0; c < copies * copies; ++c)
                edges.push_back({i * copies + c / copies, j * copies + c % copies});
        }
        const MinimumDegree ordering = ordering_of(n * copies, edges);
        const std::vector<int> places = ordering.places();
        const std::set<int> distinct(places.begin(), places.end());
        CHECK(int(distinct.size()) == n * copies && *distinct.begin() == 0 &&
              *distinct.rbegin() == n * copies - 1);
        const double entries = factor_entries(edges, places);
        CHECK_AT_MOST(entries, ordering.size().entries);
        CHECK_AT_MOST(ordering.size().entries, 1.05 * entries);
    }
}

TEST(minimum_degree_fills_in_little) {
    constexpr int side = 40, n = side * side;
    Edges tree, grid;
    for (int i = 1; i < n; ++i) {
        tree.push_back({i, (i - 1) / 3});
        if (i % side > 0) grid.push_back({i, i - 1});
        if (i >= side) grid.push_back({i, i - side});
    }
    CHECK(factor_entries(tree, ordering_of(n, tree).places()) == 2 * n - 1);
    CHECK_AT_MOST(factor_entries(grid, ordering_of(n, grid).places()), 0.4 * side * n);  // the band
    for (int i = 1; i < n; ++i) tree.push_back({i, 0});
    const MinimumDegree with_hub = ordering_of(n, tree);
    CHECK(with_hub.places()[0] == n - 1);
    CHECK_AT_MOST(factor_entries(tree, with_hub.places()), with_hub.size().entries);
}

}  // namespace rnla::test

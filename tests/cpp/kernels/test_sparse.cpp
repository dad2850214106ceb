#include "reference.hpp"
#include "rnla/kernels/sparse.hpp"
#include "rnla/kernels/sparse_gram.hpp"

namespace rnla::test {

// Keeps a pattern of entries with empty rows and a full one, and zeroes the rest of `dense`.
template <class T, class I> struct Compressed {
    std::vector<T> values;
    std::vector<I> indices, offsets{0};
    SparseRows<T> rows;

    explicit Compressed(View<T> dense, bool sorted = false) {
        for (Index i = 0; i < dense.rows; ++i) {
            for (Index step = 0; step < dense.cols; ++step)
                if (const Index j = sorted ? step : dense.cols - 1 - step;
                    i == 1 || (i % 5 != 3 && (i * 7 + j * j) % 11 < i % 6))
                    values.push_back(dense(i, j)), indices.push_back(I(j));
                else dense(i, j) = T(0);
            offsets.push_back(I(values.size()));
        }
        rows = {dense.rows,     dense.cols,     values.data(),
                indices.data(), offsets.data(), sizeof(I) == 8};
    }
};

template <class T, class I> static void check_passes(Index m, Index n, Index width) {
    describe(m, n, width, sizeof(I));
    const Matrix<T> dense = noise<T>(m, n);
    const Compressed<T, I> s(dense);
    const bool conjugated = width % 3 == 0;
    const Plain a = conjugated ? dense.conjugate() : ConstView<T>(dense);
    const Order order = both_orders[width % 5 != 0];
    const Matrix<T> x = noise<T>(n, width, order), y = noise<T>(m, width, order),
                    tall(m, width, order), wide(n, width, order);
    const double allowed = 10 * eps<T> * size_of(a) * (size_of(x) + size_of(y));
    sparse_multiply(s.rows, conjugated, Sweep::gather, x, tall);
    CHECK_AT_MOST(distance(tall, times(a, x)), allowed);
    sparse_multiply(s.rows, conjugated, Sweep::scatter, y, wide);
    CHECK_AT_MOST(distance(wide, times(adjoint(a), y)), allowed);
    sparse_multiply(s.rows, conjugated, Sweep::fused, x, wide);
    CHECK_AT_MOST(distance(wide, times(adjoint(a), times(a, x))), allowed * size_of(a));
}

TYPED_TEST(every_block_width) {
    for (Index width = 1; width <= 70; ++width) {
        if (width == 20) lower_thresholds();
        check_passes<T, std::int32_t>(20, 13, width);
        check_passes<T, std::int64_t>(2 + width % 9, 1 + width % 17, width);
    }
}

TYPED_TEST(long_rows_and_many_slices) {
    lower_thresholds();
    check_passes<T, std::int32_t>(6, 1100, 3);
    check_passes<T, std::int32_t>(900, 5, 8);
}

TYPED_TEST(sparse_gram_matrices_by_tiles_and_by_pairs) {
    lower_thresholds();
    for (const auto& [m, n] : {std::pair(1, 1), {400, 7}, {70, 90}})
        for (int flags = 0; flags < 8; ++flags) {
            describe(m, n, flags);
            const bool transposed = flags & 1, sorted = flags & 2, by_tiles = flags & 4;
            const Matrix<T> dense = noise<T>(m, n);
            const Compressed<T, std::int32_t> s(dense, sorted);
            const Plain p = transposed ? dense.transposed() : View<T>(dense);
            const Matrix<T> gram = sparse_gram(s.rows, {transposed, sorted, by_tiles, 9, 1e9});
            CHECK_AT_MOST(distance(gram, times(adjoint(p), p)), 10 * eps<T> * square(size_of(p)));
        }
}

TEST(sparse_values_are_rounded_as_they_are_read) {
    const Matrix<double> dense = noise<double>(900, 40);
    const Compressed<double, std::int64_t> s(dense);
    const Converted<float> quartered{
        {EntryType::float64, s.rows.values, 1, entry_count(s.rows)}, nullptr, nullptr, 0.25};
    const SparseRows<float> structure{900,  40,       nullptr, s.rows.indices, s.rows.offsets,
                                      true, quartered};
    const Matrix<float> x = noise<float>(40, 5), y(900, 5);
    sparse_multiply<float>(structure, false, Sweep::gather, x, y);
    CHECK_AT_MOST(size_of(combination(4, y, -1, times(dense, x))), 4 * eps<float> * size_of(dense));
}

TEST(slices_share_out_the_entries_when_a_few_rows_hold_most) {
    std::vector<std::int32_t> offsets{0};
    for (int row = 0; row < 1000; ++row) offsets.push_back(offsets.back() + (row < 8 ? 100000 : 1));
    const SparseRows<double> s{1000, 100000, nullptr, nullptr, offsets.data(), false};
    const std::vector<Index> bounds = balanced_slices(s, 4);
    for (int slice = 0; slice < 4; ++slice)
        CHECK_AT_MOST(offsets[bounds[slice + 1]] - offsets[bounds[slice]], 210000);
}

TEST(corrupt_structure_is_refused) {
    const auto refused = [](auto spoil) {
        Compressed<double, std::int32_t> s(noise<double>(9, 7));
        spoil(s);
        return throws<std::invalid_argument>(
            [&] { check_structure(s.rows, Index(s.values.size())); });
    };
    CHECK(!refused([](auto&) {}));
    CHECK(refused([](auto& s) { s.indices[3] = 7; }));
    CHECK(refused([](auto& s) { s.indices.back() = -1; }));
    CHECK(refused([](auto& s) { s.offsets[0] = 1; }));
    CHECK(refused([](auto& s) { s.offsets[4] = 0; }));
    CHECK(refused([](auto& s) { ++s.offsets.back(); }));
}

}  // namespace rnla::test

#include "reference.hpp"
#include "rnla/kernels/sparse.hpp"

namespace rnla::test {

// Keeps a pattern of entries with empty rows and a full one, and zeroes the rest of `dense`.
template <class T, class I> struct Compressed {
    std::vector<T> values;
    std::vector<I> indices, offsets{0};
    SparseRows<T> rows;

    explicit Compressed(View<T> dense) {
        for (Index i = 0; i < dense.rows; ++i) {
            for (Index j = dense.cols - 1; j >= 0; --j)
                if (i == 1 || (i % 5 != 3 && (i * 7 + j * j) % 11 < i % 6))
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
    sparse_multiply(s.rows, conjugated, SparsePass<T>::gather, x, tall);
    CHECK_AT_MOST(distance(tall, times(a, x)), allowed);
    sparse_multiply(s.rows, conjugated, SparsePass<T>::scatter, y, wide);
    CHECK_AT_MOST(distance(wide, times(adjoint(a), y)), allowed);
    sparse_multiply(s.rows, conjugated, SparsePass<T>::fused, x, wide);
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

// The kernels that cut their work by the number of threads.
#include "reference.hpp"
#include "rnla/core/threads.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla::test {

template <class Make> static bool ignores_the_thread_count(const Make& make) {
    const auto with = [&](int threads) {
        const ThreadCountScope scope(threads);
        return make();
    };
    const auto alone = with(1);
    return same_bits(alone, with(3)) && same_bits(alone, with(19));
}

static float in_pairs(ConstView<float> terms) {
    const Index half = terms.cols / 2;
    return half == 0 ? terms(0, 0)
                     : in_pairs(terms.col_range(0, half)) + in_pairs(terms.col_range(half, half));
}

TEST(a_tree_sum_adds_in_pairs_however_it_is_shared) {
    const Index length = 37, count = 3;
    for (const Index terms : {1, 2, 64})
        for (const int threads : {1, 2, 7})
            for (const double work : {1.0, 1e8, 1e11}) {
                describe(terms, threads, work);
                const ThreadCountScope scope(threads);
                const Matrix<float> all = noise<float>(length, count * terms), sums(length, count);
                tree_sum<float>(sums, terms, work, [&](Index sum, Index term, float* out) {
                    std::copy_n(all.address(0, sum * terms + term), length, out);
                });
                for (Index j = 0; j < count; ++j)
                    for (Index i = 0; i < length; ++i)
                        CHECK(sums(i, j) == in_pairs(all.block(i, j * terms, 1, terms)));
            }
}

TYPED_TEST(products_have_the_same_bits_on_any_team) {
    lower_thresholds();
    for (const Order order : both_orders) {
        const Matrix<T> a = noise<T>(266, 77, order), b = noise<T>(77, 5), c = noise<T>(266, 5);
        CHECK(ignores_the_thread_count([&] {
            Matrix<T> out = copy_of<T>(c);
            multiply<T>(a, b, out, Real<T>(0.3), Real<T>(0.7));
            return out;
        }));
        CHECK(ignores_the_thread_count([&] { return product<T>(a.adjoint(), c); }));
        CHECK(
            ignores_the_thread_count([&] { return dense_gram(Converted<T>::of(a, b.data)).gram; }));
        if constexpr (!is_complex<T>)
            for (const Sweep kind : {Sweep::gather, Sweep::fused})
                CHECK(ignores_the_thread_count([&] {
                    Matrix<T> out(kind == Sweep::gather ? a.rows : a.cols, b.cols);
                    sweep_dense<T, T>(kind, Converted<T>::of(a, b.data), b, out);
                    return out;
                }));
    }
}

}  // namespace rnla::test

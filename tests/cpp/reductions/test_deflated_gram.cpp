#include "reference.hpp"
#include "rnla/certificates/gram.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/subspace/gram_eigen.hpp"

namespace rnla::test {

template <class T> static void check_deflated_gram() {
    using D = Double<T>;
    const Index m = 300, n = 130, k = 60;
    std::vector<double> values = geometric(n, 0.9, 2e-3);
    values[0] = 1, values[1] = 0.2;
    const Matrix<T> a = with_values<T>(m, n, values, Order::by_rows);
    const DeflatedGram<T> sum = deflated_gram<T>({Panel::of<T>(a)});
    const SVD<D> found = right_vectors_from_gram<D>(sum.gram, k);
    // A plain sum in single precision would leave no digit of the last of these.
    const Plain v(found.v), image = times(Plain(a), v);
    for (Index j = 0; j < 30; ++j)
        CHECK_AT_MOST(std::abs(size_of(columns_of(image, {j})) / found.s[j] - 1), 100 * eps<T>);
    const auto is_certified = [&](Index count) {
        return bool(certify_deflated_gram<T>(
            sum, {{}, converted<T, D>(found.v.col_range(0, count)), slice(found.s, 0, count)}));
    };
    CHECK(is_certified(12) && !is_certified(k));
}

TEST(a_deflated_gram_matrix_keeps_small_values_and_knows_its_reach) {
    check_deflated_gram<float>();
    check_deflated_gram<std::complex<float>>();
}

}  // namespace rnla::test

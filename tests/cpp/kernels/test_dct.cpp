#include "reference.hpp"
#include "rnla/kernels/dct.hpp"

namespace rnla::test {

// From the definition of the orthonormal DCT-II.
static Plain explicit_omega(const DctSketch& sketch) {
    const Index n = Index(sketch.position.size()), k = Index(sketch.frequency.size()),
                size = sketch.padded;
    Plain omega(n, k);
    for (Index j = 0; j < n; ++j)
        for (Index f = 0; f < k; ++f) {
            const Index frequency = sketch.frequency[f],
                        turn = (2 * sketch.position[j] + 1) * frequency % (4 * size);
            const double entry = std::sqrt((frequency == 0 ? 1.0 : 2.0) / double(size)) *
                                 std::cos(std::acos(-1.0) * double(turn) / double(2 * size));
            omega(j, f) = std::sqrt(double(size) / double(k)) * sketch.sign[j] * entry;
        }
    return omega;
}

template <class T> static void check_projection(Index m, Index n, Index k) {
    describe(m, n, k);
    Random random(n + k);
    const DctSketch sketch(n, k, random);
    const Matrix<T> a = noise<T>(m, n);
    const Plain expected = times(a, explicit_omega(sketch));
    for (const Order order : both_orders)
        CHECK_AT_MOST(distance(dct_project(Plain(a).as<T>(order), sketch), expected),
                      30 * eps<T> * size_of(a));
}

TYPED_TEST(every_length_to_130) {
    for (Index n = 1; n <= 130; ++n) {
        check_projection<T>(1 + n % 37, n, 1 + n / 9);
        check_projection<T>(1 + n % 3, n, n % 2 ? n : n / 2);
    }
}

TYPED_TEST(prime_and_padded_lengths) {
    lower_thresholds();
    for (const Index n : {131, 257, 509, 1000, 1024, 2003}) {
        check_projection<T>(35, n, 6);
        check_projection<T>(2, n, 65);
    }
    check_projection<T>(2, 211, 150);
    check_projection<T>(2, 521, 260);
}

// With so many outputs there is no padding, and a large prime factor leads to a convolution. Its
// length is even for some of these and odd for others, and for 417 has no room to spare.
TYPED_TEST(lengths_with_a_large_prime_factor) {
    for (const Index n : {251, 257, 269, 417, 2 * 211, 449, 4 * 151, 1009})
        check_projection<T>(3, n, n);
}

TEST(padding_adds_at_most_a_quarter) {
    Random random(0);
    for (Index n = 1; n < 3000; n += 13)
        for (const Index k : {Index(1), (n + 9) / 10, (n + 1) / 2, n}) {
            describe(n, k);
            const DctSketch sketch(n, k, random);
            CHECK(sketch.padded >= n && sketch.padded % sketch.segment == 0);
            CHECK_AT_MOST(double(sketch.padded), 1.25 * double(n));
        }
}

}  // namespace rnla::test

#include "reference.hpp"
#include "rnla/kernels/stored.hpp"

namespace rnla::test {

static std::uint16_t half_of(int whole) {
    if (whole == 0) return 0;
    const int exponent = std::ilogb(std::abs(whole));
    return std::uint16_t((whole < 0) << 15 | (exponent + 15) << 10 |
                         (std::abs(whole) << (10 - exponent) & 1023));
}

static std::uint16_t brain_of(int whole) {
    const float x = float(whole);
    std::uint32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    return std::uint16_t(bits >> 16);
}

// The entries are whole numbers from `least` on, so that every step is exact.
template <class T, class Encode>
static void check_conversion(EntryType type, int least, const Encode& encode) {
    constexpr Index m = 5, n = 150;
    const auto entry = [least](Index i, Index j) { return least + int((7 * i + 3 * j) % 100); };
    std::vector<decltype(encode(0))> values;
    std::vector<std::uint8_t> mask;
    std::vector<T> shift, fill;
    for (Index p = 0; p < m * n; ++p)
        values.push_back(encode(entry(p / n, p % n))), mask.push_back(p % 13 == 0);
    for (Index j = 0; j < n; ++j) shift.push_back(T(j % 7)), fill.push_back(T(1000 + j));

    for (int flags = 0; flags < 32; ++flags) {
        describe(int(type), flags);
        const bool has_gaps = flags & 1, by_row = flags & 2, is_transposed = flags & 4;
        const Index step = flags & 8 ? 2 : 1;
        StoredView a{type, values.data(), m, n / step, n, step};
        if (has_gaps) a.mark = least + 9, a.mask = {mask.data(), m, n / step, n, step};
        const Converted<T> matrix{a, shift.data(), has_gaps ? fill.data() : nullptr, 0.25, by_row};
        const Matrix<T> out(a.rows, a.cols, both_orders[flags / 16]);
        is_transposed ? matrix.transposed().write(out.transposed()) : matrix.write(out);
        for (Index i = 0; i < a.rows; ++i)
            for (Index j = 0; j < a.cols; ++j) {
                const Index line = by_row ? i : j;
                const int own = entry(i, j * step);
                const bool is_gap = has_gaps && (own == a.mark || mask[i * n + j * step]);
                CHECK(out(i, j) == (is_gap ? fill[line] : T(Real<T>(own) / 4)) - shift[line]);
            }
    }
}

TYPED_TEST(every_stored_type_is_converted_filled_and_shifted) {
    check_conversion<T>(EntryType::float16, -50, half_of);
    check_conversion<T>(EntryType::bfloat16, -50, brain_of);
    check_conversion<T>(EntryType::float32, -50, [](int x) { return float(x); });
    check_conversion<T>(EntryType::float64, -50, [](int x) { return double(x); });
    check_conversion<T>(EntryType::int8, -128, [](int x) { return std::int8_t(x); });
    check_conversion<T>(EntryType::uint8, 156, [](int x) { return std::uint8_t(x); });
    check_conversion<T>(EntryType::int16, -32768, [](int x) { return std::int16_t(x); });
    check_conversion<T>(EntryType::uint16, 65436, [](int x) { return std::uint16_t(x); });
    check_conversion<T>(EntryType::int32, -100000, [](int x) { return std::int32_t(x); });
    check_conversion<T>(EntryType::uint32, 100000, [](int x) { return std::uint32_t(x); });
}

TEST(every_float16_is_read_exactly) {
    std::vector<std::uint16_t> all(1 << 16);
    for (std::size_t bits = 0; bits < all.size(); ++bits) all[bits] = std::uint16_t(bits);
    const Matrix<float> out(256, 256, Order::by_rows);
    Converted<float>{{EntryType::float16, all.data(), 256, 256, 256, 1}}.write(out);
    for (const int bits : all) {
        const int exponent = bits >> 10 & 31, fraction = bits & 1023;
        const float size = exponent == 31 ? HUGE_VALF
                           : exponent     ? std::ldexp(float(1024 + fraction), exponent - 25)
                                          : std::ldexp(float(fraction), -24);
        const float found = out(bits / 256, bits % 256);
        CHECK(exponent == 31 && fraction ? std::isnan(found)
                                         : found == (bits >> 15 ? -size : size));
    }
}

}  // namespace rnla::test

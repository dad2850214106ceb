// Real entries of any stored type, converted, filled and shifted in one loop.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// The two types of 16 bits. The second is the upper half of a float.
enum class Half : std::uint16_t {};
enum class Brain : std::uint16_t {};
// Any byte but zero is true, as for NumPy.
enum class Flag : std::uint8_t {};

template <class To, class From> RNLA_INLINE To with_bits_of(From from) {
    To to;
    __builtin_memcpy(&to, &from, sizeof to);
    return to;
}

// The bits are in the lower half of a 32-bit integer, or of each in a vector.
template <class S, class Floats, class Bits> RNLA_INLINE Floats from_16_bits(Bits bits) {
    if constexpr (std::is_same_v<S, Brain>) return with_bits_of<Floats>(bits << 16);
    const Bits size = bits & 0x7fff, normal = (size << 13) + (112 << 23);
    // A subnormal number is found by a difference of normal ones, as those are never slow.
    const Bits small = with_bits_of<Bits>(with_bits_of<Floats>(normal + (1 << 23)) - 0x1p-14f);
    return with_bits_of<Floats>((size < 0x400    ? small
                                 : size < 0x7c00 ? normal
                                                 : normal + (112 << 23)) |
                                (bits & 0x8000) << 16);
}

template <class C, class S> RNLA_INLINE C read_one(const S* from) {
    if constexpr (std::is_same_v<S, Flag>) return C(*from != Flag{});
    else if constexpr (std::is_enum_v<S>) return from_16_bits<S, float>(std::uint32_t(*from));
    else return C(*from);
}

template <class S, Index Count> RNLA_INLINE Lanes<float, Count> read_floats(const S* from) {
    using Floats = Lanes<float, Count>;
#ifdef RNLA_TARGET
    if constexpr (std::is_same_v<S, Half>) {
        const auto* halves = reinterpret_cast<const __m128i*>(from);
        if constexpr (Count == 4) return Floats(_mm_cvtph_ps(_mm_loadl_epi64(halves)));
        else if constexpr (Count == 8) return Floats(_mm256_cvtph_ps(_mm_loadu_si128(halves)));
        else
            return Floats(_mm512_maskz_cvtph_ps(
                0xffff, _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from))));
    }
#elif defined(RNLA_NEON)
    if constexpr (std::is_same_v<S, Half>) {
        std::uint64_t halves = 0;
        __builtin_memcpy(&halves, from, Count * sizeof(Half));
        const float32x4_t floats = vcvt_f32_f16(vcreate_f16(halves));
        if constexpr (Count == 4) return floats;
        else return vget_low_f32(floats);
    }
#endif
    return from_16_bits<S, Floats>(load_lanes<std::uint32_t>(
        reinterpret_cast<const std::uint16_t*>(from), std::make_index_sequence<Count>()));
}

template <class C, class S> RNLA_INLINE Vec<C> read_vector(const S* from) {
    if constexpr (!std::is_enum_v<S>) {
        return load_as<C>(from);
    } else if constexpr (std::is_same_v<S, Flag>) {
        const Vec<C> bytes = load_as<C>(reinterpret_cast<const std::uint8_t*>(from));
        return bytes > 1 ? Vec<C>{} + 1 : bytes;
    } else {
        const auto floats = read_floats<S, width<C>>(from);
        return load_as<C>(reinterpret_cast<const float*>(&floats));
    }
}

// The arithmetic is in the type C, which holds every S and every R.
template <class S, bool Gaps, class R>
__attribute__((noinline)) void convert_from(const Converted<R>& matrix, R* out, Index stride) {
    constexpr bool fits_float = sizeof(S) < 4 || std::is_same_v<S, float>;
    using C = std::conditional_t<fits_float, R, double>;
    constexpr Index lanes = width<C>, line = 64 / sizeof(S);
    const StoredView& a = matrix.a;
    const Index cols = a.cols, row_bytes = cols * Index(sizeof(S)),
                fetched = a.rows == 1 ? 32 * line
                                      : std::clamp<Index>(4096 / row_bytes, 2, 16) * a.row_stride;
    const C factor = C(matrix.factor), mark = C(a.mark);
    for (Index i = 0; i < a.rows; ++i, out += stride) {
        const S* in = static_cast<const S*>(a.values) + i * a.row_stride;
        const std::uint8_t* mask = a.mask.data ? a.mask.address(i, 0) : nullptr;
        const R *shifts = matrix.by_row ? nullptr : matrix.shift,
                *fills = matrix.by_row ? nullptr : matrix.fill;
        const C shift = matrix.by_row && matrix.shift ? matrix.shift[i] : 0,
                fill = matrix.by_row && matrix.fill ? matrix.fill[i] : NAN;
        const auto convert_vector = [&](Index j) __attribute__((always_inline)) {
            const Vec<C> entries = read_vector<C>(in + j);
            Vec<C> values = entries * factor;
            if constexpr (Gaps) {
                auto is_gap = entries == mark;
                if constexpr (!std::is_integral_v<S>) is_gap |= entries != entries;
                if (mask) is_gap |= load_as<C>(mask + j) != 0;
                values = is_gap ? (fills ? load_as<C>(fills + j) : fill - Vec<C>{}) : values;
            }
            values -= shifts ? load_as<C>(shifts + j) : shift - Vec<C>{};
            const auto rounded = __builtin_convertvector(values, Lanes<R, lanes>);
            __builtin_memcpy(out + j, &rounded, sizeof rounded);
        };
        Index j = 0;
        for (; j + line <= cols; j += line) {
            __builtin_prefetch(in + j + fetched, 0, 2);
#pragma GCC unroll 4
            for (Index own = 0; own < line; own += lanes) convert_vector(j + own);
        }
        __builtin_prefetch(in + j + fetched, 0, 2);
#pragma GCC unroll 1
        for (; j + lanes <= cols; j += lanes) convert_vector(j);
        for (; j < cols; ++j) {
            asm volatile("");  // these are too few to vectorise
            const C entry = read_one<C>(in + j);
            const bool is_gap = Gaps && (entry != entry || entry == mark || (mask && mask[j]));
            out[j] = R((is_gap ? (fills ? fills[j] : fill) : entry * factor) -
                       (shifts ? shifts[j] : shift));
        }
    }
}

template <class S, class R> void convert_type(const Converted<R>& matrix, R* out, Index stride) {
    if (matrix.fill || matrix.a.is_marked()) convert_from<S, true>(matrix, out, stride);
    else convert_from<S, false>(matrix, out, stride);
}

template <class R> void convert_rows(const Converted<R>& matrix, R* out, Index stride) {
    // In the order of EntryType.
    constexpr void (*converters[])(const Converted<R>&, R*, Index) = {convert_type<float>,
                                                                      convert_type<double>,
                                                                      nullptr,
                                                                      nullptr,
                                                                      convert_type<Half>,
                                                                      convert_type<Brain>,
                                                                      convert_type<Flag>,
                                                                      convert_type<std::int8_t>,
                                                                      convert_type<std::uint8_t>,
                                                                      convert_type<std::int16_t>,
                                                                      convert_type<std::uint16_t>,
                                                                      convert_type<std::int32_t>,
                                                                      convert_type<std::uint32_t>};
    if (matrix.a.cols > 0) converters[int(matrix.a.type)](matrix, out, stride);
}

// A word has a bit for each real number, and gaps are taken four at a time, so that few branches
// are mispredicted. Both parts of a complex gap are NaN.
template <class T> Index list_gaps(const T* x, Index length, Index* positions) {
    using R = Real<T>;
    using Word = std::conditional_t<sizeof(R) == 4, std::uint32_t, std::uint64_t>;
    using Words = Lanes<Word, width<R>>;
    constexpr Index bits = 8 * sizeof(Word), step = bits / parts<T>;
    Words lane_bits = {};
    for (Index lane = 0; lane < width<R>; lane += parts<T>) lane_bits[lane] = Word(1) << lane;
    Index count = 0, first = 0;
    for (; first + step <= length; first += step) {
        Words found = {};
        RNLA_UNROLL for (Index i = 0; i < bits; i += width<R>) {
            const Vec<R> entries = load(as_reals(x + first) + i);
            found |= entries != entries ? lane_bits << i : Words{};
        }
        Word word = 0;
        RNLA_UNROLL for (Index lane = 0; lane < width<R>; ++lane) word |= found[lane];
        do {
            RNLA_UNROLL for (int i = 0; i < 4; ++i) {
                positions[count] = first + __builtin_ctzll(word | 1ull << 63) / parts<T>;
                count += word != 0, word &= word - 1;
            }
        } while (word);
    }
    for (; first < length; ++first) {
        const R entry = *as_reals(x + first);
        positions[count] = first, count += entry != entry;
    }
    return count;
}

}  // namespace rnla::RNLA_ISA

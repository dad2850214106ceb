// Random numbers drawn from a counter, so that any thread can make any of them.
#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

#include "rnla/core/matrix.hpp"
#include "rnla/core/parallel.hpp"

namespace rnla {

// SplitMix64 (Steele, Lea and Flood 2014).
class Random {
  public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next() {
        std::uint64_t z = state_ += increment;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
        z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
        return z ^ (z >> 31);
    }

    // In (-1, 1), and never zero.
    double uniform() { return (double(std::int64_t(next()) >> 11) + 0.5) * 0x1p-52; }

    // `count` distinct numbers from [0, size), in random order.
    std::vector<Index> sample(Index size, Index count) {
        std::vector<Index> pool(size);
        std::iota(pool.begin(), pool.end(), Index(0));
        for (Index i = 0; i < count; ++i)
            std::swap(pool[i], pool[i + Index(next() % std::uint64_t(size - i))]);
        pool.resize(count);
        return pool;
    }

    // Independent entries of mean 0 and E|x|² = 1.
    template <class T> void fill_gaussian(View<T> out) {
        fill(out, [](Random& source, double& x, double& y) {
            double radius2;
            do {  // Marsaglia's polar method
                x = source.uniform(), y = source.uniform();
                radius2 = x * x + y * y;
            } while (radius2 >= 1);
            const double factor = std::sqrt(-2 * std::log(radius2) / (radius2 * double(parts<T>)));
            x *= factor, y *= factor;
        });
    }

    // Cheaper, for directions that only have to be generic.
    template <class T> void fill_uniform(View<T> out) {
        fill(out, [](Random& source, double& x, double& y) {
            x = source.uniform(), y = source.uniform();
        });
    }

  private:
    static constexpr std::uint64_t increment = 0x9e3779b97f4a7c15u;

    // Each row has a stream of its own, so the values do not depend on the layout either.
    template <class T, class DrawPair> void fill(View<T> out, DrawPair draw_pair) {
        const std::uint64_t key = next();
        parallel_ranges(out.rows, 256, 100.0 * double(out.size()), [&](Index first, Index count) {
            for (Index i = first; i < first + count; ++i) {
                Random source(Random(key + std::uint64_t(i) * increment).next());
                for (Index j = 0; j < out.cols; j += 2 / parts<T>) {
                    double x, y;
                    draw_pair(source, x, y);
                    if constexpr (is_complex<T>) {
                        out(i, j) = T(Real<T>(x), Real<T>(y));
                    } else {
                        out(i, j) = T(x);
                        if (j + 1 < out.cols) out(i, j + 1) = T(y);
                    }
                }
            }
        });
    }

    std::uint64_t state_;
};

template <class T> Matrix<T> gaussian_block(Index rows, Index cols, Random& random) {
    Matrix<T> omega(rows, cols, Order::by_rows);
    random.fill_gaussian(omega);
    return omega;
}

}  // namespace rnla

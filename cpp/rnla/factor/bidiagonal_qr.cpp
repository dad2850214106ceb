#include "rnla/factor/bidiagonal_qr.hpp"

#include <stdexcept>

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

// Queues chains of rotations, and applies many at once to strips of rows that stay in cache.
template <class R> class RotationQueue {
  public:
    explicit RotationQueue(View<R> rows) : rows_(rows) { angles_.reserve(130 * rows.cols); }

    // Room for the chain's (cos, sin) pairs.
    R* add_chain(Index first, Index count) {
        if (Index(angles_.size()) > 128 * rows_.cols) flush();
        chains_.push_back({first, count});
        angles_.resize(angles_.size() + 2 * count);
        end_ = std::max(end_, first + count + 1);
        return angles_.data() + angles_.size() - 2 * count;
    }

    void flush() {
        const Index height = 4 * vector_width<R>();
        parallel_ranges(rows_.rows, height, 3.0 * double(angles_.size()) * double(rows_.rows),
                        [&](Index first, Index count) {
                            const Matrix<R> strip = count < height ? Matrix<R>::zeros(height, end_)
                                                                   : Matrix<R>(height, end_);
                            copy(rows_.block(first, 0, count, end_), strip.row_range(0, count));
                            kernels<R>().rotate_strip(strip.address(0, 0), chains_, angles_.data());
                            copy(strip.row_range(0, count), rows_.block(first, 0, count, end_));
                        });
        chains_.clear();
        angles_.clear();
        end_ = 0;
    }

  private:
    View<R> rows_;
    std::vector<RotationChain> chains_;
    std::vector<R> angles_;
    Index end_ = 0;
};

struct Givens {
    double c = 1, s = 0, r;

    Givens(double f, double g) : r(f) {
        const double sum = f * f + g * g;
        if (g == 0) return;
        r = sum > 1e-290 ? std::sqrt(sum) : std::hypot(f, g);
        c = f / r, s = g / r;
    }
};

// The smaller singular value of [f g; 0 h].
double smaller_value(double f, double g, double h) {
    f = std::abs(f), h = std::abs(h);
    return 2 * f * h / (std::sqrt(square(f + h) + g * g) + std::sqrt(square(f - h) + g * g));
}

// Both sweeps work on d[0..count] and e[0..count).
template <class R> void shifted_sweep(double* d, double* e, Index count, R* angles) {
    const double shift = smaller_value(d[count - 1], e[count - 1], d[count]);
    double f = (d[0] - shift) * (d[0] + shift), g = d[0] * e[0];
    for (Index i = 0; i < count; ++i) {
        const Givens right(f, g);
        if (i > 0) e[i - 1] = right.r;
        const double above = right.c * e[i] - right.s * d[i], next = right.c * d[i + 1];
        const Givens left(right.c * d[i] + right.s * e[i], right.s * d[i + 1]);
        d[i] = left.r;
        f = left.c * above + left.s * next;
        d[i + 1] = left.c * next - left.s * above;
        if (i + 1 < count) g = left.s * e[i + 1], e[i + 1] *= left.c;
        angles[2 * i] = R(right.c), angles[2 * i + 1] = R(right.s);
    }
    e[count - 1] = f;
}

template <class R> void unshifted_sweep(double* d, double* e, Index count, R* angles) {
    Givens right(1, 0), left(1, 0);
    for (Index i = 0; i < count; ++i) {
        right = Givens(d[i] * right.c, e[i]);
        if (i > 0) e[i - 1] = left.s * right.r;
        left = Givens(left.c * right.r, d[i + 1] * right.s);
        d[i] = left.r;
        angles[2 * i] = R(right.c), angles[2 * i + 1] = R(right.s);
    }
    const double last = d[count] * right.c;
    e[count - 1] = last * left.s;
    d[count] = last * left.c;
}

}  // namespace

template <class R>
std::vector<double> diagonalize(std::vector<double> d, std::vector<double> e, double tolerance,
                                View<R> rows) {
    const Index n = Index(d.size());
    double largest = 0;
    for (Index i = 0; i < n; ++i)
        largest = std::max({largest, std::abs(d[i]), i + 1 < n ? std::abs(e[i]) : 0.0});
    const double rounding = std::max(tolerance / 8, eps<double>) * largest;

    RotationQueue<R> queue(rows);
    for (Index last = n - 1, sweeps = 0; last > 0;) {
        // Among values that agree to rounding level the shifts are noise, so the bar has to give.
        const double negligible = rounding * double(1 + sweeps / 4);
        Index first = last;
        double smallest = std::abs(d[last]);
        while (first > 0 && std::abs(e[first - 1]) > negligible)
            smallest = std::min(smallest, std::abs(d[--first]));
        if (first > 0) e[first - 1] = 0;
        if (first == last) {
            --last, sweeps = 0;
            continue;
        }
        if (++sweeps > 200 + 10 * n)
            throw std::runtime_error("the bidiagonal QR iteration did not converge");
        R* angles = queue.add_chain(first, last - first);
        if (smallest > negligible) shifted_sweep(&d[first], &e[first], last - first, angles);
        else unshifted_sweep(&d[first], &e[first], last - first, angles);
    }
    queue.flush();
    for (double& value : d) value = std::abs(value);
    return d;
}

template std::vector<double> diagonalize(std::vector<double>, std::vector<double>, double,
                                         View<float>);
template std::vector<double> diagonalize(std::vector<double>, std::vector<double>, double,
                                         View<double>);

}  // namespace rnla

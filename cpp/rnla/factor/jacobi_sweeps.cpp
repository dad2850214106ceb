#include "rnla/factor/jacobi_sweeps.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// A pair of blocks is rotated if a cosine passes the first, and then so are all past the second.
constexpr double trigger_in_eps = 8, target_in_eps = 1;

// The largest cosine met, and the largest tangent of a rotation made.
struct Activity {
    double cosine = 0, tangent = 0;
    void merge(Activity other) {
        cosine = std::max(cosine, other.cosine), tangent = std::max(tangent, other.tangent);
    }
};

// The rotation that diagonalises [a g; g' b].
template <class T> struct Rotation {
    double tangent;
    T sine, half_tangent;  // as Kernels::rotate takes them

    Rotation(double a, double b, T g, double modulus) {
        const double zeta = (b - a) / (2 * modulus);
        tangent = std::abs(zeta) > 1e8
                      ? 0.5 / zeta
                      : std::copysign(1.0, zeta) / (std::abs(zeta) + std::sqrt(1 + zeta * zeta));
        const double secant = std::sqrt(1 + tangent * tangent);
        const T phase = g / Real<T>(modulus);
        sine = phase * Real<T>(tangent / secant);
        half_tangent = phase * Real<T>(tangent / (1 + secant));
    }
};

// In both functions below, `gram` is updated and the rotations J are recorded as J - I in
// `change`, which keeps the second-order terms that 1 + x would round away.

// Tiny rotations commute, so they need no order. Returns false if they are not that tiny.
template <class T> bool rotate_at_once(View<T> gram, View<T> change, Activity& activity) {
    const Index n = gram.cols;
    if (activity.cosine * double(n) > 1e-3) return false;
    double total = 0, largest = 0;
    for (Index q = 0; q < n; ++q)
        for (Index p = 0; p < q; ++p) {
            if (gram(p, q) == T(0)) continue;
            const T tangent = gram(p, q) / (std::real(gram(q, q)) - std::real(gram(p, p)));
            change(p, q) = tangent, change(q, p) = -conj(tangent);
            total += abs2(tangent), largest = std::max<double>(largest, abs2(tangent));
        }
    if (!(total < eps<T> / 8)) return fill(change, T(0)), false;
    for (Index q = 0; q < n; ++q)
        for (Index p = 0; p < n; ++p)
            if (p != q) gram(p, q) = T(0);
    activity.tangent = std::sqrt(largest);
    return true;
}

// `change` lies right under `gram`, so that one call rotates both.
template <class T>
void rotate_in_turn(View<T> gram, View<T> change, Activity& activity, int sweeps) {
    const Index n = gram.cols;
    const Kernels<T>& kernel = kernels<T>();
    for (bool rotated = true; rotated && sweeps > 0; --sweeps) {
        rotated = false;
        for (Index p = 0; p < n; ++p)
            for (Index q = p + 1; q < n; ++q) {
                const double a = std::real(gram(p, p)), b = std::real(gram(q, q)),
                             modulus = std::abs(gram(p, q));
                if (!(a > 0 && b > 0) ||
                    modulus <= target_in_eps * eps<T> * std::sqrt(a) * std::sqrt(b))
                    continue;
                const Rotation<T> turn(a, b, gram(p, q), modulus);
                kernel.rotate(gram.address(0, p), gram.address(0, q), 2 * n, turn.sine,
                              turn.half_tangent);
                for (Index j = 0; j < n; ++j)
                    gram(p, j) = conj(gram(j, p)), gram(q, j) = conj(gram(j, q));
                gram(p, p) = Real<T>(a - turn.tangent * modulus),
                        gram(q, q) = Real<T>(b + turn.tangent * modulus);
                gram(p, q) = gram(q, p) = T(0);
                const Real<T> versine = std::real(conj(turn.sine) * turn.half_tangent);
                change(p, p) -= versine, change(q, q) -= versine;
                change(p, q) += turn.sine, change(q, p) -= conj(turn.sine);
                activity.tangent = std::max(activity.tangent, std::abs(turn.tangent));
                rotated = true;
            }
    }
}

template <class T> class BlockJacobi {
  public:
    BlockJacobi(View<T> x, View<T> v)
        : x_(x), v_(v), width_(round_up(ceil_div(x.cols, 2 * ceil_div(x.cols, 2 * widest(x.cols))),
                                        x.cols > 16 ? 8 : 1)),
          blocks_(round_up(ceil_div(x.cols, width_), 2)), grams_(width_, width_ * blocks_) {}

    Activity sweep() {
        const double work = product_flops<T>(x_.rows, x_.cols, width_);
        parallel_for(blocks_, work, [&](Index b) {
            multiply(columns(x_, b).adjoint(), columns(x_, b), own_gram(b));
        });
        std::vector<Activity> activities(blocks_ / 2);
        for (Index round = 0, ring = blocks_ - 1; round < ring; ++round)
            parallel_for(blocks_ / 2, 4 * work, [&](Index pair) {
                const Index a = (round + pair) % ring,
                            b = pair == 0 ? ring : (round + ring - pair) % ring;
                activities[pair].merge(rotate_blocks(std::min(a, b), std::max(a, b)));
            });
        for (const Activity& activity : activities) activities[0].merge(activity);
        return activities[0];
    }

  private:
    using R = Real<T>;

    static Index widest(Index cols) {
        return cols >= 16 * tuning.jacobi_block ? tuning.jacobi_block
                                                : ceil_div(tuning.jacobi_block, 2);
    }
    Index first(Index block) const { return std::min(block * width_, x_.cols); }
    Index size(Index block) const { return first(block + 1) - first(block); }
    View<T> columns(View<T> a, Index block) const { return a.col_range(first(block), size(block)); }
    View<T> own_gram(Index block) const {
        return grams_.block(0, block * width_, size(block), size(block));
    }

    Activity rotate_blocks(Index a, Index b) {
        const Index na = size(a), nb = size(b), n = na + nb;
        Matrix<T> stacked = Matrix<T>::zeros(2 * n, n);
        const View<T> gram = stacked.row_range(0, n), change = stacked.row_range(n, n);
        copy(own_gram(a), gram.block(0, 0, na, na));
        copy(own_gram(b), gram.block(na, na, nb, nb));
        std::vector<R> inverse_length(n);
        for (Index j = 0; j < n; ++j) {
            const R length2 = std::real(gram(j, j)), least = safe_min<T> / eps<T>;
            if (!(length2 > least && length2 < 1 / least)) return rotate_with_scaling(a, b);
            inverse_length[j] = 1 / std::sqrt(length2);
        }
        multiply(columns(x_, a).adjoint(), columns(x_, b), gram.block(0, na, na, nb));
        R cosine2 = 0;
        for (Index q = 0; q < n; ++q)
            for (Index p = 0; p < q; ++p) {
                cosine2 =
                    std::max(cosine2, abs2(gram(p, q) * inverse_length[p] * inverse_length[q]));
                gram(q, p) = conj(gram(p, q));
            }
        Activity activity{std::sqrt(cosine2), 0};
        if (activity.cosine <= trigger_in_eps * eps<T>) return activity;

        if (!rotate_at_once(gram, change, activity))
            rotate_in_turn(gram, change, activity, blocks_ == 2 ? 8 : 2);
        copy(gram.block(0, 0, na, na), own_gram(a));
        copy(gram.block(na, na, nb, nb), own_gram(b));
        for (const View<T>& target : {x_, v_}) {
            Matrix<T> before(target.rows, n);
            copy(columns(target, a), before.col_range(0, na));
            copy(columns(target, b), before.col_range(na, nb));
            multiply(before, change.col_range(0, na), columns(target, a), 1, 1);
            multiply(before, change.col_range(na, nb), columns(target, b), 1, 1);
        }
        return activity;
    }

    Activity rotate_with_scaling(Index a, Index b) {
        std::vector<Index> members;
        for (const Index block : {a, b})
            for (Index j = first(block); j < first(block + 1); ++j) members.push_back(j);
        const Index n = Index(members.size());
        Matrix<T> units(x_.rows, n);
        std::vector<double> length(n);
        const auto measure = [&](Index j) {
            copy(x_.col_range(members[j], 1), units.col_range(j, 1));
            length[j] = normalize(units.col_range(j, 1));
        };
        for (Index j = 0; j < n; ++j) measure(j);

        const Kernels<T>& kernel = kernels<T>();
        Activity activity;
        for (Index i = 0; i < n; ++i)
            for (Index j = i + 1; j < n; ++j) {
                const Index p = length[i] >= length[j] ? i : j, q = i + j - p;
                if (length[q] < shortest_column<T>(x_.rows)) continue;
                T cosine;
                kernel.dots(units.col_range(p, 1), units.address(0, q), &cosine);
                const double modulus = std::abs(cosine), ratio = length[q] / length[p];
                activity.cosine = std::max(activity.cosine, modulus);
                if (modulus <= trigger_in_eps * eps<T>) continue;
                T *long_x = x_.address(0, members[p]), *short_x = x_.address(0, members[q]);
                if (ratio < square(eps<T>)) {  // the angle may underflow, so the long column stays
                    const T weight = -cosine * R(length[q]);
                    kernel.combine(units.col_range(p, 1), &weight, short_x);
                    const T angle = -cosine * R(ratio);
                    for (Index row = 0; row < v_.rows; ++row) {
                        T &long_v = v_(row, members[p]), &short_v = v_(row, members[q]);
                        long_v -= conj(angle) * std::exchange(short_v, short_v + angle * long_v);
                    }
                } else {
                    const Rotation<T> turn(1 / ratio, ratio, cosine, modulus);
                    kernel.rotate(long_x, short_x, x_.rows, turn.sine, turn.half_tangent);
                    kernel.rotate(v_.address(0, members[p]), v_.address(0, members[q]), v_.rows,
                                  turn.sine, turn.half_tangent);
                }
                measure(p), measure(q);
                activity.tangent = 1;
            }
        if (activity.tangent > 0)
            for (const Index block : {a, b})
                multiply(columns(x_, block).adjoint(), columns(x_, block), own_gram(block));
        return activity;
    }

    View<T> x_, v_;
    Index width_, blocks_;
    Matrix<T> grams_;  // of each block with itself
};

}  // namespace

template <class T> bool orthogonalize_columns(View<T> x, View<T> v) {
    if (x.cols < 2) return true;
    BlockJacobi<T> jacobi(x, v);
    for (int sweep = 0; sweep < tuning.jacobi_sweeps; ++sweep) {
        // What a sweep leaves behind is of second order in what it met, so no check need follow.
        const auto [cosine, tangent] = jacobi.sweep();
        const double left = cosine * std::max(cosine, tangent) * std::sqrt(double(x.cols));
        if (cosine <= 4 * trigger_in_eps * eps<T> || left <= eps<T>) return true;
    }
    return false;
}

#define RNLA_INSTANTIATE(T) template bool orthogonalize_columns(View<T>, View<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

// One-sided Jacobi on as many small matrices as a vector has lanes. A lane that needs no rotation
// gets one by the angle zero, so no matrix changes a digit of another's result.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

template <bool Complex> class LaneSweeps {
    using V = Vec<double>;
    using Mask = decltype(V{} < V{});
    static constexpr int planes = Complex ? 2 : 1;

    struct Entry {
        V part[planes];
    };

    static RNLA_INLINE bool any(Mask mask) {
        auto found = mask[0];
        RNLA_UNROLL for (Index l = 1; l < width<double>; ++l) found |= mask[l];
        return found;
    }
    static RNLA_INLINE V root(V v) {
        RNLA_UNROLL for (Index l = 0; l < width<double>; ++l) v[l] = __builtin_sqrt(v[l]);
        return v;
    }
    static RNLA_INLINE Entry choose(Mask mask, Entry yes, Entry no) {
        RNLA_UNROLL for (int c = 0; c < planes; ++c) no.part[c] = mask ? yes.part[c] : no.part[c];
        return no;
    }
    static RNLA_INLINE Entry scaled(Entry x, V factor) {
        RNLA_UNROLL for (int c = 0; c < planes; ++c) x.part[c] *= factor;
        return x;
    }
    static RNLA_INLINE Entry conjugate(Entry x) {
        if constexpr (Complex) x.part[1] = -x.part[1];
        return x;
    }
    // sum + |x|²
    static RNLA_INLINE V add_square(V sum, Entry x) {
        RNLA_UNROLL for (int c = 0; c < planes; ++c) sum += x.part[c] * x.part[c];
        return sum;
    }
    // sum + a·x
    static RNLA_INLINE Entry add_product(Entry sum, Entry a, Entry x) {
        RNLA_UNROLL for (int c = 0; c < planes; ++c) sum.part[c] += a.part[0] * x.part[c];
        if constexpr (Complex)
            sum.part[0] -= a.part[1] * x.part[1], sum.part[1] += a.part[1] * x.part[0];
        return sum;
    }

    static RNLA_INLINE Entry dot(const Entry* x, const Entry* y, Index length) {
        Entry sums[4] = {};
        Index i = 0;
        for (; i + 4 <= length; i += 4) {
            RNLA_UNROLL for (int c = 0; c < 4; ++c) sums[c] =
                add_product(sums[c], conjugate(x[i + c]), y[i + c]);
        }
        for (; i < length; ++i) sums[0] = add_product(sums[0], conjugate(x[i]), y[i]);
        RNLA_UNROLL for (int c = 0; c < planes; ++c) sums[0].part[c] =
            (sums[0].part[c] + sums[1].part[c]) + (sums[2].part[c] + sums[3].part[c]);
        return sums[0];
    }

    // As Kernels::rotate.
    struct Rotation {
        Entry sine, half_tangent, back_sine, back_tangent;

        RNLA_INLINE Rotation(Mask turns, V gap, Entry g, V g2) {
            const V radius = root(gap * gap + 4 * g2), leg = (gap < 0 ? -gap : gap) + radius,
                    hypotenuse = root(2 * radius * leg);
            const V factor =
                turns ? (gap < 0 ? V{} - 2 : V{} + 2) / (hypotenuse * (hypotenuse + leg)) : V{};
            sine = scaled(g, factor * (hypotenuse + leg));
            half_tangent = scaled(g, factor * hypotenuse);
            back_sine = scaled(conjugate(sine), V{} - 1);
            back_tangent = scaled(conjugate(half_tangent), V{} - 1);
        }

        RNLA_INLINE void apply(Entry& x, Entry& y) const {
            const Entry u = x, v = y;
            x = add_product(u, back_sine, add_product(v, half_tangent, u));
            y = add_product(v, sine, add_product(u, back_tangent, v));
        }
    };

    // Returns the lanes that it changed. Keeping the columns sorted saves sweeps (de Rijk 1989).
    static Mask sweep(const LaneJacobi& job, Entry* columns, V* squares, V floor2) {
        const Index rows = job.rows, height = job.height, cols = job.cols;
        const double cosine2 = job.cosine * job.cosine;
        Mask changed{};
        for (Index p = 0; p < cols; ++p)
            for (Index q = p + 1; q < cols; ++q) {
                Entry *x = columns + p * height, *y = columns + q * height;
                V a = squares[p], b = squares[q];
                const Entry g = dot(x, y, rows);
                const V g2 = add_square(V{}, g);
                const Mask turns = (g2 > cosine2 * a * b) & (a > floor2) & (b > floor2);
                if (any(turns)) {
                    const Rotation turn(turns, b - a, g, g2);
                    V new_a{}, new_b{};
                    for (Index i = 0; i < rows; ++i) {
                        Entry u = x[i], v = y[i];
                        turn.apply(u, v);
                        new_a = add_square(new_a, x[i] = u), new_b = add_square(new_b, y[i] = v);
                    }
                    for (Index i = rows; i < height; ++i) turn.apply(x[i], y[i]);
                    a = turns ? new_a : a, b = turns ? new_b : b;
                }
                const Mask swaps = b > a;
                if (any(swaps))
                    for (Index i = 0; i < height; ++i) {
                        const Entry u = x[i], v = y[i];
                        x[i] = choose(swaps, v, u), y[i] = choose(swaps, u, v);
                    }
                squares[p] = swaps ? b : a, squares[q] = swaps ? a : b;
                changed |= turns | swaps;
            }
        return changed;
    }

    // In these lanes, column j becomes the axis that lies furthest from the columns before it, less
    // its part in them.
    static void complete(const LaneJacobi& job, Entry* columns, Index j, Mask lanes) {
        Entry* x = columns + j * job.height;
        V least = V{} + 2, axis{};
        for (Index i = 0; i < job.rows; ++i) {
            V weight{};
            for (Index p = 0; p < j; ++p) weight = add_square(weight, columns[p * job.height + i]);
            axis = weight < least ? V{} + double(i) : axis, least = weight < least ? weight : least;
        }
        for (Index i = 0; i < job.rows; ++i)
            x[i] = choose(lanes, Entry{{axis == double(i) ? V{} + 1 : V{}}}, x[i]);
        for (Index step = 0; step < 2 * j; ++step) {
            const Entry* other = columns + step % j * job.height;
            const Entry weight = scaled(dot(other, x, job.rows), lanes ? V{} - 1 : V{});
            for (Index i = 0; i < job.rows; ++i) x[i] = add_product(x[i], weight, other[i]);
        }
    }

  public:
    static void run(const LaneJacobi& job) {
        Entry* columns = reinterpret_cast<Entry*>(job.columns);
        V* values = reinterpret_cast<V*>(job.values);
        const V floor2 = load(job.floors) * load(job.floors);
        for (Index j = 0; j < job.cols; ++j)
            values[j] = dot(columns + j * job.height, columns + j * job.height, job.rows).part[0];
        Mask changed = V{} == 0;
        int done = 0;
        for (; done < job.sweeps && any(changed); ++done)
            changed = sweep(job, columns, values, floor2);
        // The last sweep only takes the dot products.
        log_work(double(job.cols * (job.cols - 1) * width<double> * planes * planes *
                        (done * job.rows + (done - 1) * (2 * job.rows + 4 * job.height))),
                 0);
        for (Index l = 0; l < width<double>; ++l) job.unsettled[l] = changed[l];

        for (Index j = 0; j < job.cols; ++j) {
            const Mask null = values[j] <= floor2;
            const V length = root(values[j]);
            values[j] = null ? V{} : length;
            if (job.height == job.rows) continue;
            Entry* x = columns + j * job.height;
            V divisor = length;
            if (any(null)) {
                complete(job, columns, j, null);
                divisor = null ? root(dot(x, x, job.rows).part[0]) : length;
            }
            const V inverse = 1 / divisor;
            for (Index i = 0; i < job.rows; ++i) x[i] = scaled(x[i], inverse);
        }
    }
};

}  // namespace rnla::RNLA_ISA

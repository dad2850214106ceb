#include "rnla/factor/lane_svd.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

constexpr Index most_lanes = 8;
// The largest entry is brought to this power of two, and no column that counts is under the least
// floor. Fourth powers then stay in range.
constexpr int top_exponent = 200;
constexpr double least_floor = 0x1p-220;

struct LaneBuffers {
    Scratch entries;
};

// Of the largest entry, and of that in the least row and the least column that are not zero.
struct EntrySizes {
    double largest = 0, row = HUGE_VAL, column = HUGE_VAL;
};

template <class T> EntrySizes entry_sizes(const ConstView<T>& a, double* columns) {
    EntrySizes sizes;
    double check = 0;
    for (Index i = 0; i < a.rows; ++i) {
        double row = 0;
        for (Index j = 0; j < a.cols; ++j) {
            const T entry = *a.address(i, j);
            const double size = std::max(std::abs(std::real(entry)), std::abs(std::imag(entry)));
            check += 0 * std::real(entry) + 0 * std::imag(entry);
            row = std::max(row, size), columns[j] = i == 0 ? size : std::max(columns[j], size);
        }
        sizes.largest = std::max(sizes.largest, row);
        if (row > 0) sizes.row = std::min(sizes.row, row);
    }
    if (check != 0) throw NonFiniteInput();
    for (Index j = 0; j < a.cols; ++j)
        if (columns[j] > 0) sizes.column = std::min(sizes.column, columns[j]);
    return sizes;
}

// One matrix's place in a LaneJacobi. It is factored as it is, or transposed, as X·S·Vᴴ.
template <class T> class Lane {
  public:
    // False if the matrix does not fit, and the lane stays zero.
    bool load(const LaneJacobi& job, Index lanes, Index lane, ConstView<T> a, double* scratch) {
        first_ = job.columns + lane, lanes_ = lanes, height_ = job.height, rows_ = job.rows;
        const EntrySizes sizes = entry_sizes(a, scratch);
        // Jacobi is quickest with scaled columns, and a square matrix has the choice.
        flipped_ = a.rows < a.cols || (a.rows == a.cols && sizes.row < sizes.column);
        if (flipped_) a = a.transposed();
        if (sizes.largest > 0) {
            const double floor = eps<double> / 16 * (sizes.row / sizes.largest) *
                                 (sizes.column / sizes.largest) * std::ldexp(1.0, top_exponent);
            if (floor < least_floor) return false;
            job.floors[lane] = floor;
            const int exponent = top_exponent - std::ilogb(sizes.largest);
            factors_[0] = std::ldexp(1.0, exponent / 2);
            factors_[1] = exponent % 2 ? factors_[0] * (exponent > 0 ? 2 : 0.5) : factors_[0];
        }
        for (Index j = 0; j < a.cols; ++j) {
            for (Index i = 0; i < a.rows; ++i) {
                const D entry = D(*a.address(i, j)) * factors_[0] * factors_[1];
                *place(i, j) = std::real(entry);
                if constexpr (is_complex<T>) place(i, j)[lanes_] = entry.imag();
            }
            if (height_ > rows_) *place(rows_ + j, j) = 1;
        }
        return true;
    }

    // False if the first value overflows.
    bool store(const double* values, Index count, const FactorViews<T>& out) const {
        const double first = 1 / factors_[0], second = 1 / factors_[1];
        for (Index j = 0; j < count; ++j) {
            const double value = values[j * lanes_] * first * second;
            if (value > std::numeric_limits<Real<T>>::max()) return false;
            out.s[j] = Real<T>(value);
            if (height_ > rows_) store_vectors(j, out);
        }
        return true;
    }

  private:
    using D = Double<T>;

    double* place(Index i, Index j) const { return first_ + (j * height_ + i) * parts<T> * lanes_; }
    // Of X over the conjugate of V.
    D entry(Index i, Index j) const {
        if constexpr (is_complex<T>)
            return {*place(i, j), i < rows_ ? place(i, j)[lanes_] : -place(i, j)[lanes_]};
        else return *place(i, j);
    }

    // Adding zero clears the sign of a zero, which is all that the other lanes can have changed.
    void store_vectors(Index j, const FactorViews<T>& out) const {
        const Index left = flipped_ ? rows_ : 0, right = rows_ - left;
        Index pivot = 0;
        double largest = 0;
        for (Index i = 0; i < out.vh.cols; ++i)
            if (const double size = abs2(D(T(entry(right + i, j)))); size > largest)
                largest = size, pivot = i;
        const D top = entry(right + pivot, j);
        D phase = std::copysign(1.0, std::real(top));
        if constexpr (is_complex<T>) phase = top / std::sqrt(abs2(top));
        for (Index i = 0; i < out.u.rows; ++i) out.u(i, j) = T(entry(left + i, j) * phase + D(0));
        for (Index i = 0; i < out.vh.cols; ++i)
            out.vh(j, i) = T(entry(right + i, j) * conj(phase) + D(0));
        if constexpr (is_complex<T>)
            out.vh(j, pivot) = tie_proof<T>(Real<T>(std::sqrt(largest)), out.vh.cols);
    }

    double* first_ = nullptr;
    Index lanes_ = 0, height_ = 0, rows_ = 0;
    bool flipped_ = false;
    double factors_[2] = {1, 1};  // their product need not be representable
};

}  // namespace

template <class T> void svd_in_lanes(LaneMember<T>* members, Index count) {
    const Kernels<Double<T>>& kernel = kernels<Double<T>>();
    const ConstView<T>& shape = members[0].a;
    const Index rows = std::max(shape.rows, shape.cols), cols = std::min(shape.rows, shape.cols),
                height = rows + (members[0].out.u.size() > 0 ? cols : 0), lanes = kernel.lanes,
                reals = height * cols * parts<T> * lanes;
    double* memory = per_thread<LaneBuffers>().entries.get<double>(reals + cols * lanes + rows);
    std::fill_n(memory, reals, 0.0);
    double floors[most_lanes] = {}, *values = memory + reals;
    bool unsettled[most_lanes];
    const double cosine =
        std::max<double>(eps<T> / 2, eps<double> * std::max(4.0, std::sqrt(double(rows))));
    const LaneJacobi job{
        rows, cols, height, memory, values, floors, unsettled, cosine, tuning.jacobi_sweeps};

    Lane<T> own[most_lanes];
    for (Index l = 0; l < count; ++l)
        members[l].done = own[l].load(job, lanes, l, members[l].a, values + cols * lanes);
    kernel.rotate_lanes(job);
    for (Index l = 0; l < count; ++l)
        members[l].done =
            members[l].done && !unsettled[l] && own[l].store(values + l, cols, members[l].out);
}

#define RNLA_INSTANTIATE(T) template void svd_in_lanes(LaneMember<T>*, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

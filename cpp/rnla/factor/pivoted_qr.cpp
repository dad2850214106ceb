#include "rnla/factor/pivoted_qr.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/factor/random_pivoting.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {
namespace {

// The reduction factors every column, but much faster than pivoting does. It is worth it unless
// few columns may be wanted.
bool worth_reducing(Index rows, Index cols, PivotLimit limit) {
    const Index least_taken =
        limit.relative < 0 ? limit.columns : std::min<Index>(limit.columns, 32);
    return rows >= 4 * cols && 4 * least_taken >= cols;
}

}  // namespace

template <class T>
PivotedQR<T>::PivotedQR(ConstView<T> a, PivotLimit limit, Random* random) : rows_(a.rows) {
    if (norm(a) > std::numeric_limits<Real<T>>::max() / 4) throw InputTooLarge();
    if (worth_reducing(a.rows, a.cols, limit)) reduction_.emplace(a);
    storage_ = reduction_ ? reduction_->r() : copy_of(a);
    qr_ = HouseholderQR<T>(storage_);
    order_ = random ? factor_randomized(qr_, limit, *random) : factor_greedy(qr_, limit);
    r_ = Matrix<T>(qr_.rank(), a.cols);
    qr_.write_r(r_);
    if (limit.relative < 0) return;
    Index rank = 0;
    while (rank < r_.rows && std::abs(r_(rank, rank)) > limit.relative * std::abs(r_(0, 0))) ++rank;
    if (rank < r_.rows) r_ = copy_of(r_.row_range(0, rank));
}

template <class T> Matrix<T> PivotedQR<T>::q(Index columns) const {
    Matrix<T> top(storage_.rows, columns);
    qr_.write_q(top);
    if (!reduction_) return top;
    Matrix<T> result(rows_, columns);
    reduction_->expand(top, result);
    return result;
}

#define RNLA_INSTANTIATE(T) template class PivotedQR<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

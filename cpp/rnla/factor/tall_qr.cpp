#include "rnla/factor/tall_qr.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Past this width a leaf is too long a task, and the products in one large QR thread well.
constexpr Index widest_leaf = 256;

template <class T> Index leaf_count(Index rows, Index cols) {
    if (cols > widest_leaf || rows < 16 * cols) return 1;
    const Index height = std::max(tuning.qr_leaf_bytes / (cols * Index(sizeof(T))), 20 * cols);
    const Index leaves = ceil_div(rows, even_piece(rows, height));
    return leaves == 1 && product_flops<T>(rows, cols, cols) > 4 * tuning.parallel_work ? 2
                                                                                        : leaves;
}

}  // namespace

template <class T>
TallQR<T>::TallQR(ConstView<T> a, int exponent)
    : rows_(a.rows), cols_(a.cols), storage_(a.size(), 1), leaves_(leaf_count<T>(a.rows, a.cols)) {
    const Index leaves = Index(leaves_.size());
    Matrix<T> stack(leaves > 1 ? leaves * cols_ : 0, cols_);
    parallel_for(leaves, product_flops<T>(rows_, cols_ + 8, cols_), [&](Index leaf) {
        const Index first = first_row(leaf), height = first_row(leaf + 1) - first;
        const View<T> block(storage_.address(first * cols_, 0), height, cols_, 1, height);
        copy(a.row_range(first, height), block);
        scale_by_power_of_two(block, exponent);
        leaves_[leaf] = HouseholderQR<T>(block);
        leaves_[leaf].factor(cols_);
        if (leaves > 1) leaves_[leaf].write_r(stack.row_range(leaf * cols_, cols_));
    });
    if (leaves > 1) parent_ = std::make_unique<TallQR>(stack);
}

template <class T> Matrix<T> TallQR<T>::r() const {
    if (parent_) return parent_->r();
    Matrix<T> result(cols_, cols_);
    leaves_[0].write_r(result);
    return result;
}

template <class T> void TallQR<T>::expand(ConstView<T> top, View<T> out) const {
    if (!parent_) return leaves_[0].expand(top, out);
    const Index leaves = Index(leaves_.size());
    Matrix<T> stack(leaves * cols_, top.cols);
    parent_->expand(top, stack);
    parallel_for(leaves, product_flops<T>(rows_, cols_ + 8, top.cols), [&](Index leaf) {
        const Index first = first_row(leaf);
        leaves_[leaf].expand(stack.row_range(leaf * cols_, cols_),
                             out.row_range(first, first_row(leaf + 1) - first));
    });
}

#define RNLA_INSTANTIATE(T) template class TallQR<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

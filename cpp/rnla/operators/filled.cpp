#include "rnla/operators/filled.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/operators/sparse.hpp"

namespace rnla {

FilledOperator::FilledOperator(const KnownEntries& a, const LowRankModel& model)
    : Operator({}), z_(model.z), residuals_(a.by_rows().stored(), 1),
      sparse_{residual_panel(a.by_rows(), residuals_.data)} {
    const double squares = model.squared_residuals(a, residuals_.address(0, 0));
    profile_ = sparse_profile<double>(sparse_.panel);
    profile_.magnitude = std::hypot(std::sqrt(squares), norm_of(z_.s));
    profile_.cost.column += product_flops<double>(rows() + cols(), z_.rank(), 1);
    profile_.cost.gram = HUGE_VAL, profile_.cost.single_block = 0;
}

void FilledOperator::multiply(Action action, ConstView<double> x, View<double> y) const {
    if (is_gram(action)) return multiply_twice(action, x, y);
    multiply_sparse(sparse_, action, x, y, {});
    const bool forward = action == Action::forward;
    const Matrix<double> inner = product((forward ? z_.v : z_.u).transposed(), x, Order::by_rows);
    scale_rows<double>(inner, z_.s);
    rnla::multiply<double>(forward ? z_.u : z_.v, inner, y, 1, 1);
}

}  // namespace rnla

#include "rnla/subspace/block_lanczos.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {

template <class T>
BlockLanczos<T>::BlockLanczos(const Operator<T>& op, Form form, Index width, Random& random,
                              ConstView<T> start, Ends ends)
    : Subspace<T>(op, width, random), form_(form), ends_(ends), u_(op.rows(), 0),
      next_(op.cols(), std::min(width, op.cols()), Order::by_rows), components_(op.cols()) {
    random.fill_uniform(next_);
    if (const Index given = std::min(start.cols, next_.cols))
        copy(start.col_range(0, given), next_.col_range(0, given));
    orthonormalize(next_);
    add_entries(0, next_.cols);
}

template <class T> void BlockLanczos<T>::add_entries(Index first, Index count) {
    for (Index j = first; j < first + count; ++j) entries_.push_back(j);
}

template <class T> void BlockLanczos<T>::reserve(Index columns) {
    columns = std::min(columns, op_.cols());
    enlarge(v_, v_.rows, columns, v_.rows, size_);
    enlarge(b_, columns, columns, size_, size_);
    if (form_ == Form::golub_kahan) enlarge(u_, u_.rows, columns, u_.rows, size_);
}

template <class T> void BlockLanczos<T>::grow() {
    const Index old = size_, width = next_.cols;
    if (old + width > v_.cols) reserve(2 * old + 8 * width);
    copy(next_, v_.col_range(old, width));
    size_ += width;
    const View<T> new_columns = b_.block(0, old, size_, width),
                  new_rows = b_.block(old, 0, width, old);

    if (form_ == Form::golub_kahan) {
        const Matrix<T> left = op_.apply(Action::forward, next_);
        if (observer) observer(next_, left);
        copy(extend_basis(u_.col_range(0, old), left, random_, overlap_), new_columns);
        largest_ = std::max(largest_, norm(new_columns));
        keep_to_recurrence(new_columns.row_range(0, old));
        fill(new_rows, T(0));
        copy(left, u_.col_range(old, width));
        captured_ += square(norm(new_columns));
        if (this->complete()) coupling_ = Matrix<T>(0, width);
        else advance(op_.apply(Action::adjoint, left), width);
    } else {
        copy(advance(op_.apply(form_ == Form::hermitian ? Action::forward : Action::gram, next_),
                     overlap_ + width)
                 .row_range(0, size_),
             new_columns);
        largest_ = std::max(largest_, norm(new_columns));
        keep_to_recurrence(new_columns.row_range(0, old));
        for (Index j = old; j < size_; ++j) {
            captured_ += std::real(b_(j, j));
            for (Index i = old; i <= j; ++i)
                defect_ = std::max<double>(defect_, std::abs(b_(j, i) - conj(b_(i, j))));
            for (Index i = 0; i <= j; ++i) b_(j, i) = i < j ? conj(b_(i, j)) : std::real(b_(j, j));
        }
    }
    overlap_ = width;
    expected_ = copy_of(coupling_);
}

// With exact products, the recurrence predicts a block's overlaps with the older ones. Errors
// beyond rounding would keep every estimated residual at their own size, and the run would never
// end. So they are left out of B, and show only when the result is measured.
template <class T> void BlockLanczos<T>::keep_to_recurrence(View<T> overlaps) {
    constexpr double rounding = 64;
    if (overlaps.rows == 0) return;
    const Matrix<T> expected = Matrix<T>::zeros(overlaps.rows, overlaps.cols),
                    error(overlaps.rows, overlaps.cols);
    copy(expected_.adjoint(),
         expected.block(overlaps.rows - overlap_, 0, overlap_, expected_.rows));
    subtract<T>(overlaps, expected, error);
    const double size = norm(error);
    defect_ = std::max(defect_, size);
    if (size > rounding * eps<T> * largest_) copy(expected, overlaps);
}

// Finds the next block and its coupling. Returns the coordinates of `image` in [V, next].
template <class T> Matrix<T> BlockLanczos<T>::advance(Matrix<T> image, Index recent) {
    const Index room = op_.cols() - size_, width = image.cols;
    Matrix<T> coordinates;
    if (room >= width) {
        coordinates = extend_basis(this->basis(), image, random_, recent);
        next_ = std::move(image);
    } else {  // the next block is all that is left of the space
        next_ = Matrix<T>(op_.cols(), room, Order::by_rows);
        random_.fill_uniform(next_);
        extend_basis(this->basis(), next_, random_);
        coordinates = Matrix<T>(op_.cols(), width);
        multiply(this->basis().adjoint(), image, coordinates.row_range(0, size_));
        multiply(next_.adjoint(), image, coordinates.row_range(size_, room));
    }
    coupling_ = copy_of(coordinates.row_range(size_, next_.cols));
    return coordinates;
}

template <class T> void BlockLanczos<T>::widen(Index width) {
    width_ = width;
    const Index old = next_.cols, added = std::min(width, op_.cols() - size_) - old;
    if (added <= 0) return;
    reserve(size_ + old);
    copy(next_, v_.col_range(size_, old));
    next_ = Matrix<T>(op_.cols(), old + added, Order::by_rows);
    copy(v_.col_range(size_, old), next_.col_range(0, old));
    random_.fill_uniform(next_.col_range(old, added));
    extend_basis(v_.col_range(0, size_ + old), next_.col_range(old, added), random_);
    add_entries(size_ + old, added);
    from_start_ = false;
}

// For singular vectors of Bᴴ, or just their last rows.
template <class T> Matrix<T> BlockLanczos<T>::residual_coordinates(ConstView<T> vectors) const {
    return product(coupling_, vectors.row_range(vectors.rows - coupling_.cols, coupling_.cols));
}

template <class T> Matrix<T> BlockLanczos<T>::first_image() const {
    Matrix<T> image = product(this->basis(), projected().adjoint());
    multiply<T>(next_, coupling_, image, 1, 1);
    return form_ == Form::golub_kahan ? product<T>(image, projected()) : std::move(image);
}

// The entries, and then the last block. With Golub–Kahan the small SVD gives vectors of U's side,
// so the entries are mapped there by B.
template <class T> Matrix<T> BlockLanczos<T>::watched_directions() const {
    const Index entries = Index(entries_.size()), last = coupling_.cols;
    Matrix<T> directions = Matrix<T>::zeros(size_, entries + last);
    for (Index j = 0; j < entries; ++j)
        if (form_ != Form::golub_kahan) directions(entries_[j], j) = T(1);
        else copy(projected().col_range(entries_[j], 1), directions.col_range(j, 1));
    for (Index j = 0; j < last; ++j) directions(size_ - last + j, entries + j) = T(1);
    return directions;
}

template <class T> RitzValues BlockLanczos<T>::ritz_values() {
    typename GolubKahan<T>::Vectors found;
    if (form_ != Form::golub_kahan) {
        found = {eigen_.emplace(projected(), size_).values(), {}};
        found.rows = eigen_->products_with(watched_directions());
    } else {
        reduced_ = copy_of(projected().adjoint());
        found = estimate_.emplace(reduced_).products_with(watched_directions());
    }
    auto& [values, rows] = found;
    values_ = values;
    if (form_ == Form::gram)
        for (double& value : values) value = std::sqrt(std::max(value, 0.0));
    if (form_ != Form::hermitian) ties_ = Ties<T>(values, residual_coordinates(rows));
    ties_.rotate(rows);
    Matrix<T> entry = copy_of(rows.row_range(0, Index(entries_.size()))),
              exit = residual_coordinates(rows);
    std::vector<double> residuals = column_norms(exit);
    if (form_ == Form::gram) {
        divide_by_values(residuals, values, eps<T>);
    } else if (form_ == Form::golub_kahan) {
        // From U's side and residuals on A, to V's side and residuals on AᴴA.
        for (Index i = 0; i < size_; ++i) {
            const auto value = Real<T>(values[i]), inverse = value > safe_min<T> ? 1 / value : 0;
            for (Index j = 0; j < exit.rows; ++j) exit(j, i) *= value;
            for (Index j = 0; j < entry.rows; ++j) entry(j, i) *= inverse;
        }
    }
    // A random start has a like component along every true vector (Golub and Meurant 2010).
    std::vector<double> counts(from_start_ ? size_ : 0);
    for (Index i = 0; i < Index(counts.size()); ++i)
        for (Index j = 0; j < entry.rows; ++j)
            counts[i] += abs2(entry(j, i)) * double(op_.cols()) / double(entry.rows);
    components_.check({values, std::move(entry), std::move(exit), form_ != Form::hermitian});
    return {std::move(values), std::move(residuals), std::move(counts)};
}

// Of the last check's leading vectors: in V, or with Golub–Kahan in U.
template <class T> Matrix<T> BlockLanczos<T>::leading_coordinates(Index count) const {
    const Index covered = ties_.covering(count);
    Matrix<T> vectors = form_ != Form::golub_kahan ? eigen_->leading_vectors(covered)
                                                   : estimate_->leading_columns(covered).rows;
    ties_.rotate(vectors);
    if (covered > count) return copy_of(vectors.col_range(0, count));
    return vectors;
}

template <class T> Triplets<T> BlockLanczos<T>::extract(Index count) {
    Triplets<T> result;
    SVD<T>& factors = result.factors;
    if (form_ != Form::golub_kahan) {
        const Matrix<T> vectors = leading_coordinates(count);
        Matrix<T> rotation;
        factors = ritz_triplets(op_, product(this->basis(), vectors, Order::by_rows), &rotation);
        result.residuals = column_norms(product(residual_coordinates(vectors), rotation));
        divide_by_values(result.residuals, factors.s, eps<T>);
        return result;
    }
    SVD<T> small = svd_in_span(projected().adjoint(), leading_coordinates(count));
    small.transpose();
    result.residuals = column_norms(residual_coordinates(small.u));
    factors = {product(u_.col_range(0, size_), small.u), product(this->basis(), small.v),
               std::move(small.s), small.converged};
    return result;
}

template <class T> Matrix<T> BlockLanczos<T>::right_vectors(Index count) const {
    return product(this->basis(), leading_coordinates(count));
}

template <class T> Matrix<T> BlockLanczos<T>::ritz_vectors(const std::vector<Index>& which) const {
    return product(this->basis(), eigen_->vectors(which));
}

template <class T> Matrix<T> BlockLanczos<T>::further_vectors(Index k, Index count) const {
    count = std::min(count, size_ - k);
    if (count <= 0) return {};
    Matrix<T> vectors = leading_coordinates(k + count);
    if (form_ == Form::golub_kahan) vectors = product(projected().adjoint(), vectors);
    return product(this->basis(), vectors.col_range(k, count));
}

template <class T> void BlockLanczos<T>::restart(Index count) {
    const std::vector<Index> which = most_wanted(values_, count, ends_);
    const Matrix<T> vectors =
        form_ == Form::hermitian ? eigen_->vectors(which) : leading_coordinates(count);
    std::vector<double> values;
    for (const Index i : which) values.push_back(values_[i]);
    from_start_ = false;
    expected_ = residual_coordinates(vectors);
    const View<T> kept = b_.block(0, 0, count, count);
    if (form_ != Form::golub_kahan) {
        multiply_in_place(v_.col_range(0, size_), vectors);
        fill(kept, T(0));
        for (Index j = 0; j < count; ++j) kept(j, j) = Real<T>(values[j]);
    } else {
        const Matrix<T> right = product(projected().adjoint(), vectors);
        copy(orthonormalize(right).adjoint(), kept);
        multiply_in_place(u_.col_range(0, size_), vectors);
        multiply_in_place(v_.col_range(0, size_), right);
    }
    size_ = overlap_ = count;
    components_.restart();
    entries_.clear();
    add_entries(size_, next_.cols);
    captured_ = 0;
    for (Index j = 0; j < count; ++j)
        captured_ += form_ != Form::golub_kahan ? values[j] : square(values[j]);
}

template <class T> double BlockLanczos<T>::growth_cost() const {
    const LanczosCost cost{op_.profile(), op_.profile().cost, form_, width_};
    return cost.products() + cost.reorthogonalization(double(size_));
}

template <class T> double BlockLanczos<T>::check_cost() const {
    return LanczosCost{op_.profile(), op_.profile().cost, form_, width_}.check(double(size_));
}

#define RNLA_INSTANTIATE(T) template class BlockLanczos<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

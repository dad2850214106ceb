#include "rnla/subspace/block_lanczos.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
BlockLanczos<T>::BlockLanczos(const Operator<T>& op, Sides sides, Index width, Random& random,
                              ConstView<T> start)
    : Subspace<T>(op, width, random), sides_(sides), u_(op.rows(), 0),
      next_(op.cols(), std::min(width, op.cols()), Order::by_rows), shares_(op.cols()) {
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
    if (sides_ == Sides::two) enlarge(u_, u_.rows, columns, u_.rows, size_);
}

template <class T> void BlockLanczos<T>::grow(const typename Subspace<T>::Observer& observer) {
    const Index old = size_, width = next_.cols;
    if (old + width > v_.cols) reserve(2 * old + 8 * width);
    copy(next_, v_.col_range(old, width));
    size_ += width;
    const View<T> new_columns = b_.block(0, old, size_, width),
                  new_rows = b_.block(old, 0, width, old);

    if (sides_ == Sides::two) {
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
        copy(advance(op_.apply(ends_ ? Action::forward : Action::gram, next_), overlap_ + width)
                 .row_range(0, size_),
             new_columns);
        largest_ = std::max(largest_, norm(new_columns));
        keep_to_recurrence(new_columns.row_range(0, old));
        for (Index j = old; j < size_; ++j) {
            captured_ += std::real(b_(j, j));
            for (Index i = 0; i <= j; ++i) b_(j, i) = i < j ? conj(b_(i, j)) : std::real(b_(j, j));
        }
    }
    overlap_ = width;
    foreseen_ = copy_of(coupling_);
}

// With exact products, the recurrence foresees a block's overlaps with the older ones. Errors
// beyond rounding would keep every estimated residual at their own size, and the run would never
// end. So they are left out of B, and show only when the result is measured.
template <class T> void BlockLanczos<T>::keep_to_recurrence(View<T> overlaps) const {
    constexpr double rounding = 64;
    if (overlaps.rows == 0) return;
    const Matrix<T> foreseen = Matrix<T>::zeros(overlaps.rows, overlaps.cols),
                    error(overlaps.rows, overlaps.cols);
    copy(foreseen_.adjoint(),
         foreseen.block(overlaps.rows - overlap_, 0, overlap_, foreseen_.rows));
    subtract<T>(overlaps, foreseen, error);
    if (norm(error) > rounding * eps<T> * largest_) copy(foreseen, overlaps);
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

namespace {

// Residuals on the Gram matrix are s times those on A, where s is above its rounding level.
void divide_by_values(std::vector<double>& residuals, const std::vector<double>& values,
                      double precision) {
    for (std::size_t i = 0; i < residuals.size(); ++i)
        if (residuals[i] > 0)
            residuals[i] /= std::max({values[i], std::sqrt(precision) * values[0], 1e-300});
}

}  // namespace

// The entries, and then the last block. With two sides the small SVD gives vectors of U's side, so
// the entries are mapped there by B.
template <class T> Matrix<T> BlockLanczos<T>::watched_directions() const {
    const Index entries = Index(entries_.size()), last = coupling_.cols;
    Matrix<T> directions = Matrix<T>::zeros(size_, entries + last);
    for (Index j = 0; j < entries; ++j)
        if (sides_ == Sides::one) directions(entries_[j], j) = T(1);
        else copy(projected().col_range(entries_[j], 1), directions.col_range(j, 1));
    for (Index j = 0; j < last; ++j) directions(size_ - last + j, entries + j) = T(1);
    return directions;
}

template <class T> RitzValues BlockLanczos<T>::ritz_values() {
    typename GolubKahan<T>::Vectors look;
    if (sides_ == Sides::one) {
        look = {eigen_.emplace(projected(), size_).values(), {}};
        look.rows = eigen_->products_with(watched_directions());
    } else {
        reduced_ = copy_of(projected().adjoint());
        look = estimate_.emplace(reduced_).products_with(watched_directions());
    }
    auto& [values, rows] = look;
    values_ = values;
    if (sides_ == Sides::one && !ends_)
        for (double& value : values) value = std::sqrt(std::max(value, 0.0));
    if (!ends_) ties_ = Ties<T>(values, residual_coordinates(rows));
    ties_.rotate(rows);
    Matrix<T> entry = copy_of(rows.row_range(0, Index(entries_.size()))),
              exit = residual_coordinates(rows);
    std::vector<double> residuals = column_norms(exit);
    if (sides_ == Sides::one && !ends_) {
        divide_by_values(residuals, values, eps<T>);
    } else if (sides_ == Sides::two) {
        // From U's side and residuals on A, to V's side and residuals on AᴴA.
        for (Index i = 0; i < size_; ++i) {
            const auto value = Real<T>(values[i]), inverse = value > safe_min<T> ? 1 / value : 0;
            for (Index j = 0; j < exit.rows; ++j) exit(j, i) *= value;
            for (Index j = 0; j < entry.rows; ++j) entry(j, i) *= inverse;
        }
    }
    // A random start has a like share of every true vector (Golub and Meurant 2010).
    std::vector<double> counts(from_start_ ? size_ : 0);
    for (Index i = 0; i < Index(counts.size()); ++i)
        for (Index j = 0; j < entry.rows; ++j)
            counts[i] += abs2(entry(j, i)) * double(op_.cols()) / double(entry.rows);
    shares_.look({values, std::move(entry), std::move(exit), !ends_});
    return {std::move(values), std::move(residuals), std::move(counts)};
}

// Of the last look's leading vectors: in V with one side, and in U with two.
template <class T> Matrix<T> BlockLanczos<T>::leading_coordinates(Index count) const {
    const Index covered = ties_.covering(count);
    Matrix<T> vectors = sides_ == Sides::one ? eigen_->leading_vectors(covered)
                                             : estimate_->leading_columns(covered).rows;
    ties_.rotate(vectors);
    if (covered > count) return copy_of(vectors.col_range(0, count));
    return vectors;
}

template <class T> Triplets<T> BlockLanczos<T>::extract(Index count) {
    Triplets<T> result;
    SVD<T>& factors = result.factors;
    if (sides_ == Sides::one) {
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
    if (sides_ == Sides::two) vectors = product(projected().adjoint(), vectors);
    return product(this->basis(), vectors.col_range(k, count));
}

template <class T> void BlockLanczos<T>::restart(Index count) {
    const std::vector<Index> which =
        ends_ ? most_wanted(values_, count, *ends_) : identity_order(count);
    const Matrix<T> vectors = ends_ ? eigen_->vectors(which) : leading_coordinates(count);
    std::vector<double> values;
    for (const Index i : which) values.push_back(values_[i]);
    from_start_ = false;
    foreseen_ = residual_coordinates(vectors);
    const View<T> kept = b_.block(0, 0, count, count);
    if (sides_ == Sides::one) {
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
    shares_.restart();
    entries_.clear();
    add_entries(size_, next_.cols);
    captured_ = 0;
    for (Index j = 0; j < count; ++j)
        captured_ += sides_ == Sides::one ? values[j] : square(values[j]);
}

template <class T> double BlockLanczos<T>::growth_cost() const {
    using namespace cost::lanczos;
    const Index length = op_.cols() + (sides_ == Sides::two ? op_.rows() : 0);
    return (ends_ ? 1 : 2) * double(width_) * op_.profile().cost.column_flops +
           orthogonalization_products *
               product_flops<T>(length, size_ + orthogonalization_blocks * width_, width_);
}

template <class T> double BlockLanczos<T>::ritz_cost() const {
    using namespace cost::lanczos;
    return look_products * product_flops<T>(size_, size_, size_) +
           look_per_entry * square(double(size_));
}

#define RNLA_INSTANTIATE(T) template class BlockLanczos<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

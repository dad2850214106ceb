#include "rnla/factor/tridiagonal_eigen.hpp"

#include <stdexcept>

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/factor/secular.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Beside entries of this size. The small values of a Gram matrix do better than with eps times the
// norm.
double negligible(double size) { return eps<double> / 2 * std::max(size, 1e-8); }

// (x, y) = (c·x + s·y, c·y - s·x)
void turn(double* x, double* y, Index length, double c, double s) {
    for (Index i = 0; i < length; ++i) {
        const double first = c * x[i] + s * y[i];
        y[i] = c * y[i] - s * x[i];
        x[i] = first;
    }
}

// Implicit QR steps with Wilkinson's shift. `q` starts as the identity.
void solve_leaf(double* d, double* e, View<double> q) {
    for (Index last = q.cols - 1, steps = 0; last > 0;) {
        Index first = last;
        while (first > 0 &&
               std::abs(e[first - 1]) > negligible(std::abs(d[first - 1]) + std::abs(d[first])) / 2)
            --first;
        if (first == last) {
            --last;
            continue;
        }
        if (++steps > 60 * q.cols) throw std::runtime_error("the eigenvalues did not settle");
        const double half = (d[last - 1] - d[last]) / 2, corner = square(e[last - 1]);
        double x = d[first] - d[last] +
                   corner / (half + std::copysign(std::sqrt(half * half + corner), half)),
               bulge = e[first];
        for (Index i = first; i < last; ++i) {
            const double squares = x * x + bulge * bulge;
            const double r = squares > safe_min<double> ? std::sqrt(squares) : std::hypot(x, bulge);
            const double c = r > 0 ? x / r : 1, s = r > 0 ? bulge / r : 0;
            if (i > first) e[i - 1] = r;
            const double mixed = s * (d[i + 1] - d[i]) + 2 * c * e[i];
            d[i] += s * mixed, d[i + 1] -= s * mixed;
            x = e[i] = c * mixed - e[i];
            if (i + 1 < last) bulge = s * e[i + 1], e[i + 1] *= c;
            turn(q.address(0, i), q.address(0, i + 1), q.rows, c, s);
        }
    }
}

// Joins the eigenpairs of two halves, which `q` has on its diagonal.
class Merge {
  public:
    Merge(double* values, View<double> q, Index middle, double coupling)
        : d_(values), q_(q), middle_(middle), weights_(q.cols), reach_(q.cols) {
        const double size = std::sqrt(std::abs(coupling));
        for (Index j = 0; j < q.cols; ++j) {
            reach_[j] = j < middle ? upper : lower;
            weights_[j] =
                j < middle ? size * q(middle - 1, j) : std::copysign(size, coupling) * q(middle, j);
        }
        deflate(std::sqrt(2.0) * size);
    }

    // Leaves the values descending, and the vectors of the first `count` in the first columns.
    void finish(Index count) {
        const Index n = q_.cols, poles = Index(kept_.size());
        std::vector<double> places, weights, values;
        for (const Index j : kept_) places.push_back(d_[j]), weights.push_back(weights_[j]);
        const SecularEquation equation(std::move(places), std::move(weights));
        for (Index i = 0; i < poles; ++i) values.push_back(equation.root(i));
        for (const Index j : deflated_) values.push_back(d_[j]);

        const std::vector<Index> order = descending_order(values);
        std::vector<Index> roots, others;
        for (Index j = 0; j < count; ++j)
            if (order[j] < poles) roots.push_back(order[j]);
            else others.push_back(deflated_[order[j] - poles]);
        const Matrix<double> mixed = mixed_vectors(equation, roots),
                             unchanged = select_columns<double>(q_, others);
        std::vector<const double*> sources;
        for (Index j = 0, root = 0, other = 0; j < count; ++j)
            sources.push_back(order[j] < poles ? mixed.address(0, root++)
                                               : unchanged.address(0, other++));
        parallel_for(count, cost::move * double(n * count),
                     [&](Index j) { std::copy_n(sources[j], n, q_.address(0, j)); });
        for (Index j = 0; j < n; ++j) d_[j] = values[order[j]];
    }

  private:
    enum Reach { upper, both, lower };  // the halves in which a column has entries

    // Sets aside the pairs that the coupling hardly moves, and one of any two with equal values.
    void deflate(double weight_norm) {
        const std::vector<Index> order = descending_order({d_, d_ + q_.cols});
        for (auto next = order.rbegin(); next != order.rend(); ++next) {
            const Index j = *next;
            const double limit = negligible(std::max(std::abs(d_[j]), square(weight_norm)));
            if (weight_norm * std::abs(weights_[j]) <= limit) {
                deflated_.push_back(j);
                continue;
            }
            if (!kept_.empty()) {
                const Index i = kept_.back();
                const double r = std::sqrt(square(weights_[i]) + square(weights_[j])),
                             c = weights_[j] / r, s = weights_[i] / r, gap = d_[j] - d_[i];
                if (std::abs(gap * c * s) <= limit) {
                    turn(q_.address(0, j), q_.address(0, i), q_.rows, c, s);
                    d_[j] = std::max(d_[i], d_[j] - s * s * gap), d_[i] += s * s * gap;
                    weights_[j] = r;
                    if (reach_[i] != reach_[j]) reach_[j] = both;
                    deflated_.push_back(i);
                    kept_.pop_back();
                }
            }
            kept_.push_back(j);
        }
    }

    // Grouping the columns by their reach spares the products with zeros.
    Matrix<double> mixed_vectors(const SecularEquation& equation,
                                 const std::vector<Index>& roots) const {
        const Index n = q_.rows, poles = Index(kept_.size()), count = Index(roots.size());
        std::vector<Index> grouped, columns;
        Index ends[3];
        for (const Reach reach : {upper, both, lower}) {
            for (Index i = 0; i < poles; ++i)
                if (reach_[kept_[i]] == reach) grouped.push_back(i), columns.push_back(kept_[i]);
            ends[reach] = Index(grouped.size());
        }
        const Matrix<double> mixing(poles, count);
        parallel_ranges(count, 16, 60 * double(mixing.size()), [&](Index first, Index width) {
            std::vector<double> vector(poles);
            for (Index j = first; j < first + width; ++j) {
                equation.write_vector(roots[j], vector.data());
                for (Index i = 0; i < poles; ++i) mixing(i, j) = vector[grouped[i]];
            }
        });
        Matrix<double> mixed(n, count);
        const auto fill_half = [&](Index top, Index rows, Index first, Index end) {
            multiply(select_columns<double>(q_.row_range(top, rows),
                                            {columns.begin() + first, columns.begin() + end}),
                     mixing.row_range(first, end - first), mixed.row_range(top, rows));
        };
        fill_half(0, middle_, 0, ends[both]);
        fill_half(middle_, n - middle_, ends[upper], poles);
        return mixed;
    }

    double* d_;
    View<double> q_;
    Index middle_;
    std::vector<double> weights_;
    std::vector<Reach> reach_;
    std::vector<Index> kept_, deflated_;
};

}  // namespace

Eigenpairs<double> tridiagonal_eigen(std::vector<double> diagonal, std::vector<double> beside,
                                     Index vector_count) {
    const Index n = Index(diagonal.size());
    Index leaves = 1;
    // Without vectors, a QR step is so cheap that dividing pays only later.
    const bool whole = vector_count == 0 && n <= 8 * tuning.tridiagonal_leaf;
    while (!whole && n > leaves * tuning.tridiagonal_leaf) leaves *= 2;
    const auto start = [&](Index leaf) { return n * leaf / leaves; };
    for (Index leaf = 1; leaf < leaves; ++leaf)
        for (const Index i : {start(leaf) - 1, start(leaf)})
            diagonal[i] -= std::abs(beside[start(leaf) - 1]);

    Matrix<double> q(n, n);
    fill(q, 0.0);
    for (Index j = 0; j < n; ++j) q(j, j) = 1;
    for (Index span = 1; span <= leaves; span *= 2) {
        const Index nodes = leaves / span;
        const double work = 300 * double(n) * double(n / nodes);
        parallel_for(nodes, span == 1 ? work : outer_work(nodes, work), [&](Index node) {
            const Index first = start(node * span), size = start((node + 1) * span) - first,
                        middle = start(node * span + span / 2);
            const View<double> block = q.block(first, first, whole ? 0 : size, size);
            if (span == 1) return solve_leaf(&diagonal[first], beside.data() + first, block);
            Merge(&diagonal[first], block, middle - first, beside[middle - 1])
                .finish(nodes == 1 ? vector_count : size);
        });
    }
    if (leaves == 1) {
        permute_columns(q, descending_order(diagonal));
        std::sort(diagonal.rbegin(), diagonal.rend());
    }
    if (vector_count < n) q = copy_of(q.col_range(0, vector_count));
    return {std::move(diagonal), std::move(q)};
}

}  // namespace rnla

#include "rnla/solvers/eigenpairs/deflation.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/deflated.hpp"

namespace rnla {
namespace {

template <class T> class EigenDeflation {
  public:
    EigenDeflation(const Operator<T>& op, const HermitianProbe& probe, const EigenOptions& options,
                   Random& random, Index done, const GivesWay& gives_way)
        : op_(op), whole_(probe), rest_(probe), options_(options), random_(random),
          gives_way_(gives_way), entry_eps_(std::max<double>(options.entry_eps, eps<T>)),
          depth_(square(least_positive(probe.row_lengths) / probe.frobenius)), done_(done) {
        dominant_.vectors = Matrix<T>(op.cols(), 0);
    }

    std::optional<EigenAnswer<T>> solve() {
        while (take_out_dominant()) {
            if (left() == 0) return joined({});
            const std::vector<Index> rows = rows_left();
            const bool is_noise = rest_.frobenius <= 100 * rest_.asymmetry || has_cancelled(rows);
            // Noise is all that a matrix of low rank should leave. Otherwise it hides short rows.
            if (is_noise && !has_cancelled(rows)) break;
            std::optional<EigenAnswer<T>> rest = wanted_in_rest();
            if (!rest) break;
            EigenAnswer<T> answer = joined(std::move(*rest));
            std::vector<double> lengths(op_.rows());
            for (const Index i : rows) lengths[i] = rest_.row_lengths[i];
            if (is_noise || !are_dominated(answer, lengths, options_.tol)) return answer;
        }
        return std::nullopt;
    }

    Index done() const { return done_; }

  private:
    Index left() const { return op_.cols() - dominant_.vectors.cols; }

    // Those that the dominant vectors do not account for.
    std::vector<Index> rows_left() const {
        const std::vector<double> components = row_norms<T>(dominant_.vectors);
        std::vector<Index> rows;
        for (Index i = 0; i < op_.rows(); ++i)
            if (components[i] < 0.99 && whole_.row_lengths[i] > 0) rows.push_back(i);
        return rows;
    }

    bool has_cancelled(const std::vector<Index>& rows) const {
        return std::all_of(rows.begin(), rows.end(), [&](Index i) {
            return is_rounding_noise(rest_.row_lengths[i], whole_.row_lengths[i], entry_eps_) &&
                   rest_.row_lengths[i] <= 1000 * rest_.asymmetry;
        });
    }

    // Of a compression, whose scale the probe of A does not tell.
    std::optional<EigenAnswer<T>> pairs_of(double shift, EigenOptions options,
                                           const GivesWay& gives_way = {}) {
        if (done_ >= iteration_cap(options_)) return std::nullopt;
        options.entry_eps = entry_eps_;
        options.max_iterations = options_.max_iterations, options.progress = options_.progress;
        const FunctionOperator<T> rest = compression<T>(op_, dominant_.vectors, depth_, shift);
        const HermitianProbe probe = RandomProduct<T>(rest).probe;
        EigenAnswer<T> answer =
            EigenRun<T>(rest, probe, options, random_, done_).solve(nullptr, gives_way);
        done_ = answer.iterations;
        if (!answer.converged) return std::nullopt;
        return answer;
    }

    bool take_out_dominant() {
        const double range = std::pow(eps<T>, 0.4);
        const std::vector<double>& lengths = rest_.row_lengths;
        const double longest = largest(lengths);
        const Index long_rows = std::count_if(lengths.begin(), lengths.end(),
                                              [&](double own) { return own > range * longest; });
        // The dense eigensolver finds any number of a small matrix's pairs.
        const Index most =
            op_.cols() <= most_direct_order / 2 ? op_.cols() : 2 * options_.count + 1024;
        if (long_rows == 0 || long_rows > most) return false;
        auto found = pairs_of(0, {std::min(long_rows, left()), Which::magnitude, 0});
        if (!found) return false;
        Index count = 0;
        for (const double value : found->pairs.values)
            count += std::abs(value) > range * std::abs(found->pairs.values[0]);
        if (count == 0) return false;

        // One more product gives their tiny entries digits of their own.
        const Matrix<T> vectors = compression<T>(op_, dominant_.vectors, depth_)
                                      .apply(Action::forward, found->vectors.col_range(0, count));
        for (Index j = 0; j < count; ++j) normalize(vectors.col_range(j, 1));
        extend_basis<T>(dominant_.vectors, vectors, random_);
        dominant_.vectors = side_by_side<T>(dominant_.vectors, vectors);
        dominant_.pairs.values.insert(dominant_.pairs.values.end(), found->pairs.values.begin(),
                                      found->pairs.values.begin() + count);
        rest_ = RandomProduct<T>(compression<T>(op_, dominant_.vectors, depth_)).probe;
        return true;
    }

    std::optional<EigenAnswer<T>> wanted_in_rest() {
        EigenOptions options = options_;
        options.count = std::min(options.count, left());
        // The dominant vectors get a value that is surely not wanted.
        const double far = options.which == Which::magnitude ? 0 : 4 * rest_.frobenius;
        // Another method would go by this run's Ritz values, which leave the dominant ones out.
        const std::vector<double>& dominant = dominant_.pairs.values;
        const bool sees_the_end = std::all_of(dominant.begin(), dominant.end(), [&](double value) {
            return merit(options.which, value) < 0;
        });
        auto found = pairs_of(options.which == Which::smallest ? far : -far, options,
                              sees_the_end ? gives_way_ : GivesWay());
        // The vectors of zero values may lie anywhere.
        if (found) extend_basis<T>(dominant_.vectors, found->vectors, random_);
        return found;
    }

    // The most wanted of both, with the rest's residuals and noise. The dominant pairs have none.
    EigenAnswer<T> joined(EigenAnswer<T> rest) const {
        std::vector<double> values = rest.pairs.values, keys;
        values.insert(values.end(), dominant_.pairs.values.begin(), dominant_.pairs.values.end());
        for (const double value : values) keys.push_back(merit(options_.which, value));
        std::vector<Index> order = descending_order(keys);
        order.resize(options_.count);
        std::vector<double> residuals = std::exchange(rest.pairs.residuals, {});
        residuals.resize(values.size());
        rest.pairs.values.clear();
        for (const Index i : order)
            rest.pairs.values.push_back(values[i]), rest.pairs.residuals.push_back(residuals[i]);
        if (!rest.vectors.data) rest.vectors = Matrix<T>(op_.cols(), 0);
        rest.vectors = select_columns<T>(side_by_side<T>(rest.vectors, dominant_.vectors), order);
        rest.converged = true;
        return rest;
    }

    const Operator<T>& op_;
    const HermitianProbe& whole_;
    HermitianProbe rest_;
    const EigenOptions& options_;
    Random& random_;
    const GivesWay& gives_way_;
    const double entry_eps_, depth_;
    Index done_;
    EigenAnswer<T> dominant_;
};

}  // namespace

// In A = D·B·D, a row of length l is made of terms that are as small as l² over the longest row.
template <class T>
bool are_dominated(const EigenAnswer<T>& answer, const std::vector<double>& row_lengths,
                   double tol) {
    const double fraction = std::max({8 * tol, 1e-4, 1e4 * eps<T>}), longest = largest(row_lengths);
    for (Index j = 0; j < answer.vectors.cols; ++j) {
        const double least = std::max(answer.pairs.residuals[j], answer.noise) / fraction;
        if (std::abs(answer.pairs.values[j]) >= least) continue;
        const double length =
            std::max(least_positive(row_lengths),
                     rounding_levels<T>(answer.vectors.col_range(j, 1), row_lengths)[0]);
        if (length * (length / longest) < least) return true;
    }
    return false;
}

template <class T>
bool refine_by_deflation(const Operator<T>& op, const HermitianProbe& probe,
                         const EigenOptions& options, Random& random, EigenAnswer<T>& answer,
                         const GivesWay& gives_way) {
    EigenDeflation<T> deflation(op, probe, options, random, answer.iterations, gives_way);
    std::optional<EigenAnswer<T>> refined = deflation.solve();
    if (refined) {
        answer = std::move(*refined);
        const Matrix<T> residuals = op.apply(Action::forward, answer.vectors),
                        images = copy_of(answer.vectors);
        scale_columns(images,
                      std::vector<T>(answer.pairs.values.begin(), answer.pairs.values.end()));
        subtract<T>(residuals, images, residuals);
        answer.pairs.residuals = column_norms<T>(residuals);
    }
    answer.iterations = deflation.done();
    answer.capped = answer.iterations >= iteration_cap(options);
    return refined.has_value();
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template bool are_dominated(const EigenAnswer<T>&, const std::vector<double>&, double); \
    template bool refine_by_deflation(const Operator<T>&, const HermitianProbe&,            \
                                      const EigenOptions&, Random&, EigenAnswer<T>&,        \
                                      const GivesWay&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

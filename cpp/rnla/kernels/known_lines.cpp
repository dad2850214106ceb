#include "rnla/kernels/known_lines.hpp"

#include <numeric>

#include "rnla/core/interrupt.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Entries whose rows of the factor stay in L1 between their residuals and their Gram matrix.
constexpr Index regression_chunk = 96;

// Newton's step from the old x, and so a step of iterative refinement too.
class LineRegression {
  public:
    LineRegression(const KnownLines& lines, ConstView<double> other, ConstView<double> whole_gram,
                   const std::vector<double>& penalties)
        : lines_(lines), other_(other), whole_(whole_gram), penalties_(penalties),
          order_(whole_gram.cols), side_(round_up(std::max(other.cols, order_ + 1), line)),
          system_(side_, side_, Order::by_rows),
          strips_(Matrix<double>::zeros(regression_chunk, side_)), gradient_(side_), step_(side_) {}

    RidgeSums improve(Index i, double* x) {
        const Index first = lines_.offsets[i], end = lines_.fitted_ends[i];
        if (first == end) return std::fill_n(x, order_, 0.0), RidgeSums{};
        const bool by_complement = lines_.lists_gaps(i) && 2 * (end - first) > lines_.length;
        std::fill_n(system_.address(0, 0), system_.size(), 0.0);
        std::fill(gradient_.begin(), gradient_.end(), 0.0);
        double squares = 0, residuals[regression_chunk];
        for_each_chunk(first, end, [&](Index p, const ChosenRows<double>& rows) {
            squares += kernel_.residuals({rows, lines_.values.data + p, x, residuals,
                                          gradient_.data(), lines_.stored() - p});
            if (!by_complement) add_gram(rows);
        });
        if (by_complement) {
            for_each_chunk(end, lines_.offsets[i + 1], [&](Index, auto rows) { add_gram(rows); });
            for (Index j = 0; j < order_; ++j)
                for (Index l = j; l < order_; ++l) system_(j, l) = whole_(j, l) - system_(j, l);
        }
        return solve(squares, x);
    }

  private:
    static constexpr Index line = strip_width<double>;
    // Of the whole Gram matrix's diagonal: well above the rounding errors in any line's.
    static constexpr double damping = 1e-11;

    template <class Body> void for_each_chunk(Index first, Index end, const Body& body) {
        for (Index p = first, done = 1; p < end; p += regression_chunk, ++done) {
            if (done % 256 == 0) poll_interrupt();
            body(p, ChosenRows<double>{other_.data, other_.cols, lines_.indices.data + p,
                                       std::min(regression_chunk, end - p)});
        }
    }

    void add_gram(const ChosenRows<double>& rows) {
        constexpr Index stride = regression_chunk * line;
        kernel_.gather(rows, strips_.address(0, 0), stride);
        kernel_.add_gram(GramBlock<double, double>{strips_.data, stride, rows.count, 0, order_, 0,
                                                   order_, system_.address(0, 0), side_});
    }

    RidgeSums solve(double squares, double* x) {
        RidgeSums sums{squares, 0};
        for (Index j = 0; j < order_; ++j) {
            const double whole = whole_(j, j), descent = gradient_[j] - penalties_[j] * x[j];
            system_(j, j) += penalties_[j] + damping * whole, system_(j, order_) = descent;
            if (whole > 0) sums.step_squared += whole * square(descent / (whole + penalties_[j]));
        }
        kernel_.solve(system_.address(0, 0), side_, order_, step_.data());
        for (Index j = 0; j < order_; ++j) {
            const double step = step_[j];
            x[j] += step;
            sums.squares -=
                step * (gradient_[j] + penalties_[j] * x[j] + damping * whole_(j, j) * step);
        }
        sums.squares = std::max(sums.squares, 0.0);
        return sums;
    }

    const Kernels<double>& kernel_ = kernels<double>();
    const KnownLines& lines_;
    ConstView<double> other_, whole_;
    const std::vector<double>& penalties_;
    Index order_, side_;
    Matrix<double> system_, strips_;
    std::vector<double> gradient_, step_;
};

}  // namespace

KnownLines::KnownLines(const KnownLines& other)
    : length(other.length), offsets(other.offsets), fitted_ends(other.fitted_ends),
      known_ends(other.known_ends), indices(other.stored(), 1), values(other.stored(), 1) {
    std::copy_n(other.indices.data, stored(), indices.address(0, 0));
    std::copy_n(other.values.data, stored(), values.address(0, 0));
}

std::vector<Index> KnownLines::slices(Index wanted) const {
    std::vector<Index> ends{0};
    for (Index i = 1; i <= count(); ++i)
        if (double(offsets[i] + i) * double(wanted) >=
                double(stored() + count()) * double(ends.size()) ||
            i == count())
            ends.push_back(i);
    return ends;
}

Matrix<double> padded_factor(Index rows, Index cols) {
    const Index width = round_up(std::max<Index>(cols, 1), vector_width<double>());
    return Matrix<double>::zeros(rows, width, Order::by_rows);
}

RidgeSums regress_lines(const KnownLines& lines, ConstView<double> other, View<double> own,
                        Index unknowns, Index penalised, double penalty) {
    const Matrix<double> whole = gram_matrix(other.col_range(0, unknowns));
    std::vector<double> penalties(penalised, penalty);
    penalties.resize(unknowns);
    std::vector<RidgeSums> each(lines.count());
    lines.for_each_slice(square(double(other.cols) + 8), [&](Index first, Index end) {
        LineRegression regression(lines, other, whole, penalties);
        for (Index i = first; i < end; ++i) each[i] = regression.improve(i, own.address(i, 0));
    });
    return std::accumulate(each.begin(), each.end(), RidgeSums{}, [](auto sum, auto term) {
        return RidgeSums{sum.squares + term.squares, sum.step_squared + term.step_squared};
    });
}

std::vector<double> line_residuals(const KnownLines& lines, Among among, ConstView<double> other,
                                   ConstView<double> own, double* residuals) {
    std::vector<double> squares(lines.count());
    lines.for_each_slice(cost::move + 8 * double(other.cols), [&](Index first_line, Index last) {
        const Kernels<double>& kernel = kernels<double>();
        Scratch unwanted;
        for (Index i = first_line; i < last; ++i) {
            const Index first = (among == Among::fitted ? lines.offsets : lines.fitted_ends)[i],
                        end = (among == Among::fitted ? lines.fitted_ends : lines.known_ends)[i];
            if (residuals) {
                std::fill(residuals + lines.offsets[i], residuals + first, 0.0);
                std::fill(residuals + end, residuals + lines.offsets[i + 1], 0.0);
            }
            squares[i] =
                kernel.residuals({{other.data, other.cols, lines.indices.data + first, end - first},
                                  lines.values.data + first,
                                  own.address(i, 0),
                                  residuals ? residuals + first : unwanted.get<double>(end - first),
                                  nullptr,
                                  lines.stored() - first});
        }
    });
    return squares;
}

}  // namespace rnla

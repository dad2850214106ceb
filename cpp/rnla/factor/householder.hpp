// Householder reflectors H = I - τ v vᴴ, gathered in panels I - V T Vᴴ (Schreiber and Van Loan
// 1989). All matrices here are column-major.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct Reflector {
    T tau;
    Real<T> beta;
};

// Overwrites x with v, where v[0] = 1 and Hᴴ x = β e₁.
template <class T> Reflector<T> make_reflector(T* x, Index length);

// Fills column j of T, given τⱼ and the products of vⱼ with the vectors before it.
template <class T> void extend_panel_factor(View<T> t, Index j, T tau, const T* products);

// C = (I - V T Vᴴ) C. Only the leading `rows` rows are brought up to date.
template <class T> void apply_panel(ConstView<T> v, ConstView<T> t, View<T> c, Index rows);

// A QR factorisation in the storage of the matrix that it came from.
//
// Each panel's V is explicit there, ones and zeros included, so that products can read it in
// place. The diagonal block of R that it displaces is kept beside T.
template <class T> class HouseholderQR {
  public:
    struct Panel {
        Index first;
        Matrix<T> t, r;
        Index width() const { return t.cols; }
    };

    // Nothing is factored yet. `storage` must outlive this.
    explicit HouseholderQR(View<T> storage = {}) : a_(storage) {}

    // The product of the reflectors that stand on and under the diagonal of `storage`. It has no R.
    static HouseholderQR from_reflectors(View<T> storage, const std::vector<T>& taus);

    Index rank() const {
        return panels_.empty() ? 0 : panels_.back().first + panels_.back().width();
    }
    View<T> storage() const { return a_; }
    View<T> trailing() const {
        return a_.block(rank(), rank(), a_.rows - rank(), a_.cols - rank());
    }
    const Panel& last_panel() const { return panels_.back(); }

    // Factors the next `width` columns and leaves those after them as they were.
    void factor_panel(Index width);
    // Records a panel whose V someone else has written to the storage.
    void add_panel(Matrix<T> t, Matrix<T> r) {
        panels_.push_back({rank(), std::move(t), std::move(r)});
    }
    // Applies the last panel to the columns after it: to all rows, or just to its rows of R.
    void update_trailing(bool rows_of_r_only = false);
    // Factors up to column `count`, without pivoting.
    void factor(Index count);

    // The leading out.rows rows of R.
    void write_r(View<T> out) const;
    // C = Q C, or Qᴴ C.
    void apply(View<T> c) const;
    void apply_adjoint(View<T> c) const;
    // out = Q [top; 0], where `top` has rank() rows.
    void expand(ConstView<T> top, View<T> out) const;
    // The leading out.cols columns of Q.
    void write_q(View<T> out) const;

  private:
    ConstView<T> vectors(const Panel& p) const {
        return a_.block(p.first, p.first, a_.rows - p.first, p.width());
    }

    View<T> a_;
    std::vector<Panel> panels_;
};

// How many reflectors to gather for a matrix with this many columns.
Index panel_width(Index cols);

}  // namespace rnla

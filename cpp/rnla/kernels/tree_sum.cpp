#include "rnla/kernels/tree_sum.hpp"

#include "rnla/core/matrix.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {
namespace {

template <class T> void add_vector(T* term, T* sum, Index length) {
    const Real<T> one = 1;
    kernels<Real<T>>().combine(column_view(as_reals(term), length * parts<T>), &one, as_reals(sum));
}

template <class T> struct TreeSum {
    const WriteTerm<T>& write;
    Index length;
    double term_work;  // for all the sums
    CallSite site;

    Matrix<T> vectors(Index count) const { return {round_up(length, 16), count}; }

    // `spare` has a column for each level under this one.
    void fold(Index sum, Index first, Index count, T* out, View<T> spare) const {
        if (count == 1) return write(sum, first, out);
        T* const second = spare.address(0, 0);
        fold(sum, first, count / 2, out, spare);
        fold(sum, first + count / 2, count / 2, second, spare.col_range(1, spare.cols - 1));
        add_vector(second, out, length);
    }

    void share(View<T> sums, Index first, Index count) const {
        constexpr double longest_task = 2e9;  // between two polls for an interrupt
        const double work = term_work * double(count);
        const Index tasks = std::min<Index>(tasks_for(work), 2 * threads_for(work));
        const Index subtrees = std::min(count, tree_terms(1, ceil_div(tasks, sums.cols))),
                    span = count / subtrees;
        const bool in_turn = span > 1 && work > longest_task * double(sums.cols * subtrees);
        const Index partials = in_turn ? 2 : subtrees;
        const Matrix<T> others = vectors((partials - 1) * sums.cols);
        const auto partial = [&](Index which) {
            return which == 0 ? sums : others.col_range((which - 1) * sums.cols, sums.cols);
        };
        if (in_turn) share(sums, first, count / 2), share(partial(1), first + count / 2, count / 2);
        else
            parallel_for(
                sums.cols * subtrees, work,
                [&](Index task) {
                    const Index sum = task % sums.cols, own = task / sums.cols;
                    fold(sum, first + own * span, span, partial(own).address(0, sum),
                         vectors(std::ilogb(double(span))));
                },
                site);
        if (partials == 1) return;
        const double adding = cost::move * double(others.size());
        parallel_ranges(length, shared_piece(length, 4096, adding, 16), adding,
                        [&](Index i, Index size) {
                            for (Index sum = 0; sum < sums.cols; ++sum)
                                for (Index gap = 1; gap < partials; gap *= 2)
                                    for (Index own = 0; own < partials; own += 2 * gap)
                                        add_vector(partial(own + gap).address(i, sum),
                                                   partial(own).address(i, sum), size);
                        });
    }
};

}  // namespace

template <class T>
void tree_sum(View<T> sums, Index terms, double work, const WriteTerm<T>& write, CallSite site) {
    if (sums.size() > 0)
        TreeSum<T>{write, sums.rows, work / double(terms), site}.share(sums, 0, terms);
}

#define RNLA_INSTANTIATE(T) \
    template void tree_sum(View<T>, Index, double, const WriteTerm<T>&, CallSite);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

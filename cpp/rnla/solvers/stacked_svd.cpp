#include "rnla/solvers/stacked_svd.hpp"

#include <mutex>

#include "rnla/core/errors.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/completion.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/full_svd.hpp"

namespace rnla {

// Stacks of small SVDs. Tuned on bench/jobs.py.
namespace cost::stack {
constexpr bool fits_a_lane(Index rows, Index cols, Index parts) {
    return rows <= 512 && (rows + cols) * cols * parts <= 6400;
}
constexpr bool is_quicker_alone_in_a_lane(Index rows, Index cols) {
    return cols <= 12 && rows * cols <= 400;
}
constexpr double member(double rows, double cols) { return 30 * (rows + 8) * cols * (cols + 8); }
constexpr double task = 4e6, longest_task = 4e9;
constexpr Index least_members = 8;  // that share out better than the work on each one does
}  // namespace cost::stack

namespace {

template <class T> class StackRun {
  public:
    StackRun(Stack<T> stack, T* u, Real<T>* s, T* vh) : stack_(stack), u_(u), vh_(vh), s_(s) {}

    void one_by_one(Index first, Index count) {
        const ProblemScope problem(double(stack_.first.size()));
        for (Index i = first; i < first + count; ++i) try {
                const SVD<T> factors = full_svd(stack_[i], u_ != nullptr);
                const FactorViews<T> out = views(i);
                std::copy(factors.s.begin(), factors.s.end(), out.s);
                if (u_) copy(factors.u, out.u), copy(factors.v.adjoint(), out.vh);
                if (!factors.converged) note(faults.unconverged, i);
            } catch (const InputTooLarge&) {
                note(faults.too_large, i);
            }
    }

    void in_lanes(Index first, Index count) {
        std::vector<LaneMember<T>> members(vector_width<double>());
        for (const Index end = first + count; first < end; first += Index(members.size())) {
            const Index used = std::min(Index(members.size()), end - first);
            for (Index l = 0; l < used; ++l) members[l] = {stack_[first + l], views(first + l)};
            svd_in_lanes(members.data(), used);
            for (Index l = 0; l < used; ++l)
                if (!members[l].done) one_by_one(first + l, 1);
        }
    }

    StackFaults faults;

  private:
    FactorViews<T> views(Index i) const {
        const Index m = stack_.first.rows, n = stack_.first.cols, r = std::min(m, n);
        if (!u_) return {{}, {}, s_ + i * r};
        return {{u_ + i * m * r, m, r, r, 1}, {vh_ + i * r * n, r, n, n, 1}, s_ + i * r};
    }

    void note(std::optional<Index>& first, Index i) {
        const std::lock_guard lock(noting_);
        first = std::min(first.value_or(i), i);
    }

    Stack<T> stack_;
    T *u_, *vh_;
    Real<T>* s_;
    std::mutex noting_;
};

}  // namespace

template <class T> StackFaults stacked_svd(Stack<T> stack, T* u, Real<T>* s, T* vh) {
    using namespace cost::stack;
    const Index rows = std::max(stack.first.rows, stack.first.cols),
                cols = std::min(stack.first.rows, stack.first.cols);
    if (cols == 0) return {};
    const ProblemScope widest_vectors(HUGE_VAL);
    const bool lanes = fits_a_lane(rows, cols, parts<T>);
    const double each = member(double(rows), double(cols)) * parts<T> * parts<T>,
                 work = each * double(stack.count);
    const Index piece = lanes ? round_up(Index(task / each) + 1, vector_width<double>()) : 1;
    // A member that threads well by itself also answers Ctrl-C by itself.
    const bool shared = each < longest_task && (lanes || stack.count >= least_members);
    log_work(0, double(stack.count * cols * (rows + (u ? rows + cols : 0))) * sizeof(T));
    StackRun<T> run(stack, u, s, vh);
    if (!shared) run.one_by_one(0, stack.count);
    else
        parallel_ranges(stack.count, piece, work, [&](Index first, Index count) {
            lanes ? run.in_lanes(first, count) : run.one_by_one(first, count);
        });
    return run.faults;
}

template <class T> SVD<T> lone_svd(ConstView<T> a, bool vectors) {
    const Index r = std::min(a.rows, a.cols), kept = vectors ? r : 0;
    if (r == 0 || !cost::stack::is_quicker_alone_in_a_lane(std::max(a.rows, a.cols), r))
        return full_svd(a, vectors);
    Matrix<T> u(a.rows, kept, Order::by_rows), vh(kept, a.cols, Order::by_rows);
    std::vector<Real<T>> s(r);
    LaneMember<T> member{a, {u, vh, s.data()}};
    svd_in_lanes(&member, 1);
    if (!member.done) return full_svd(a, vectors);
    return {std::move(u), copy_of(vh.adjoint()), {s.begin(), s.end()}};
}

template <class T> Matrix<T> completed_stack(Stack<T> bases) {
    using namespace cost::stack;
    const Index m = bases.first.rows;
    Matrix<T> all(bases.count, m * m, Order::by_rows);
    const double each = product_flops<T>(m + 8, m + 8, 2 * bases.first.cols + 8);
    const bool shared = each < longest_task && bases.count >= least_members;
    parallel_ranges(bases.count, Index(task / each) + 1, shared ? each * double(bases.count) : 0,
                    [&](Index first, Index count) {
                        for (Index i = first; i < first + count; ++i)
                            complete_to_unitary<T>(bases[i], {all.address(i, 0), m, m, m, 1});
                    });
    return all;
}

#define RNLA_INSTANTIATE(T)                       \
    template Matrix<T> completed_stack(Stack<T>); \
    template SVD<T> lone_svd(ConstView<T>, bool); \
    template StackFaults stacked_svd(Stack<T>, T*, Real<T>*, T*);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla

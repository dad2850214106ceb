// A contiguous matrix that owns its memory.
#pragma once

#include <algorithm>
#include <new>
#include <utility>

#include "rnla/core/memory.hpp"
#include "rnla/core/view.hpp"

namespace rnla {

// Factorisations work by columns. Blocks of vectors that meet an Operator are kept by rows.
enum class Order { by_columns, by_rows };

template <class T> class Matrix : public View<T> {
  public:
    Matrix() = default;

    // The entries start uninitialised.
    Matrix(Index height, Index width, Order order = Order::by_columns) {
        Index count;
        if (__builtin_mul_overflow(height, width, &count)) throw std::bad_alloc();
        memory_ = allocate(std::size_t(count), sizeof(T));
        T* first = static_cast<T*>(memory_.get());
        view() = order == Order::by_rows ? View<T>(first, height, width, width, 1)
                                         : View<T>(first, height, width, 1, height);
    }

    static Matrix zeros(Index height, Index width, Order order = Order::by_columns) {
        Matrix result(height, width, order);
        std::fill_n(result.address(0, 0), result.size(), T(0));
        return result;
    }

    static Matrix identity(Index height, Index width, Order order = Order::by_columns) {
        Matrix result = zeros(height, width, order);
        for (Index i = 0; i < std::min(height, width); ++i) result(i, i) = T(1);
        return result;
    }

    Matrix(Matrix&& other) noexcept { *this = std::move(other); }
    Matrix& operator=(Matrix&& other) noexcept {
        view() = std::exchange(other.view(), View<T>());
        memory_ = std::move(other.memory_);
        return *this;
    }

    // Hands the memory to a new owner. The view stays valid for as long as that owner keeps it.
    Memory release() { return std::move(memory_); }

  private:
    View<T>& view() { return *this; }

    Memory memory_;
};

}  // namespace rnla

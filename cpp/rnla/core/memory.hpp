// Aligned, uninitialised memory.
#pragma once

#include <cstddef>
#include <memory>

namespace rnla {

struct FreeMemory {
    void operator()(void* memory) const;
};
using Memory = std::unique_ptr<void, FreeMemory>;

// Aligned to a cache line. Throws std::bad_alloc.
Memory allocate(std::size_t count, std::size_t element_size);

// A buffer that only grows, for scratch space that a thread reuses between tasks.
class Scratch {
  public:
    template <class T> T* get(std::ptrdiff_t count) {
        const std::size_t bytes = std::size_t(count) * sizeof(T);
        if (bytes > bytes_) {
            memory_ = allocate(bytes, 1);
            bytes_ = bytes;
        }
        return static_cast<T*>(memory_.get());
    }

  private:
    Memory memory_;
    std::size_t bytes_ = 0;
};

}  // namespace rnla

#include "rnla/core/memory.hpp"

#include <cstdint>
#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace rnla {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = std::size_t(2) << 20;

// Faulting in small pages costs more than most passes over the same memory.
void prefer_huge_pages([[maybe_unused]] char* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    const std::size_t skip = -reinterpret_cast<std::uintptr_t>(memory) % huge_page;
    if (bytes >= skip + huge_page)
        madvise(memory + skip, (bytes - skip) / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

}  // namespace

// The byte before an aligned block holds its distance from malloc's. posix_memalign would do,
// but glibc does not reuse its freed blocks well.
Memory allocate(std::size_t count, std::size_t element_size) {
    if (count > (PTRDIFF_MAX - cache_line) / element_size) throw std::bad_alloc();
    const std::size_t bytes = count * element_size;
    char* raw = static_cast<char*>(std::malloc(bytes + cache_line));
    if (!raw) throw std::bad_alloc();
    char* aligned = raw + cache_line - reinterpret_cast<std::uintptr_t>(raw) % cache_line;
    aligned[-1] = char(aligned - raw);
    prefer_huge_pages(aligned, bytes);
    return Memory(aligned);
}

void FreeMemory::operator()(void* memory) const {
    char* aligned = static_cast<char*>(memory);
    std::free(aligned - aligned[-1]);
}

}  // namespace rnla

// Large blocks ask for huge pages. On a big mesh, page faults otherwise take as long as the arithmetic.
#include <cstdint>
#include <cstdlib>
#include <new>
#include <sys/mman.h>

namespace {

void* with_huge_pages(void* block, std::size_t size) {
  constexpr std::size_t page = 4096;
  if (block == nullptr)
    throw std::bad_alloc();
  if (size >= std::size_t{2} << 20) {
    const std::size_t into_page = reinterpret_cast<std::uintptr_t>(block) % page;
    madvise(static_cast<char*>(block) - into_page, size + into_page, MADV_HUGEPAGE);
  }
  return block;
}

} // namespace

void* operator new(std::size_t size) { return with_huge_pages(std::malloc(size == 0 ? 1 : size), size); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return with_huge_pages(std::aligned_alloc(static_cast<std::size_t>(alignment), size), size);
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept { std::free(block); }

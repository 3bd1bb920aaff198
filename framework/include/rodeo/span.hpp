#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

/// A precondition in an inner loop. Test builds define RODEO_CHECKS, and then stop where one fails.
#ifdef RODEO_CHECKS
#include <cstdio>
#include <cstdlib>
#define RODEO_ASSERT(condition)                                                                                        \
  ((condition) ? void() : (std::fprintf(stderr, "%s:%d: %s fails\n", __FILE__, __LINE__, #condition), std::abort()))
#else
#define RODEO_ASSERT(condition) void()
#endif

namespace rodeo {

/// A view of contiguous values. It stands in for std::span, because plugins may be C++17.
template <class T> class Span {
public:
  Span() = default;
  Span(T* data, std::size_t size) : data_(data), size_(size) {}
  template <class Container,
            class = std::enable_if_t<std::is_convertible_v<decltype(std::declval<Container&>().data()), T*>>>
  Span(Container&& values) // NOLINT(bugprone-forwarding-reference-overload): copying a Span here is right
      : data_(values.data()), size_(values.size()) {}

  T* data() const { return data_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  T& operator[](std::size_t i) const {
    RODEO_ASSERT(i < size_);
    return data_[i];
  }
  Span subspan(std::size_t first, std::size_t count) const {
    RODEO_ASSERT(first + count <= size_);
    return {data_ + first, count};
  }

private:
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

} // namespace rodeo

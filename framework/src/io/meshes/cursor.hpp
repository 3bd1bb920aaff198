#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rodeo {

std::optional<std::int64_t> parse_integer(std::string_view text);
/// Also with Fortran's D before the exponent.
std::optional<double> parse_real(std::string_view text);

/// Reads a mesh file's words and binary values, and says where it is when they are not what they should be.
class Cursor {
public:
  Cursor(std::string_view bytes, std::string name) : bytes_(bytes), name_(std::move(name)) {}

  std::string section = "the header"; ///< for messages
  bool binary = false;                ///< how value() reads
  bool swapped = false;

  bool at_end();
  std::string_view word();
  std::string_view peek();
  /// The rest of this line, without its end.
  std::string_view line();
  /// Reads the rest of this line too.
  std::size_t words_in_line();
  /// Moves to the next occurrence of `marker`.
  void skip_to(std::string_view marker);

  std::int64_t integer();
  double real();
  /// Refuses a count of items that the rest of the file is too short to hold, before anything is allocated for them.
  std::size_t count(std::int64_t claimed) const;

  /// A T in a binary file, a word in a text file.
  template <class T> auto value() {
    if constexpr (std::is_floating_point_v<T>)
      return binary ? raw<T>() : real();
    else
      return binary ? static_cast<std::int64_t>(raw<T>()) : integer();
  }

  [[noreturn]] void fail(const std::string& problem) const;

private:
  [[noreturn]] void cut_off() const { fail("the file is cut off. Export the mesh again."); }

  template <class T> T raw() {
    std::array<char, sizeof(T)> copy{};
    if (bytes_.copy(copy.data(), copy.size(), position_) != copy.size())
      cut_off();
    position_ += copy.size();
    if (swapped)
      std::ranges::reverse(copy);
    return std::bit_cast<T>(copy);
  }

  std::string_view bytes_;
  std::string name_;
  std::size_t position_ = 0;
};

} // namespace rodeo

#include "io/meshes/cursor.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <charconv>
#include <iterator>
#include <sstream>

namespace rodeo {
namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

template <class T> std::optional<T> parse(std::string_view text) {
  text.remove_prefix(text.starts_with('+') ? 1 : 0);
  T value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

} // namespace

std::optional<std::int64_t> parse_integer(std::string_view text) { return parse<std::int64_t>(text); }

std::optional<double> parse_real(std::string_view text) {
  if (const std::optional<double> value = parse<double>(text))
    return value;
  std::string fortran(text);
  std::ranges::replace_if(
      fortran, [](char c) { return c == 'D' || c == 'd'; }, 'e');
  return parse<double>(fortran);
}

bool Cursor::at_end() {
  while (position_ < bytes_.size() && (is_space(bytes_[position_]) || bytes_[position_] == '#'))
    position_ = bytes_[position_] == '#' ? std::min(bytes_.size(), bytes_.find('\n', position_)) : position_ + 1;
  return position_ == bytes_.size();
}

std::string_view Cursor::word() {
  if (at_end())
    cut_off();
  const std::size_t start = position_;
  while (position_ < bytes_.size() && !is_space(bytes_[position_]))
    ++position_;
  return bytes_.substr(start, position_ - start);
}

std::string_view Cursor::peek() {
  const std::string_view next = at_end() ? std::string_view() : word();
  position_ -= next.size();
  return next;
}

std::string_view Cursor::line() {
  const std::string_view text = bytes_.substr(position_, bytes_.find('\n', position_) - position_);
  position_ = std::min(bytes_.size(), position_ + text.size() + 1);
  return text;
}

void Cursor::skip_to(std::string_view marker) {
  position_ = std::min(bytes_.size(), bytes_.find(marker, position_));
  if (position_ == bytes_.size())
    cut_off();
}

std::size_t Cursor::words_in_line() {
  std::istringstream words{std::string(line())};
  return std::distance(std::istream_iterator<std::string>(words), {});
}

std::int64_t Cursor::integer() {
  const std::string_view text = word();
  const std::optional<std::int64_t> value = parse_integer(text);
  if (!value)
    fail("expected a whole number, and found " + quoted_text(text) +
         ". The file is damaged or cut off, or a count is wrong.");
  return *value;
}

double Cursor::real() {
  const std::string_view text = word();
  const std::optional<double> value = parse_real(text);
  if (!value)
    fail("expected a number, and found " + quoted_text(text) +
         ". The file is damaged or cut off, or a count is wrong.");
  return *value;
}

std::size_t Cursor::count(std::int64_t claimed) const {
  if (claimed < 0 || static_cast<std::size_t>(claimed) > (bytes_.size() - position_) / 2)
    fail("the count " + std::to_string(claimed) + " does not fit the rest of the file, which is cut off or damaged.");
  return claimed;
}

void Cursor::fail(const std::string& problem) const {
  const std::string place = binary
                                ? "byte " + std::to_string(position_)
                                : "line " + std::to_string(1 + std::ranges::count(bytes_.substr(0, position_), '\n'));
  throw InputError(name_ + ": " + place + ", in " + section + ": " + problem);
}

} // namespace rodeo

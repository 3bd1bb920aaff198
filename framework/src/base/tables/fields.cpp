#include "fields.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace rodeo::tables {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
}

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() && std::isfinite(value) ? std::optional(value)
                                                                                          : std::nullopt;
}

/// `text` starts after the opening quote.
std::string take_quoted(std::string_view& text) {
  std::string field;
  for (;;) {
    const std::size_t quote = std::min(text.find('"'), text.size());
    field += text.substr(0, quote);
    text.remove_prefix(std::min(quote + 1, text.size()));
    if (!text.starts_with('"'))
      return field;
    field += '"';
    text.remove_prefix(1);
  }
}

} // namespace

std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\n", "\u00A0", "\u200B"}) {
      text.remove_prefix(text.starts_with(space) ? space.size() : 0);
      text.remove_suffix(text.ends_with(space) ? space.size() : 0);
    }
  }
  return text;
}

std::string folded(std::string_view text) {
  std::string lower(text);
  for (std::size_t i = 0; i < lower.size(); ++i) {
    const auto c = static_cast<unsigned char>(lower[i]);
    if ((c >= 'A' && c <= 'Z') || (i > 0 && lower[i - 1] == '\xC3' && c >= 0x80 && c <= 0x9E && c != 0x97))
      lower[i] = static_cast<char>(c + 32);
  }
  return lower;
}

std::vector<std::string> take_record(std::string_view& text, char separator) {
  std::vector<std::string> fields;
  const auto ends_field = [&](char c) { return c == '\n' || c == separator || (separator == ' ' && c == '\t'); };
  for (bool more = true; more;) {
    while (!text.empty() && is_blank(text[0]) && (separator == ' ' || text[0] != separator))
      text.remove_prefix(1);
    const bool is_quoted = text.starts_with('"');
    text.remove_prefix(is_quoted ? 1 : 0);
    std::string field = is_quoted ? take_quoted(text) : "";
    const std::size_t end = std::ranges::find_if(text, ends_field) - text.begin();
    field += text.substr(0, end);
    if (separator != ' ' || is_quoted || !field.empty())
      fields.emplace_back(trimmed(field));
    more = end < text.size() && text[end] != '\n';
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return fields;
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  if (const auto value = plain_number(text); value && (decimal == '.' || text.find('.') == std::string::npos))
    return value;
  if (text.size() > 400)
    return std::nullopt;
  std::string plain(text.substr(text.starts_with('+') ? 1 : 0));
  replace_all(plain, "\u2212", "-");
  for (const std::string_view mark : {"\u00A0", "\u202F", "\u2019", "'", decimal == '.' ? "," : "."})
    replace_all(plain, mark, " ");
  const std::size_t first_digit = plain.starts_with('-') ? 1 : 0;
  if (const std::size_t gap = plain.find(' '); gap != std::string::npos) {
    const std::size_t whole = std::min(plain.find(decimal), plain.size());
    if (gap == first_digit || gap > first_digit + 3 || plain[first_digit] == '0')
      return std::nullopt;
    for (std::size_t i = gap; i < plain.size(); ++i)
      if ((plain[i] == ' ') != (i < whole && (whole - i) % 4 == 0) || plain[i] == 'e' || plain[i] == 'E')
        return std::nullopt;
    std::erase(plain, ' ');
  }
  std::ranges::replace(plain, decimal, '.');
  return plain_number(plain);
}

} // namespace rodeo::tables

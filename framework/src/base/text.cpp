#include "base/text.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace rodeo {
namespace {

/// Edits, where swapping two neighbours counts as one.
std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::vector<std::size_t>> d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i)
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        d[i][j] = i + j;
        continue;
      }
      d[i][j] = std::min({d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
    }
  return d[a.size()][b.size()];
}

} // namespace

std::string show(double value) { return fmt::format("{:.6g}", value); }

std::string join(const std::vector<std::string>& words) {
  constexpr std::size_t most = 60;
  std::string text;
  for (std::size_t i = 0; i < std::min(most, words.size()); ++i)
    text += (i == 0 ? "" : ", ") + words[i];
  if (words.size() > most)
    text += fmt::format(" and {} more", words.size() - most);
  return words.empty() ? "none" : text;
}

std::string suggest(const std::string& word, const std::vector<std::string>& candidates) {
  constexpr std::size_t longest = 100;
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(2, word.size() / 3) + 1;
  for (const std::string& candidate : candidates) {
    if (word.size() > longest || candidate.size() > longest)
      continue;
    std::size_t distance = edit_distance(lower_case(word), lower_case(candidate));
    if (word.size() > 3 && candidate.find(word) != std::string::npos)
      distance = std::min<std::size_t>(distance, 2);
    if (distance < least && distance < word.size()) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest != nullptr ? " Did you mean \"" + *nearest + "\"?" : "";
}

std::string quoted_text(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 120);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80)
    --length;
  std::string shown;
  for (const char c : text.substr(0, length))
    shown += static_cast<unsigned char>(c) < ' ' ? fmt::format("\\x{:02x}", static_cast<int>(c)) : std::string(1, c);
  return '"' + shown + (length < text.size() ? "...\"" : "\"");
}

std::string lower_case(std::string text) {
  for (char& c : text)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return text;
}

} // namespace rodeo

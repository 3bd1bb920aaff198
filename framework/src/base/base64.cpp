#include "base/base64.hpp"

#include <array>
#include <cstdint>
#include <cstring>

namespace rodeo {
namespace {

constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

constexpr auto letter_pairs = [] {
  std::array<std::array<char, 2>, 4096> pairs{};
  for (std::size_t i = 0; i < pairs.size(); ++i)
    pairs[i] = {alphabet[i / 64], alphabet[i % 64]};
  return pairs;
}();

constexpr auto digits = [] {
  std::array<std::uint8_t, 256> values{};
  values.fill(64);
  for (std::size_t i = 0; i < alphabet.size(); ++i)
    values[static_cast<unsigned char>(alphabet[i])] = static_cast<std::uint8_t>(i);
  return values;
}();

void encode_group(const char* bytes, char* letters) {
  const auto at = [&](int i) { return std::uint32_t{static_cast<unsigned char>(bytes[i])}; };
  const std::uint32_t group = at(0) << 16 | at(1) << 8 | at(2);
  std::memcpy(letters, letter_pairs[group >> 12].data(), 2);
  std::memcpy(letters + 2, letter_pairs[group & 4095].data(), 2);
}

} // namespace

void encode_base64(std::string_view bytes, std::string& text) {
  const std::size_t groups = bytes.size() / 3;
  const std::size_t rest = bytes.size() % 3;
  text.resize(4 * (groups + (rest > 0 ? 1 : 0)));
  char* letters = text.data();
  for (std::size_t g = 0; g < groups; ++g)
    encode_group(bytes.data() + 3 * g, letters + 4 * g);
  if (rest > 0) {
    std::array<char, 3> last{};
    bytes.copy(last.data(), rest, 3 * groups);
    encode_group(last.data(), letters + 4 * groups);
    text.replace(4 * groups + rest + 1, 3 - rest, 3 - rest, '=');
  }
}

std::optional<std::string> decode_base64(std::string_view text) {
  std::string bytes;
  bytes.reserve(text.size() / 4 * 3);
  std::uint32_t held = 0;
  int bits = 0;
  for (const char letter : text) {
    if (const std::uint8_t digit = digits[static_cast<unsigned char>(letter)]; digit < 64) {
      held = held << 6 | digit;
      if (bits += 6; bits >= 8)
        bytes.push_back(static_cast<char>(held >> (bits -= 8)));
    } else if (letter == '=') {
      bits = 0;
    } else if (letter != ' ' && letter != '\n' && letter != '\r' && letter != '\t') {
      return std::nullopt;
    }
  }
  return bytes;
}

} // namespace rodeo

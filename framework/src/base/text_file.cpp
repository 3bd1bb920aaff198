#include "base/files.hpp"

#include <rodeo/error.hpp>
#include <rodeo/text_file.hpp>

#include <algorithm>
#include <iconv.h>
#include <optional>

namespace rodeo {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string& bytes, const char* from, const char* to = "UTF-8") {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    throw Error(std::string("this system cannot convert text from ") + from + ".");
  std::string text;
  std::string piece(1 << 16, '\0');
  char* in = bytes.data();
  bool valid = true;
  for (std::size_t in_left = bytes.size(); valid && in_left > 0;) {
    char* out = piece.data();
    std::size_t out_left = piece.size();
    valid = iconv(converter, &in, &in_left, &out, &out_left) != static_cast<std::size_t>(-1) || errno == E2BIG;
    text.append(piece.data(), out);
  }
  iconv_close(converter);
  return valid ? std::optional(text) : std::nullopt;
}

const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv))
    return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF"))
    return "UTF-16";
  // Without a mark, the zero bytes of an opening ASCII character give the encoding away.
  if (bytes.size() >= 4 && bytes[0] != 0 && bytes[1] == 0)
    return bytes[2] == 0 && bytes[3] == 0 ? "UTF-32LE" : "UTF-16LE";
  if (bytes.size() >= 4 && bytes[0] == 0)
    return bytes[1] == 0 ? "UTF-32BE" : "UTF-16BE";
  return nullptr;
}

void unify_line_ends(std::string& text) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] != '\r' || text[i + 1] != '\n')
      text[kept++] = text[i] == '\r' ? '\n' : text[i];
  text.resize(kept);
}

} // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0") || bytes.starts_with("\x1F\x8B"))
    throw InputError(name + ": this is a workbook or an archive, not text. Save or unpack it as plain text.");
  if (const char* encoding = wide_encoding(bytes)) {
    auto text = convert(bytes, encoding);
    if (!text)
      throw InputError(name + ": the file starts as " + encoding + " but is damaged or cut off. Save it as UTF-8.");
    bytes = std::move(*text);
  }
  while (bytes.starts_with("\xEF\xBB\xBF"))
    bytes.erase(0, 3);
  const bool is_ascii = std::ranges::none_of(bytes, [](char c) { return (c & 0x80) != 0; });
  if (!is_ascii && !convert(bytes, "UTF-8", "UTF-16")) {
    auto text = convert(bytes, "WINDOWS-1252");
    bytes = text ? std::move(*text) : convert(bytes, "ISO-8859-1").value_or("");
  }
  if (bytes.ends_with('\x1A')) // DOS end-of-file mark
    bytes.pop_back();
  if (bytes.find('\0') != std::string::npos)
    throw InputError(name + ": the file holds zero bytes, so it is binary or damaged. Save it as plain text.");
  unify_line_ends(bytes);
  return bytes;
}

std::string read_text(const std::string& path, std::size_t limit) { return decode_text(read_file(path, limit), path); }

} // namespace rodeo

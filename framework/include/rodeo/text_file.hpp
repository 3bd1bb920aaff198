#pragma once

#include <string>

namespace rodeo {

/// A text file as UTF-8 with \n line ends, however it was saved: with a byte-order mark, as UTF-16 or UTF-32,
/// with CR or CRLF. Bytes that are not UTF-8 are read as Windows-1252.
/// Throws InputError if the file cannot be read, is no text, or has more than `limit` bytes.
std::string read_text(const std::string& path, std::size_t limit);

/// The same for bytes in memory. `name` opens any message.
std::string decode_text(std::string bytes, const std::string& name);

} // namespace rodeo

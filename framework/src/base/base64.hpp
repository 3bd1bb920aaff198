#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace rodeo {

/// Overwrites `text`. Pieces whose lengths are multiples of three can be encoded one after another.
void encode_base64(std::string_view bytes, std::string& text);
/// Skips white space, and accepts padding anywhere. Gives nothing if there are other characters.
std::optional<std::string> decode_base64(std::string_view text);

} // namespace rodeo

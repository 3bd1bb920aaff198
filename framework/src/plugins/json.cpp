#include "plugins/json.hpp"

#include "base/text.hpp"

#include <boost/json/src.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <utility>

namespace rodeo {
namespace {

constexpr std::size_t deepest_nesting = 64;

/// Builds the value as Boost's own parser does, but refuses duplicate keys and rounds numbers correctly.
class Builder {
public:
  using Code = boost::system::error_code;
  using Text = json::string_view;
  static constexpr std::size_t max_object_size = json::object::max_size();
  static constexpr std::size_t max_array_size = json::array::max_size();
  static constexpr std::size_t max_key_size = json::string::max_size();
  static constexpr std::size_t max_string_size = json::string::max_size();

  json::value_stack stack;
  std::string complaint;

  bool on_document_begin(Code& /*code*/) {
    stack.reset();
    return true;
  }
  static bool on_document_end(Code& /*code*/) { return true; }
  bool on_object_begin(Code& /*code*/) { return open(); }
  bool on_array_begin(Code& /*code*/) { return open(); }
  bool on_object_end(std::size_t size, Code& /*code*/) {
    stack.push_object(size);
    return close();
  }
  bool on_array_end(std::size_t size, Code& /*code*/) {
    stack.push_array(size);
    return close();
  }

  bool on_key_part(Text part, std::size_t /*size*/, Code& code) { return on_number_part(part, code); }
  bool on_string_part(Text part, std::size_t /*size*/, Code& code) { return on_number_part(part, code); }
  bool on_number_part(Text part, Code& /*code*/) {
    pending_.append(part.data(), part.size());
    return true;
  }

  bool on_key(Text last, std::size_t /*size*/, Code& code) {
    Level& level = levels_.back();
    level.key = take(last);
    stack.push_key(level.key);
    return level.keys.insert(level.key).second || refuse("duplicate key. Keep one of the two.", code);
  }
  bool on_string(Text last, std::size_t /*size*/, Code& /*code*/) {
    stack.push_string(take(last));
    return next();
  }
  bool on_int64(std::int64_t value, Text /*text*/, Code& /*code*/) {
    stack.push_int64(value);
    return next();
  }
  bool on_uint64(std::uint64_t value, Text /*text*/, Code& /*code*/) {
    stack.push_uint64(value);
    return next();
  }
  bool on_double(double /*rough*/, Text last, Code& code) {
    const std::string text = take(last);
    double value = 0;
    if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc())
      return refuse(quoted_text(text) + " is beyond the range of double precision.", code);
    stack.push_double(value);
    return next();
  }
  bool on_bool(bool value, Code& /*code*/) {
    stack.push_bool(value);
    return next();
  }
  bool on_null(Code& /*code*/) {
    stack.push_null();
    return next();
  }
  static bool on_comment_part(Text /*text*/, Code& /*code*/) { return true; }
  static bool on_comment(Text /*text*/, Code& /*code*/) { return true; }

private:
  struct Level {
    std::set<std::string> keys;
    std::string key;
    std::size_t index = 0;
  };

  bool open() {
    levels_.emplace_back();
    return true;
  }
  bool close() {
    levels_.pop_back();
    return next();
  }
  bool next() {
    pending_.clear();
    if (!levels_.empty())
      ++levels_.back().index;
    return true;
  }
  std::string take(Text last) { return std::exchange(pending_, {}).append(last.data(), last.size()); }
  bool refuse(const std::string& cause, Code& code) {
    for (const Level& level : levels_)
      complaint = key_path(complaint, level.keys.empty() ? std::to_string(level.index) : level.key);
    complaint += ": " + cause;
    code = json::error::syntax;
    return false;
  }

  std::vector<Level> levels_;
  std::string pending_;
};

std::string explain(const boost::system::error_code& code, std::string_view rest) {
  if (code == json::error::too_deep)
    return fmt::format("blocks are nested more than {} deep.", deepest_nesting);
  if (code == json::error::incomplete)
    return "syntax error: the text ends too early. Look for a missing }, ] or quote.";
  const std::string found =
      "syntax error at " + quoted_text(rest.substr(0, std::min<std::size_t>(rest.find('\n'), 80)));
  if (code == json::error::extra_data)
    return found + ": more text follows the closing brace.";
  if (rest.starts_with('\'') || rest.starts_with("“") || rest.starts_with("”") || rest.starts_with("„"))
    return found + ". Use straight double quotes.";
  if (rest.starts_with("\u00A0"))
    return found + ". Replace the no-break space with a plain one.";
  if (rest.starts_with('#'))
    return found + ". Comments start with //.";
  return found + ". Look for a missing comma, colon, quote or bracket just before it; write paths with /, "
                 "and numbers like 0.5.";
}

/// The text with blanks in place of its comments. Boost's own reading of comments runs past the end of `**/`.
std::string without_comments(std::string text, const std::string& name) {
  bool is_in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (is_in_string && text[i] == '\\')
      ++i;
    else if (text[i] == '"')
      is_in_string = !is_in_string;
    else if (const std::string opening = text.substr(i, 2); !is_in_string && (opening == "//" || opening == "/*")) {
      const std::size_t end = opening == "//" ? std::min(text.size(), text.find('\n', i)) : text.find("*/", i + 2);
      if (end == std::string::npos)
        throw InputError(fmt::format("{}: line {}: the comment that starts here does not end. Close it with */.", name,
                                     1 + std::count(text.data(), &text[i], '\n')));
      std::replace_if(
          &text[i], text.data() + end + (opening == "//" ? 0 : 2), [](char c) { return c != '\n'; }, ' ');
    }
  }
  return text;
}

void write(const json::value& value, std::size_t indent, std::size_t room, std::string& out) {
  const std::string flat = one_line(value);
  if (flat.size() <= room || !value.is_structured()) {
    out += flat;
    return;
  }
  const std::string margin = "\n" + std::string(indent + 2, ' ');
  const auto room_after = [&](std::size_t used) { return 116 - std::min<std::size_t>(116, indent + used); };
  out += flat.front();
  if (value.is_object())
    for (const auto& [key, item] : value.get_object()) {
      const std::string label = json::serialize(key) + ": ";
      out += margin + label;
      write(item, indent + 2, room_after(label.size()), out);
      out += ',';
    }
  else
    for (const json::value& item : value.get_array()) {
      out += margin;
      write(item, indent + 2, room_after(0), out);
      out += ',';
    }
  if (out.back() == ',')
    out.pop_back();
  out += "\n" + std::string(indent, ' ') + flat.back();
}

} // namespace

json::value parse_json(const std::string& text, const std::string& name) {
  if (text.find_first_not_of(" \t\n\r") == std::string::npos)
    throw InputError(name + ": the file is empty.");
  json::parse_options options;
  options.allow_trailing_commas = true;
  options.max_depth = deepest_nesting;
  json::basic_parser<Builder> parser(options);
  boost::system::error_code code;
  const std::string bare = without_comments(text, name);
  const std::size_t read = parser.write_some(false, bare.data(), bare.size(), code);
  if (!code && read < bare.size())
    code = json::error::extra_data;
  if (!code)
    return parser.handler().stack.release();

  const std::string_view before = std::string_view(text).substr(0, read);
  const std::string_view line = before.substr(before.rfind('\n') + 1);
  const auto column = std::ranges::count_if(line, [](char c) { return (c & 0xC0) != 0x80; }) + 1;
  const std::string& complaint = parser.handler().complaint;
  throw InputError(
      fmt::format("{}: line {}, column {}: {}", name, std::ranges::count(before, '\n') + 1, column,
                  complaint.empty() ? explain(code, std::string_view(text).substr(before.size())) : complaint));
}

std::string one_line(const json::value& value) {
  if (value.is_double())
    return std::isfinite(value.get_double()) ? fmt::format("{}", value.get_double()) : "null";
  std::string items;
  const auto add = [&](const std::string& item) { items += (items.empty() ? "" : ", ") + item; };
  if (value.is_object()) {
    for (const auto& [key, item] : value.get_object())
      add(json::serialize(key) + ": " + one_line(item));
    return "{" + items + "}";
  }
  if (value.is_array()) {
    for (const json::value& item : value.get_array())
      add(one_line(item));
    return "[" + items + "]";
  }
  return json::serialize(value);
}

std::string pretty(const json::value& value) {
  std::string text;
  write(value, 0, 0, text);
  return text + "\n";
}

} // namespace rodeo

#include "io/meshes/abaqus/cards.hpp"

#include "base/text.hpp"
#include "io/meshes/cursor.hpp"

#include <rodeo/text_file.hpp>

namespace rodeo::abaqus {
namespace {

namespace fs = std::filesystem;

std::string_view trimmed(std::string_view text, const char* marks = " \t") {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(marks)));
  return text.substr(0, text.find_last_not_of(marks) + 1);
}

std::string squeezed(std::string_view text) {
  std::string word = lower_case(std::string(text));
  std::erase_if(word, [](char c) { return c == ' ' || c == '\t'; });
  return word;
}

void add_parameters(const Card::Line& line, std::size_t first, Card& card) {
  const std::vector<std::string_view> fields = line.fields();
  for (std::size_t i = first; i < fields.size(); ++i) {
    const std::size_t sign = std::min(fields[i].size(), fields[i].find('='));
    card.parameters[squeezed(fields[i].substr(0, sign))] = trimmed(fields[i].substr(sign), "= \t\"");
  }
}

} // namespace

std::vector<std::string_view> Card::Line::fields() const {
  std::vector<std::string_view> list;
  bool is_quoted = false;
  for (std::size_t start = 0, i = 0; i <= text.size(); ++i)
    if (i == text.size() || (text[i] == ',' && !is_quoted)) {
      list.push_back(trimmed(text.substr(start, i - start), " \t\""));
      start = i + 1;
    } else if (text[i] == '"') {
      is_quoted = !is_quoted;
    }
  while (!list.empty() && list.back().empty())
    list.pop_back();
  return list;
}

std::int64_t Card::Line::integer(std::string_view field) const {
  const std::optional<std::int64_t> value = parse_integer(field);
  if (!value)
    fail("expected a whole number, and found " + quoted_text(field) + ".");
  return *value;
}

double Card::Line::real(std::string_view field) const {
  const std::optional<double> value = field.empty() ? 0 : parse_real(field);
  if (!value)
    fail("expected a number, and found " + quoted_text(field) + ".");
  return *value;
}

void Card::Line::fail(const std::string& problem) const {
  throw InputError(*file + ": line " + std::to_string(number) + ": " + problem);
}

std::string Card::operator[](const std::string& parameter) const {
  const auto found = parameters.find(parameter);
  return found == parameters.end() ? "" : found->second;
}

Deck::Deck(std::string text, const std::string& path) : path_(path) {
  const auto& [name, kept] = *texts_.emplace(path, std::move(text)).first;
  read(name, kept, 0);
}

std::vector<std::string> Deck::included_files() const {
  std::vector<std::string> names;
  for (const auto& [name, text] : texts_)
    if (name != path_)
      names.push_back(name);
  return names;
}

void Deck::read(const std::string& name, const std::string& text, int depth) {
  bool is_continued = false;
  std::string_view rest = text;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::size_t end = std::min(rest.size(), rest.find('\n'));
    const Card::Line line{trimmed(rest.substr(0, end)), &name, number};
    rest.remove_prefix(std::min(rest.size(), end + 1));
    if (line.text.empty() || line.text.starts_with("**"))
      continue;
    if (!line.text.starts_with('*')) {
      // Some programs end a keyword line with a comma although data follow.
      is_continued = is_continued && (line.text.find('=') != std::string::npos || squeezed(line.text) == "generate");
      if (is_continued)
        add_parameters(line, 0, cards_.back());
      else if (!cards_.empty())
        cards_.back().lines.push_back(line);
      is_continued = is_continued && line.text.ends_with(',');
      continue;
    }
    Card card{squeezed(line.text.substr(1, line.text.find(',') - 1)), {}, line, {}};
    add_parameters(line, 1, card);
    is_continued = card.keyword != "include" && line.text.ends_with(',');
    if (card.keyword != "include")
      cards_.push_back(card);
    const bool has_data_elsewhere = card.keyword == "node" || card.keyword == "element";
    if (card.keyword == "include" || (has_data_elsewhere && card.parameters.contains("input")))
      include(card, depth);
  }
}

void Deck::include(const Card& card, int depth) {
  constexpr int deepest = 10;
  constexpr std::size_t most_inclusions = 1000;
  std::string written = card["input"];
  std::ranges::replace(written, '\\', '/');
  std::error_code error;
  const fs::path folder = fs::weakly_canonical(fs::absolute(path_).parent_path(), error);
  const fs::path file = fs::weakly_canonical(folder / written, error);
  // Opening a mesh must not read, and then quote, any other file on the machine.
  if (!error && std::ranges::mismatch(folder, file).in1 != folder.end())
    card.head.fail("the included file " + quoted_text(written) + " lies outside the mesh's folder. Move it there.");
  if (error || !fs::is_regular_file(file, error))
    card.head.fail("the included file " + quoted_text(written) + " does not exist in " + folder.string() + ".");
  if (depth == deepest || ++inclusions_ > most_inclusions)
    card.head.fail("files are included too often or too deeply. Does " + quoted_text(written) + " include itself?");
  const auto [entry, is_new] = texts_.try_emplace(file.string());
  if (is_new)
    entry->second = read_text(entry->first, std::size_t{16} << 30);
  read(entry->first, entry->second, depth + 1);
}

bool is_deck(std::string_view text) { return trimmed(text.substr(0, 1000), " \t\r\n").starts_with('*'); }

} // namespace rodeo::abaqus

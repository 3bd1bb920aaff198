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

/// Keywords and parameters may be cut short, as long as they stay distinct.
struct Keyword {
  std::string_view name;
  std::size_t least_letters;
  std::vector<std::string_view> parameters; // those that the reader obeys, or that cannot change the mesh
};

const Keyword* find_keyword(const std::string& written) {
  static const std::vector<Keyword> keywords{
      {"node", 3, {"nset", "input", "system"}},
      {"element", 4, {"type", "elset", "input"}},
      {"nset", 3, {"nset", "elset", "generate", "instance", "internal", "unsorted"}},
      {"elset", 3, {"elset", "generate", "instance", "internal", "unsorted"}},
      {"surface", 4, {"name", "type", "internal", "trim", "property", "maxratio", "nooffset", "nothick", "scalethick"}},
      {"part", 4, {"name"}},
      {"endpart", 4, {}},
      {"assembly", 3, {"name"}},
      {"instance", 3, {"name", "part"}},
      {"endinstance", 4, {}},
      {"include", 4, {"input"}},
      {"system", 3, {}},
      {"ngen", 3, {}},
      {"nfill", 3, {}},
      {"ncopy", 3, {}},
      {"nmap", 3, {}},
      {"elgen", 3, {}},
      {"elcopy", 3, {}}};
  const auto found = std::ranges::find_if(keywords, [&](const Keyword& keyword) {
    return written.size() >= keyword.least_letters && keyword.name.starts_with(written);
  });
  return found == keywords.end() ? nullptr : &*found;
}

/// Empty unless exactly one of the keyword's parameters begins so.
std::string spelled_out(const std::string& parameter, const Keyword& keyword) {
  const auto fits = [&](std::string_view name) { return name.starts_with(parameter); };
  return std::string(std::ranges::count_if(keyword.parameters, fits) == 1
                         ? *std::ranges::find_if(keyword.parameters, fits)
                         : std::string_view());
}

void add_parameters(const Card::Line& line, std::size_t first, Card& card) {
  const Keyword* keyword = find_keyword(card.keyword);
  const std::vector<std::string_view> fields = line.fields();
  for (std::size_t i = first; i < fields.size(); ++i) {
    const std::size_t sign = std::min(fields[i].size(), fields[i].find('='));
    const std::string written = key_of(fields[i].substr(0, sign));
    const std::string name = keyword != nullptr ? spelled_out(written, *keyword) : written;
    if (!name.empty())
      card.parameters[name] = trimmed(fields[i].substr(sign), "= \t");
    else if (!written.empty())
      card.strange_parameter = fields[i];
  }
}

/// Some programs end a keyword line with a comma although data follow.
bool holds_parameters(const Card::Line& line, const Card& card) {
  const Keyword* keyword = find_keyword(card.keyword);
  const std::string first = key_of(line.text.substr(0, line.text.find(',')));
  return line.text.find('=') != std::string::npos ||
         (keyword != nullptr && first.size() > 2 && !spelled_out(first, *keyword).empty());
}

/// Without comments and blank lines.
std::vector<Card::Line> lines_of(const std::string& name, std::string_view rest) {
  std::vector<Card::Line> lines;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::size_t end = std::min(rest.size(), rest.find('\n'));
    if (const std::string_view text = trimmed(rest.substr(0, end)); !text.empty() && !text.starts_with("**"))
      lines.push_back({text, &name, number});
    rest.remove_prefix(std::min(rest.size(), end + 1));
  }
  return lines;
}

} // namespace

std::optional<std::int64_t> whole_number(std::string_view field) {
  const std::size_t point = std::min(field.size(), field.find('.'));
  return field.find_first_not_of('0', point + 1) == std::string::npos ? parse_integer(field.substr(0, point))
                                                                      : std::nullopt;
}

std::string label_of(std::string_view written) {
  std::string label(written);
  std::erase(label, '"');
  return label;
}

std::string key_of(std::string_view written) {
  std::string key;
  bool is_quoted = false;
  for (const char c : written)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (is_quoted || (c != ' ' && c != '\t'))
      key += c;
  return lower_case(std::move(key));
}

std::vector<std::string_view> Card::Line::fields() const {
  std::vector<std::string_view> list;
  bool is_quoted = false;
  for (std::size_t start = 0, i = 0; i <= text.size(); ++i)
    if (i == text.size() || (text[i] == ',' && !is_quoted)) {
      list.push_back(trimmed(text.substr(start, i - start)));
      start = i + 1;
    } else if (text[i] == '"') {
      is_quoted = !is_quoted;
    }
  while (!list.empty() && list.back().empty())
    list.pop_back();
  return list;
}

std::int64_t Card::Line::integer(std::string_view field) const {
  const std::optional<std::int64_t> value = field.empty() ? 0 : whole_number(field);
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

void Card::Line::fail(const std::string& problem) const { throw InputError(place() + ": " + problem); }

std::string Card::operator[](const std::string& parameter) const {
  const auto found = parameters.find(parameter);
  return found == parameters.end() ? "" : found->second;
}

Deck::Deck(std::string text, const std::string& path) : path_(path) {
  const auto& [name, kept] = *texts_.emplace(path, std::move(text)).first;
  read(name, kept, 0);
  if (!cards_.empty())
    cards_.back().ends_deck = true;
}

std::vector<std::string> Deck::included_files() const {
  std::vector<std::string> names;
  for (const auto& [name, text] : texts_)
    if (name != path_)
      names.push_back(name);
  return names;
}

void Deck::read(const std::string& name, const std::string& text, int depth) {
  const std::vector<Card::Line> lines = lines_of(name, text);
  for (std::size_t l = 0; l < lines.size(); ++l) {
    const Card::Line& line = lines[l];
    if (!line.text.starts_with('*')) {
      if (!cards_.empty())
        cards_.back().lines.push_back(line);
      continue;
    }
    Card card{key_of(line.text.substr(1, line.text.find(',') - 1)), {}, line, {}, {}};
    if (const Keyword* keyword = find_keyword(card.keyword))
      card.keyword = keyword->name;
    add_parameters(line, 1, card);
    for (; lines[l].text.ends_with(',') && l + 1 < lines.size() && !lines[l + 1].text.starts_with('*') &&
           holds_parameters(lines[l + 1], card);
         ++l)
      add_parameters(lines[l + 1], 0, card);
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
  std::string written = label_of(card["input"]);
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

bool is_deck(std::string_view text) {
  const std::string start = lower_case(std::string(trimmed(text.substr(0, 1000), " \t\r\n")));
  if (start.starts_with('$')) // Gmsh's binary data could hold anything.
    return false;
  return start.starts_with('*') || start.find("\n**") != std::string::npos ||
         start.find("\n*node") != std::string::npos;
}

} // namespace rodeo::abaqus

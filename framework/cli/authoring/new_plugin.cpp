#include "authoring/authoring.hpp"
#include "base/files.hpp"
#include "base/text.hpp"

#include <algorithm>

namespace rodeo {
namespace {

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

} // namespace

void write_plugin_project(Kind kind, Language language, const std::string& name, const Registry& registry) {
  namespace fs = std::filesystem;
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  if (name.empty() || name.size() >= sizeof(Manifest::name) || name[0] == '-' || !std::ranges::all_of(name, is_plain))
    throw InputError(quoted_text(name) + " cannot name a plugin. Use up to 63 letters, digits, _ and -.");
  if (std::ranges::count(registry.names(std::nullopt), name) > 0)
    throw InputError("the name " + quoted_text(name) + " is already taken by an installed plugin. Choose another.");
  if (!fs::create_directory(name) && !fs::is_empty(name))
    throw InputError("the folder " + name + " exists and is not empty. Choose another name, or move it away.");
  const auto write = [&](const std::string& source, const std::string& target) {
    const std::string text = read_file(installation_root() / "share" / "rodeo" / "templates" / source, 1 << 20);
    write_file(fs::path(name) / target,
               replaced(replaced(text, "@NAME@", name), "@ROOT@", installation_root().string()));
  };
  if (language == Language::python)
    return write(kind_name(kind) + ".py", name + ".py");
  write("CMakeLists.txt.in", "CMakeLists.txt");
  write(kind_name(kind) + ".cpp", name + ".cpp");
}

} // namespace rodeo

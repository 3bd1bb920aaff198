#include "plugins/python_files.hpp"

#include "plugins/helpers.hpp"

#include <rodeo/text_file.hpp>

#include <atomic>
#include <mutex>
#include <regex>
#include <sstream>
#include <utility>

namespace rodeo {
namespace {

std::atomic<PythonLoader> python_loader = nullptr;

/// The lines that are code, without their indentation.
std::vector<std::string> code_lines(const std::string& text) {
  constexpr std::size_t longest = 300; // std::regex needs stack for each character.
  std::vector<std::string> lines;
  std::istringstream stream(text);
  std::string open_quotes;
  for (std::string line; std::getline(stream, line);) {
    const std::size_t start = line.find_first_not_of(" \t");
    if (open_quotes.empty() && (start == std::string::npos || line[start] == '#'))
      continue;
    if (open_quotes.empty())
      lines.push_back(line.substr(start, longest));
    for (std::size_t at = 0; at < line.size(); ++at)
      if (const std::string three = line.substr(at, 3);
          open_quotes.empty() ? three == R"(""")" || three == "'''" : three == open_quotes) {
        open_quotes = open_quotes.empty() ? three : "";
        at += 2;
      }
  }
  return lines;
}

std::optional<Kind> kind_of_class(const std::string& line) {
  static const std::regex base(
      R"([(,.]\s*(?:(StateSolver)|(StochasticModel)|(Sampler)|(Objective)|(RiskMeasure)|(DesignUpdater))\s*[,)])");
  std::smatch match;
  std::regex_search(line, match, base);
  for (std::size_t group = 1; group < match.size(); ++group)
    if (match[group].matched)
      return static_cast<Kind>(group - 1);
  return std::nullopt;
}

} // namespace

std::vector<PythonClass> classes_in(const std::filesystem::path& file) {
  static const std::regex decorator(R"(^@\s*(\w+\.)?plugin\b)");
  static const std::regex named(R"(plugin\s*\(\s*(?:name\s*=\s*)?["']([\w-]+)["']\s*[,)])");
  const std::string text = read_text(file, std::size_t{16} << 20);
  const std::vector<std::string> lines =
      text.find("rodeo") != std::string::npos ? code_lines(text) : std::vector<std::string>();
  std::vector<PythonClass> classes;
  for (std::size_t i = 0; i + 1 < lines.size(); ++i) {
    if (!std::regex_search(lines[i], decorator))
      continue;
    const std::string call = lines[i] + lines[i + 1];
    std::smatch match;
    if (!std::regex_search(call, match, named))
      throw Error(R"(it does not write a plugin's name out, as in @rodeo.plugin("mine"))");
    while (i + 1 < lines.size() && !lines[i].starts_with("class "))
      ++i;
    classes.push_back({match[1], kind_of_class(lines[i])});
  }
  return classes;
}

void set_python_loader(PythonLoader loader) { python_loader = loader; }

PluginFactory open_python_file(const std::filesystem::path& file, const std::string& name) {
  if (python_loader == nullptr) {
    if (!has_helper("python"))
      throw Error("this Rodeo was built without Python.");
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    // Python's own extension modules expect its symbols to be there already.
    reinterpret_cast<void (*)(const char*)>(helper_function("python", "rodeo_start_python", Symbols::shared))(
        installation_root().c_str());
  }
  if (python_loader == nullptr)
    throw Error("Python found a module rodeo that belongs to another installation.");
  return python_loader.load()(file, name);
}

} // namespace rodeo

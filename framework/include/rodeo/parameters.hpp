#pragma once

#include <rodeo/error.hpp>
#include <rodeo/formula.hpp>

#include <cstdint>
#include <list>

namespace rodeo {

class Declaration;

/// One key of a scenario block. Validation, the JSON Schema and the manual all derive from it.
class Parameter {
public:
  enum class Type { number, integer, boolean, text, choice, formula, file, group, plugin, label, any };

  /// A key is required unless it has a default or is optional.
  Parameter& defaults_to(double value);
  Parameter& defaults_to(const std::string& text);
  Parameter& optional();

  Parameter& above(double bound);
  Parameter& at_least(double bound);
  Parameter& below(double bound);
  Parameter& at_most(double bound);

  /// The value is a list of this type.
  Parameter& list(std::size_t fewest = 0, std::size_t most = SIZE_MAX);
  /// The value is one item or a list of them; Parameters::items() gives a list either way.
  Parameter& one_or_list();

  /// What has been declared. Plugins use the functions above.
  struct Rules {
    struct Bound {
      double value = 0;
      bool inclusive = true;
    };
    std::string key;
    std::string meaning;
    Type type = Type::number;
    bool required = true;
    std::string default_json;
    std::optional<Bound> low;
    std::optional<Bound> high;
    std::vector<std::string> words; ///< a choice's values, a formula's variables, or a plugin's kind
    bool is_list = false;
    bool may_be_single = false;
    std::size_t fewest = 0;
    std::size_t most = SIZE_MAX;
    std::shared_ptr<Declaration> keys; ///< of a group
  } rules;
};

/// What a plugin, or a nested block, is for and which keys it takes.
class Declaration {
public:
  /// One or two sentences for `rodeo plugins` and the manual.
  void describe(const std::string& text) { description_ = text; }
  /// The parameters that `rodeo test-plugin` uses, as a JSON object. May be called several times.
  void example(const std::string& json) { examples_.push_back(json); }
  /// A file that the examples name. The test mesh is the unit square or cube.
  void example_file(const std::string& name, const std::string& text) { example_files_.emplace_back(name, text); }

  Parameter& number(const std::string& key, const std::string& meaning);
  Parameter& integer(const std::string& key, const std::string& meaning);
  Parameter& boolean(const std::string& key, const std::string& meaning);
  Parameter& text(const std::string& key, const std::string& meaning);
  Parameter& choice(const std::string& key, const std::string& meaning, const std::vector<std::string>& values);
  /// A number, or a formula in the given variables. With none given, the plugin names them when it reads the key.
  Parameter& formula(const std::string& key, const std::string& meaning,
                     const std::vector<std::string>& variables = {});
  /// A number, or a formula in x, y, z.
  Parameter& field(const std::string& key, const std::string& meaning);
  /// The path of an existing file, relative to the scenario.
  Parameter& file(const std::string& key, const std::string& meaning);
  /// A nested block with keys of its own.
  Parameter& group(const std::string& key, const std::string& meaning, const Declaration& keys);
  Parameter& add(Parameter::Type type, const std::string& key, const std::string& meaning);

  /// Makes these keys, declared already, alternatives of which the user must give one.
  void exactly_one_of(const std::vector<std::string>& keys);

  const std::string& description() const { return description_; }
  const std::vector<std::string>& examples() const { return examples_; }
  const std::vector<std::pair<std::string, std::string>>& example_files() const { return example_files_; }
  const std::list<Parameter>& parameters() const { return parameters_; }
  const std::vector<std::vector<std::string>>& alternatives() const { return alternatives_; }

private:
  std::string description_;
  std::vector<std::string> examples_;
  std::vector<std::pair<std::string, std::string>> example_files_;
  std::list<Parameter> parameters_;
  std::vector<std::vector<std::string>> alternatives_;
};

/// A validated value of the scenario, with defaults filled in: `parameters["tail"].number()`. Copies are cheap.
class Parameters {
public:
  bool has(const std::string& key) const;
  Parameters operator[](const std::string& key) const;
  std::vector<Parameters> items() const;

  double number() const;
  std::size_t integer() const;
  bool boolean() const;
  /// A text or a choice. A file's path comes resolved, ready to open.
  std::string text() const;
  bool is_text() const;
  Formula formula(const std::vector<std::string>& variables) const;
  Formula field() const { return formula({"x", "y", "z"}); }

  /// The file and key path, as in `study.json: risk.tail`.
  std::string place() const;
  /// Throws an InputError that opens with place().
  [[noreturn]] void fail(const std::string& problem) const;

  struct Node;
  explicit Parameters(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
  const Node& node() const { return *node_; }

private:
  std::shared_ptr<const Node> node_;
};

} // namespace rodeo

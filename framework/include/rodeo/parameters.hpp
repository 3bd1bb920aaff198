#pragma once

#include <rodeo/error.hpp>
#include <rodeo/formula.hpp>

#include <cstdint>

namespace rodeo {

class RiskMeasure;

/// One key of a scenario block. Validation, the JSON Schema and the manual all derive from it.
class Parameter {
public:
  /// A key is required unless it has a default or is optional. A boolean takes true or false here.
  Parameter& defaults_to(double value);
  Parameter& defaults_to(const std::string& text);
  /// The default of a list or a group, as in "[1, 2]" or "{}".
  Parameter& defaults_to_json(const std::string& json);
  Parameter& optional();

  Parameter& above(double bound);
  Parameter& at_least(double bound);
  Parameter& below(double bound);
  Parameter& at_most(double bound);

  /// The value is a list of this type.
  Parameter& list(std::size_t fewest = 0, std::size_t most = SIZE_MAX);
  /// The value is one item or a list of them; Parameters::items() gives a list either way.
  Parameter& one_or_list();
  /// For one field of a model that is simply added to its load. In a state's load it may then use the names of
  /// `random`. If it does, Rodeo adds it, and the model sees 0.
  Parameter& added_to_load();

protected:
  Parameter() = default;
  Parameter(const Parameter&) = default;
  Parameter& operator=(const Parameter&) = default;
  ~Parameter() = default;
};

/// What a plugin, or a nested block, is for and which keys it takes.
class Declaration {
public:
  Declaration();
  Declaration(const Declaration& other);
  Declaration& operator=(const Declaration& other);
  ~Declaration();

  /// One or two sentences for `rodeo plugins` and the manual.
  void describe(const std::string& text);
  /// The parameters that `rodeo test-plugin` uses, as a JSON object. May be called several times.
  void example(const std::string& json);
  /// A file that the examples name. The test mesh is the unit square or cube.
  void example_file(const std::string& name, const std::string& text);

  Parameter& number(const std::string& key, const std::string& meaning);
  /// A whole number that is not negative.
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
  /// A block that names any risk plugin, with its keys.
  Parameter& risk(const std::string& key, const std::string& meaning);

  /// Makes these keys, declared already, alternatives of which the user must give one.
  void exactly_one_of(const std::vector<std::string>& keys);

  struct Contents; ///< for the kernel
  Contents& contents() { return *contents_; }
  const Contents& contents() const { return *contents_; }

private:
  std::unique_ptr<Contents> contents_;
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
  /// Makes the risk that this block names. Call it in the plugin's constructor.
  std::shared_ptr<const RiskMeasure> risk() const;

  /// The file and key path, as in `study.json: risk.tail`.
  std::string place() const;
  /// Throws an InputError that opens with place().
  [[noreturn]] void fail(const std::string& problem) const;

  struct Node; ///< for the kernel
  explicit Parameters(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
  const Node& node() const { return *node_; }

private:
  std::shared_ptr<const Node> node_;
};

} // namespace rodeo

#pragma once

#include <rodeo/parameters.hpp>

#include <list>

// The kernel's side of a Declaration. Plugins cannot see it, so it may change.

namespace rodeo {

/// Every Parameter is one of these.
struct KeyRules final : Parameter {
  enum class Type { number, integer, boolean, text, choice, formula, file, group, plugin, label, quantity, any };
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
  std::shared_ptr<const Declaration> keys; ///< of a group, or of a quantity that is no number and no model

  bool is_map = false; ///< The value is a block whose keys the user names, each with an item of this type.
  bool may_be_random =
      false; ///< A formula may use the names of `random`. For a plugin: such a formula may stand for it.
  bool is_added_to_load = false;
};

inline KeyRules& rules_of(Parameter& parameter) { return static_cast<KeyRules&>(parameter); }

struct Declaration::Contents {
  std::string description;
  std::vector<std::string> examples;
  std::vector<std::pair<std::string, std::string>> example_files; ///< name and text
  std::list<KeyRules> keys;                                       ///< a list, so that references to them stay valid
  std::vector<std::vector<std::string>> alternatives;
};

/// Declares a key of any type, also of those that only the kernel uses.
KeyRules& add_key(Declaration& block, KeyRules::Type type, const std::string& key, const std::string& meaning);

} // namespace rodeo

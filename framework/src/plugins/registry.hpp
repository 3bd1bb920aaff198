#pragma once

#include "plugins/loaded.hpp"

#include <array>
#include <filesystem>
#include <map>

namespace rodeo {

inline constexpr std::array all_kinds{Kind::solver,    Kind::model, Kind::sampler,
                                      Kind::objective, Kind::risk,  Kind::updater};
std::string kind_name(Kind kind);
/// Throws InputError for any other word.
Kind kind_named(const std::string& name);

/// The folder above bin/ and lib/, in the build tree or wherever Rodeo is installed.
std::filesystem::path installation_root();

struct PluginFile {
  std::string name;
  std::string version;
  Kind kind = Kind::risk;
  std::uint32_t abi = 0;
  std::filesystem::path path;
};

/// The plugins in Rodeo's own folder, in RODEO_PLUGIN_PATH and in `folders`. A library is loaded only when its
/// plugin is needed, and then stays loaded, so it outlives its objects.
class Registry {
public:
  explicit Registry(const std::vector<std::string>& folders = {});

  /// Throws an InputError that opens with `place` unless exactly one usable plugin has this name and kind.
  const PluginFile& find(const std::string& name, std::optional<Kind> kind, const std::string& place) const;
  std::vector<std::string> names(std::optional<Kind> kind) const;
  /// All that load, by kind and name. Warns about the others.
  std::vector<const PluginFile*> usable() const;
  const Declaration& declaration(const PluginFile& plugin) const;

  /// `block` has been validated, and has the key `plugin`.
  template <class Interface> Loaded<Interface> create(const Parameters& block) const {
    return {std::static_pointer_cast<Interface>(instantiate(Interface::kind, block)), block["plugin"].text(),
            block.place()};
  }

  /// The version of each plugin that has been created.
  const std::map<std::string, std::string>& versions_in_use() const { return versions_in_use_; }

private:
  struct Library {
    Declaration declaration;
    Plugin* (*create)(const Parameters*) = nullptr;
  };

  void scan(const std::filesystem::path& folder);
  const Library& load(const PluginFile& plugin) const;
  std::shared_ptr<Plugin> instantiate(Kind kind, const Parameters& block) const;

  std::vector<std::string> folders_;
  std::vector<PluginFile> plugins_;
  std::vector<std::string> passed_over_;
  mutable std::map<std::filesystem::path, Library> libraries_;
  mutable std::map<std::string, std::string> versions_in_use_;
};

} // namespace rodeo

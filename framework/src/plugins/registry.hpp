#pragma once

#include "base/loaded.hpp"
#include "plugins/helpers.hpp"

#include <rodeo/options.hpp>

#include <array>
#include <filesystem>
#include <map>

namespace rodeo {

inline constexpr std::array all_kinds{Kind::solver,    Kind::model, Kind::sampler,
                                      Kind::objective, Kind::risk,  Kind::updater};
std::string kind_name(Kind kind);
/// Throws InputError for any other word.
Kind kind_named(const std::string& name);

struct PluginEntry {
  std::string name;
  std::string version; ///< of a Python plugin, only once it is loaded
  Kind kind = Kind::risk;
  std::uint32_t abi = 0;
  std::filesystem::path path; ///< empty for one of the host's own
  bool is_kind_known = true;  ///< A Python class that derives from another may have to be loaded to tell.

  bool is_python() const { return path.extension() == ".py"; }
  /// Where it comes from, for messages.
  std::string home() const { return path.empty() ? "the host program" : path.string(); }
};

/// Fills in `declare` and `create`. A library is never unloaded: exit handlers, MPI's among them, may point into it.
PluginFactory open_library(const std::filesystem::path& path);

/// The plugins in Rodeo's own folder and in RODEO_PLUGIN_PATH, and those that the options add.
/// A library is loaded only when its plugin is needed.
class Registry {
public:
  explicit Registry(const Options& options = {});

  /// Throws an InputError that opens with `place` unless exactly one usable plugin has this name and kind.
  const PluginEntry& find(const std::string& name, std::optional<Kind> kind, const std::string& place) const;
  std::vector<std::string> names(std::optional<Kind> kind) const;
  /// The names of the compiled ones.
  std::vector<std::string> libraries() const;
  /// All that load, by kind and name. Warns about the others.
  std::vector<const PluginEntry*> usable() const;
  const Declaration& declaration(const PluginEntry& plugin) const;

  /// `block` has been validated, and has the key `plugin`.
  template <class Interface> Loaded<Interface> create(const Parameters& block) const {
    const std::shared_ptr<Interface> object = std::dynamic_pointer_cast<Interface>(instantiate(Interface::kind, block));
    Loaded<Interface> plugin(object, block["plugin"].text(), block.place());
    if (!object)
      plugin.fail("has a factory that gives no plugin of the kind " + kind_name(Interface::kind) + ".");
    return plugin;
  }

  /// The version of each plugin that has been created.
  const std::map<std::string, std::string>& versions_in_use() const { return versions_in_use_; }

private:
  struct Library {
    Declaration declaration;
    std::function<std::unique_ptr<Plugin>(const Parameters&)> create;
  };

  void scan(const std::filesystem::path& folder);
  void add_entries(const std::filesystem::path& file);
  PluginFactory open(const PluginEntry& plugin) const;
  const Library& load(const PluginEntry& plugin) const;
  std::shared_ptr<Plugin> instantiate(Kind kind, const Parameters& block) const;

  std::vector<PluginFactory> factories_;
  std::function<void(const std::string&)> before_loading_;
  std::vector<std::string> folders_;
  mutable std::vector<PluginEntry> plugins_;
  std::vector<std::string> passed_over_;
  mutable std::map<std::string, Library> libraries_;
  mutable std::map<std::string, std::string> versions_in_use_;
};

/// The risk of a validated block, for callers outside the kernel. It checks what the plugin gives.
std::shared_ptr<const RiskMeasure> checked_measure(const Registry& registry, const Parameters& block);

} // namespace rodeo

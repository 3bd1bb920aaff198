#include "plugins/registry.hpp"

#include "base/text.hpp"
#include "plugins/declared.hpp"
#include "plugins/manifest.hpp"
#include "plugins/parameters_node.hpp"
#include "plugins/python_files.hpp"

#include <boost/dll/shared_library.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <dlfcn.h>
#include <set>
#include <sstream>

namespace rodeo {
namespace {

namespace fs = std::filesystem;
namespace dll = boost::dll;

const std::vector<std::string> kind_names{"solver", "model", "sampler", "objective", "risk", "updater"};

fs::path own_folder() { return installation_root() / "lib" / "rodeo" / "plugins"; }

} // namespace

std::string kind_name(Kind kind) { return kind_names.at(static_cast<std::size_t>(kind)); }

Kind kind_named(const std::string& name) {
  for (const Kind kind : all_kinds)
    if (kind_name(kind) == name)
      return kind;
  throw InputError("unknown kind of plugin " + quoted_text(name) + "." + suggest(name, kind_names) +
                   " (kinds: " + join(kind_names) + ")");
}

PluginFactory open_library(const fs::path& path) {
  const dll::shared_library library(path, static_cast<dll::load_mode::type>(RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE));
  const auto create = &library.get<Plugin*(const Parameters*)>("rodeo_create");
  const auto declare = &library.get<void(Declaration*)>("rodeo_declare");
  PluginFactory factory;
  factory.declare = [declare](Declaration& plugin) { declare(&plugin); };
  factory.create = [create](const Parameters& parameters) { return std::unique_ptr<Plugin>(create(&parameters)); };
  return factory;
}

Registry::Registry(const Options& options) : factories_(options.plugins), before_loading_(options.before_loading) {
  scan(own_folder());
  const char* setting = std::getenv("RODEO_PLUGIN_PATH");
  std::istringstream listed(setting != nullptr ? setting : "");
  for (std::string folder; std::getline(listed, folder, ':');)
    if (!folder.empty())
      scan(folder);
  for (const std::string& folder : options.plugin_folders) {
    if (std::error_code error; !fs::is_directory(folder, error))
      throw InputError("--plugin-path " + folder +
                       ": there is no such folder. Give the folder that holds the .so or .py file.");
    scan(folder);
  }
  for (const PluginFactory& factory : factories_) {
    if (!factory.declare || !factory.create)
      throw InputError("the host's plugin " + quoted_text(factory.name) + " needs both declare and create.");
    plugins_.push_back({factory.name, factory.version, factory.kind, RODEO_ABI, {}});
  }
  std::ranges::stable_sort(plugins_, {}, [](const PluginEntry& plugin) { return std::pair(plugin.kind, plugin.name); });
}

void Registry::scan(const fs::path& folder) {
  folders_.push_back(folder.string());
  std::error_code error;
  std::set<fs::path> files;
  for (const auto& entry : fs::directory_iterator(folder, error))
    if (const fs::path type = entry.path().extension();
        (type == ".so" || type == ".py") && entry.is_regular_file(error))
      files.insert(fs::canonical(entry.path()));
  for (const fs::path& file : files) {
    if (std::ranges::count(plugins_, file, &PluginEntry::path) > 0)
      continue;
    try {
      add_entries(file);
    } catch (const Error& cause) {
      passed_over_.push_back(file.string() + " (" + cause.what() + ")");
    }
  }
}

void Registry::add_entries(const fs::path& file) {
  if (file.extension() == ".py") {
    for (const auto& [name, kind] : classes_in(file))
      plugins_.push_back({name, "", kind.value_or(Kind::risk), RODEO_ABI, file, kind.has_value()});
    return;
  }
  const std::optional<Manifest> manifest = read_manifest(file);
  if (!manifest)
    throw Error("it has no RODEO_PLUGIN line");
  if (manifest->abi == RODEO_ABI && manifest->kind >= all_kinds.size())
    throw Error("its kind is unknown to this Rodeo");
  plugins_.push_back({manifest->name, manifest->version, static_cast<Kind>(manifest->kind), manifest->abi, file});
}

std::vector<std::string> Registry::names(std::optional<Kind> kind) const {
  std::vector<std::string> names;
  for (const PluginEntry& plugin : plugins_)
    if (plugin.abi == RODEO_ABI && (!kind || (plugin.is_kind_known && plugin.kind == *kind)))
      names.push_back(plugin.name);
  return names;
}

std::vector<std::string> Registry::libraries() const {
  std::vector<std::string> names;
  for (const PluginEntry& plugin : plugins_)
    if (!plugin.path.empty() && !plugin.is_python())
      names.push_back(plugin.name);
  return names;
}

const PluginEntry& Registry::find(const std::string& name, std::optional<Kind> kind, const std::string& place) const {
  const std::string installed =
      fmt::format("Installed{}: {}.", kind ? " of the kind " + kind_name(*kind) : "", join(names(kind)));
  const PluginEntry* found = nullptr;
  for (const PluginEntry& plugin : plugins_) {
    if (plugin.name != name)
      continue;
    if (plugin.abi != RODEO_ABI)
      throw InputError(fmt::format("{}: \"{}\" in {} was built for ABI {}, but this Rodeo has ABI {}. Compile it again "
                                   "against this Rodeo's headers.",
                                   place, name, plugin.path.string(), plugin.abi, RODEO_ABI));
    if (found != nullptr)
      throw InputError(fmt::format("{}: the name \"{}\" of {} is already taken by {}. Rename or remove one of them.",
                                   place, name, plugin.home(), found->home()));
    found = &plugin;
  }
  if (found == nullptr)
    throw InputError(fmt::format("{}: unknown plugin {}.{} {} Looked in: {}. Add a folder with --plugin-path.{}", place,
                                 quoted_text(name), suggest(name, names(kind)), installed, join(folders_),
                                 passed_over_.empty() ? "" : " Passed over: " + join(passed_over_) + "."));
  if (found->is_python())
    load(*found);
  if (kind && found->kind != *kind)
    throw InputError(fmt::format("{}: \"{}\" is a plugin of the kind {}, not {}. {}", place, name,
                                 kind_name(found->kind), kind_name(*kind), installed));
  return *found;
}

std::vector<const PluginEntry*> Registry::usable() const {
  for (const std::string& file : passed_over_)
    warn("passed over " + file + ".");
  std::vector<const PluginEntry*> plugins;
  for (const PluginEntry& plugin : plugins_)
    try {
      load(find(plugin.name, std::nullopt, "not usable"));
      plugins.push_back(&plugin);
    } catch (const Error& error) {
      warn(error.what());
    }
  std::ranges::stable_sort(plugins, {},
                           [](const PluginEntry* plugin) { return std::pair(plugin->kind, plugin->name); });
  return plugins;
}

PluginFactory Registry::open(const PluginEntry& plugin) const {
  if (plugin.path.empty())
    return *std::ranges::find(factories_, plugin.name, &PluginFactory::name);
  if (before_loading_ && plugin.path.parent_path() != own_folder())
    before_loading_(plugin.path);
  if (!plugin.is_python())
    return open_library(plugin.path);
  PluginFactory factory = open_python_file(plugin.path, plugin.name);
  PluginEntry& own = plugins_[&plugin - plugins_.data()];
  own.kind = factory.kind;
  own.version = factory.version;
  own.is_kind_known = true;
  return factory;
}

const Registry::Library& Registry::load(const PluginEntry& plugin) const {
  if (const auto known = libraries_.find(plugin.name); known != libraries_.end())
    return known->second;
  const std::string label = fmt::format("plugin \"{}\" in {}", plugin.name, plugin.home());
  Library library;
  try {
    const PluginFactory factory = open(plugin);
    library.create = factory.create;
    factory.declare(library.declaration);
    if (std::ranges::count(library.declaration.contents().keys, "plugin", &KeyRules::key) > 0)
      throw Error("it declares the key \"plugin\", which names the plugin itself.");
    if (plugin.kind == Kind::model)
      library.declaration.text("random_vector", "The same as the state's key of this name.").optional();
  } catch (const std::exception& error) {
    throw InputError(label + " cannot be loaded: " + error.what());
  } catch (...) {
    throw InputError(label + " cannot be loaded: its declare() throws.");
  }
  return libraries_[plugin.name] = library;
}

const Declaration& Registry::declaration(const PluginEntry& plugin) const { return load(plugin).declaration; }

std::shared_ptr<Plugin> Registry::instantiate(Kind kind, const Parameters& block) const {
  const PluginEntry& plugin = find(block["plugin"].text(), kind, block["plugin"].place());
  const Library& library = load(plugin);
  versions_in_use_[plugin.name] = plugin.version;
  const auto self = std::make_shared<const Registry* const>(this);
  Parameters::Node node = block.node();
  node.registry = self;
  try {
    return library.create(Parameters(std::make_shared<Parameters::Node>(std::move(node))));
  } catch (...) {
    blame(plugin.name, block.place());
  }
}

} // namespace rodeo

#pragma once

#include <rodeo/design.hpp>
#include <rodeo/message.hpp>
#include <rodeo/parallel.hpp>
#include <rodeo/plugin.hpp>

#include <limits>

namespace rodeo {

/// A plugin that is part of the host program, instead of a library of its own.
struct PluginFactory {
  Kind kind = Kind::risk;
  std::string name;
  std::string version;
  std::function<void(Declaration&)> declare;
  std::function<std::unique_ptr<Plugin>(const Parameters&)> create;
};

/// For a class that RODEO_PLUGIN would take.
template <class Class> PluginFactory plugin_factory(const std::string& name, const std::string& version = "1.0") {
  return {Class::kind, name, version, [](Declaration& plugin) { Class::declare(plugin); },
          [](const Parameters& parameters) { return std::make_unique<Class>(parameters); }};
}

/// The MPI ranks that share a problem. `communicator()` in <rodeo/mpi.hpp> makes one from the host's own.
struct Communicator {
  std::size_t size = 1;
  /// What MPI_Comm_c2f gives. Without it, the solver starts MPI and takes all the ranks that were launched.
  std::optional<int> handle;
  /// Called once the ranks have joined. If one of them fails, Ranks::fail can end the others.
  std::function<void(const std::shared_ptr<const Ranks>&)> on_join;
};

/// One line of a run's history.
struct Iteration {
  std::size_t number = 0; ///< 0 for the initial design
  double objective = 0;   ///< the risk plus the regularizer
  double risk = 0;
  double alpha_fraction = 0;
  double optimality = std::numeric_limits<double>::quiet_NaN(); ///< NaN where no derivative was taken
  std::size_t trials = 0;                                       ///< the designs evaluated to get here
  std::size_t solves = 0;                                       ///< the right-hand sides solved to get here
};

enum class Next { proceed, stop };

/// How to compute: what belongs to the host program, not to the scenario. Every member may be left empty.
struct Options {
  std::size_t threads = 0; ///< 0 for OMP_NUM_THREADS, or one a core within any CPU quota

  std::vector<std::string> plugin_folders; ///< beside Rodeo's own and RODEO_PLUGIN_PATH
  std::vector<PluginFactory> plugins;
  /// Sees the path of each outside library or Python file before it is loaded, and may throw to refuse it.
  std::function<void(const std::string&)> before_loading;

  Communicator communicator;

  /// Called by any of the run's threads, one at a time.
  std::function<void(const Message&)> on_message;
  /// Sees each iterate, the first included.
  std::function<Next(const Iteration&, const Design&)> on_iteration;
  /// Asked between solves, so that another thread or a signal can stop a run within an iteration.
  std::function<bool()> should_stop;

  /// A file in which the run saves its state now and then, and when it is stopped, for Problem::resume.
  std::string checkpoint;
};

} // namespace rodeo

#pragma once

#include <rodeo/error.hpp>

#include <memory>

namespace rodeo {

/// A failure that already says whose it is, and passes through other plugins unchanged.
class AttributedError : public Error {
public:
  using Error::Error;
};

/// A plugin threw an Error of its own, as opposed to running out of memory or breaking down.
class PluginError : public AttributedError {
public:
  using AttributedError::AttributedError;
};

/// The only way out of an updater's own loop, and out of the solves of all samples, when the run is to stop.
struct Interruption : AttributedError {
  Interruption() : AttributedError("interrupted") {}
};

/// Rethrows the exception in flight so that its message names the plugin.
[[noreturn]] void blame(const std::string& plugin, const std::string& place);

/// An instance of a plugin. Every call goes through call(), so that a failure names it.
template <class Interface> class Loaded {
public:
  Loaded() = default;
  Loaded(std::shared_ptr<Interface> object, std::string name, std::string place)
      : object_(std::move(object)), name_(std::move(name)), place_(std::move(place)) {}

  template <class Method, class... Arguments> decltype(auto) call(Method method, Arguments&&... arguments) const {
    return guard([&] { return ((*object_).*method)(std::forward<Arguments>(arguments)...); });
  }

  /// For the plugin's code that is reached another way.
  template <class Body> decltype(auto) guard(const Body& body) const {
    try {
      return body();
    } catch (...) {
      blame(name_, place_);
    }
  }

  /// For a result that breaks the interface's contract.
  [[noreturn]] void fail(const std::string& problem) const {
    throw AttributedError("plugin \"" + name_ + "\" " + problem);
  }
  const std::string& name() const { return name_; }

private:
  std::shared_ptr<Interface> object_;
  std::string name_;
  std::string place_;
};

} // namespace rodeo

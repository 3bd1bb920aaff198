#include "base/loaded.hpp"

namespace rodeo {

void blame(const std::string& plugin, const std::string& place) {
  const std::string label = "plugin \"" + plugin + "\"";
  try {
    throw;
  } catch (const AttributedError&) {
    throw;
  } catch (const InputError& error) {
    const std::string message = error.what();
    const bool has_place = message.starts_with(place.substr(0, place.find(": ")));
    throw InputError(has_place ? message : place + " (" + label + "): " + message);
  } catch (const Error& error) {
    throw PluginError(label + " failed: " + error.what());
  } catch (const std::bad_alloc&) {
    throw AttributedError(label + " ran out of memory.");
  } catch (const std::exception& error) {
    throw AttributedError(label + " failed: " + error.what());
  } catch (...) {
    throw AttributedError(label + " failed with an exception that is no std::exception.");
  }
}

} // namespace rodeo

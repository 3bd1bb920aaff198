#pragma once

#include <pugixml.hpp>

#include <set>
#include <string>
#include <vector>

namespace rodeo {

/// A VTK XML file and its arrays, however they are stored: as text, inline or appended, raw or in base64, compressed
/// or not, in either byte order.
class VtkFile {
public:
  /// Throws an InputError that opens with `name`, as do the other members.
  VtkFile(std::string bytes, std::string name);

  pugi::xml_node root() const { return document_.child("VTKFile"); }
  /// `what` names the DataArray in messages.
  std::vector<double> values(const pugi::xml_node& array, const std::string& what) const;
  [[noreturn]] void refuse(const std::string& problem) const;

private:
  std::string_view appended(const pugi::xml_node& array) const;

  std::string name_;
  std::string xml_;
  std::string appended_;
  std::set<std::size_t> offsets_;
  pugi::xml_document document_;
};

} // namespace rodeo

#include "mesh/groups.hpp"

#include "support/messages.hpp"

namespace rodeo {
namespace {

std::string label_text(const Parameters& label) {
  return label.is_text() ? label.text() : std::to_string(static_cast<std::int64_t>(label.number()));
}

/// An exact name wins; then a tag; then a name in other letter case, if only one fits.
template <class Group> const Group* match(const std::vector<Group>& groups, const Parameters& label) {
  const std::string text = label_text(label);
  const Group* by_tag = nullptr;
  std::vector<const Group*> by_letters;
  for (const Group& group : groups) {
    if (label.is_text() && !text.empty() && group.name == text)
      return &group;
    if (std::to_string(group.tag) == text)
      by_tag = &group;
    if (!text.empty() && lower_case(group.name) == lower_case(text))
      by_letters.push_back(&group);
  }
  return by_tag == nullptr && by_letters.size() == 1 ? by_letters[0] : by_tag;
}

template <class Group>
[[noreturn]] void refuse(const std::vector<Group>& groups, const Parameters& label, const std::string& kind,
                         const std::string& hint, std::vector<std::string> listed) {
  std::vector<std::string> names = listed;
  for (const Group& group : groups) {
    names.push_back(group.name);
    const std::string tag = std::to_string(group.tag);
    listed.push_back(group.name.empty() ? tag : group.name + " (" + tag + ")");
  }
  label.fail("the mesh has no " + kind + " " + quoted_text(label_text(label)) + "." + hint +
             suggest(label_text(label), names) + " It has: " + join(listed) + ".");
}

} // namespace

const Boundary& find_boundary(const Mesh& mesh, const Parameters& label) {
  if (const Boundary* boundary = match(mesh.boundaries, label))
    return *boundary;
  if (label_text(label) == "all")
    return mesh.outer;
  refuse(mesh.boundaries, label, "boundary", match(mesh.regions, label) != nullptr ? " That is a region." : "",
         {"all"});
}

const Region& find_region(const Mesh& mesh, const Parameters& label) {
  if (const Region* region = match(mesh.regions, label))
    return *region;
  refuse(mesh.regions, label, "region", match(mesh.boundaries, label) != nullptr ? " That is a boundary." : "", {});
}

} // namespace rodeo

#include "mesh/groups.hpp"

#include "base/text.hpp"

namespace rodeo {
namespace {

/// An exact name wins; then a tag; then a name in other letter case, if only one fits.
template <class Group> const Group* match(const std::vector<Group>& groups, const Label& label) {
  const std::string& text = label.text;
  const Group* by_tag = nullptr;
  std::vector<const Group*> by_letters;
  for (const Group& group : groups) {
    if (!label.is_tag && !text.empty() && group.name == text)
      return &group;
    if (std::to_string(group.tag) == text)
      by_tag = &group;
    if (!text.empty() && lower_case(group.name) == lower_case(text))
      by_letters.push_back(&group);
  }
  return by_tag == nullptr && by_letters.size() == 1 ? by_letters[0] : by_tag;
}

template <class Group>
[[noreturn]] void refuse(const std::vector<Group>& groups, const Label& label, const std::string& kind,
                         const std::string& hint, std::vector<std::string> listed) {
  std::vector<std::string> names = listed;
  for (const Group& group : groups) {
    names.push_back(group.name);
    const std::string tag = std::to_string(group.tag);
    listed.push_back(group.name.empty() ? tag : group.name + " (" + tag + ")");
  }
  label.origin.fail("the mesh has no " + kind + " " + quoted_text(label.text) + "." + hint +
                    suggest(label.text, names) + " It has: " + join(listed) + ".");
}

} // namespace

const Boundary& find_boundary(const Mesh& mesh, const Label& label) {
  if (const Boundary* boundary = match(mesh.boundaries, label))
    return *boundary;
  if (label.text == "all" || (label.is_tag && label.text.empty()))
    return mesh.outer;
  refuse(mesh.boundaries, label, "boundary", match(mesh.regions, label) != nullptr ? " That is a region." : "",
         {"all"});
}

const Region& find_region(const Mesh& mesh, const Label& label) {
  if (const Region* region = match(mesh.regions, label))
    return *region;
  refuse(mesh.regions, label, "region", match(mesh.boundaries, label) != nullptr ? " That is a boundary." : "", {});
}

} // namespace rodeo

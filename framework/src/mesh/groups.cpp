#include "mesh/groups.hpp"

#include "base/text.hpp"

#include <algorithm>

namespace rodeo {
namespace {

/// An exact name wins; then a tag; then a name in other letter case, if only one fits.
template <class Group> std::vector<const Group*> match(const std::vector<Group>& groups, const Label& label) {
  const std::string& text = label.text;
  std::array<std::vector<const Group*>, 3> found;
  auto& [by_name, by_tag, by_letters] = found;
  for (const Group& group : groups) {
    if (!label.is_tag && !text.empty() && group.name == text)
      by_name.push_back(&group);
    if (std::to_string(group.tag) == text)
      by_tag.push_back(&group);
    if (!text.empty() && lower_case(group.name) == lower_case(text))
      by_letters.push_back(&group);
  }
  if (!by_name.empty() || !by_tag.empty())
    return by_name.empty() ? by_tag : by_name;
  if (std::ranges::adjacent_find(by_letters, std::not_equal_to(), &Group::name) != by_letters.end())
    by_letters.clear();
  return by_letters;
}

std::string why_unusable(const Mesh& mesh, const Label& label) {
  for (const auto& [name, note] : mesh.group_notes)
    if (!name.empty() && !note.fault.empty() && lower_case(name) == lower_case(label.text))
      return " " + note.fault;
  return "";
}

template <class Group>
std::vector<const Group*> with_warning(const Mesh& mesh, const Label& label, std::vector<const Group*> found) {
  if (const auto note = mesh.group_notes.find(found[0]->name);
      note != mesh.group_notes.end() && !note->second.doubt.empty() && !label.origin.place.empty())
    warn(label.origin.place + ": " + quoted_text(label.text) + ": " + note->second.doubt);
  return found;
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

std::vector<const Boundary*> find_boundaries(const Mesh& mesh, const Label& label) {
  if (std::vector<const Boundary*> found = match(mesh.boundaries, label); !found.empty())
    return with_warning(mesh, label, std::move(found));
  if (label.text == "all" || (label.is_tag && label.text.empty()))
    return {&mesh.outer};
  refuse(mesh.boundaries, label, "boundary",
         (match(mesh.regions, label).empty() ? "" : " That is a region.") + why_unusable(mesh, label), {"all"});
}

std::vector<const Region*> find_regions(const Mesh& mesh, const Label& label) {
  if (std::vector<const Region*> found = match(mesh.regions, label); !found.empty())
    return with_warning(mesh, label, std::move(found));
  refuse(mesh.regions, label, "region",
         (match(mesh.boundaries, label).empty() ? "" : " That is a boundary.") + why_unusable(mesh, label), {});
}

} // namespace rodeo

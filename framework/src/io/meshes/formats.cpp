// Tells the formats apart by content.
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/meshes/abaqus/cards.hpp"
#include "io/meshes/raw_mesh.hpp"

#include <rodeo/text_file.hpp>

#include <fstream>

namespace rodeo {

Mesh parse_mesh(std::string bytes, const std::string& name, Order order) {
  if (!bytes.starts_with('$') && bytes.find("$MeshFormat") == std::string::npos) {
    if (bytes.starts_with(std::string_view("\1\0\0\0", 4)))
      throw InputError(name + ": this is Medit's binary format. Save the mesh as text, in a .mesh file.");
    bytes = decode_text(std::move(bytes), name);
  }
  if (abaqus::is_deck(bytes))
    return to_simplices(read_abaqus(std::move(bytes), name), name, order);
  Cursor file(std::string_view(bytes).substr(bytes.starts_with("\xEF\xBB\xBF") ? 3 : 0), name);
  const std::string first = lower_case(std::string(file.peek()));
  if (first == "$nod" || first == "$noe")
    throw InputError(
        name + ": this is MSH version 1, which is not supported. Open it in Gmsh, and save it as version 4.1 or 2.2.");
  if (first.starts_with('$'))
    return to_simplices(read_gmsh(file, name), name, order);
  if (first == "meshversionformatted")
    return to_simplices(read_medit(file), name, order);
  if (!first.empty() && first.find_first_not_of("0123456789") == std::string::npos && Cursor(file).words_in_line() == 3)
    return to_simplices(read_freefem(file), name, order);
  throw InputError(
      name + ": this is no mesh that Rodeo reads: Gmsh MSH 2.2 or 4.1, Abaqus .inp, FreeFem++ .msh, or Medit .mesh. " +
      (first.empty() ? "The file is empty." : "To mesh a .geo or CAD file, run gmsh -2 or gmsh -3 on it."));
}

std::vector<std::string> files_included_by(const std::string& mesh_file) {
  std::string start(1000, '\0');
  std::ifstream(mesh_file, std::ios::binary).read(start.data(), static_cast<std::streamsize>(start.size()));
  std::erase_if(start, [](char c) { return c == 0 || (c & 0x80) != 0; }); // Any encoding, and its mark.
  if (!abaqus::is_deck(start))
    return {};
  return abaqus::Deck(read_text(mesh_file, std::size_t{16} << 30), mesh_file).included_files();
}

} // namespace rodeo

// boost::dll::library_info lists sections but cannot read one, and it trusts the sizes in the file.
#include "plugins/manifest.hpp"

#include <cstring>
#include <elf.h>
#include <fstream>

namespace rodeo {
namespace {

class ElfFile {
public:
  explicit ElfFile(const std::filesystem::path& path) : stream_(path, std::ios::binary | std::ios::ate) {
    if (!stream_)
      throw Error("it cannot be read");
    size_ = static_cast<std::uint64_t>(stream_.tellg());
  }

  void require(std::uint64_t offset, std::uint64_t length) const {
    if (offset > size_ || length > size_ - offset)
      throw Error("it is cut off, or is no shared library");
  }

  template <class T> std::vector<T> read(std::uint64_t offset, std::uint64_t count) {
    require(offset, count * sizeof(T));
    std::vector<T> items(count);
    stream_.seekg(static_cast<std::streamoff>(offset));
    stream_.read(reinterpret_cast<char*>(items.data()), static_cast<std::streamsize>(count * sizeof(T)));
    return items;
  }

private:
  std::ifstream stream_;
  std::uint64_t size_ = 0;
};

} // namespace

std::optional<Manifest> read_manifest(const std::filesystem::path& library) {
  ElfFile file(library);
  const Elf64_Ehdr header = file.read<Elf64_Ehdr>(0, 1)[0];
  if (std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
    throw Error("it is no 64-bit shared library");
  for (const Elf64_Phdr& segment : file.read<Elf64_Phdr>(header.e_phoff, header.e_phnum))
    file.require(segment.p_offset, segment.p_filesz);
  const auto sections = file.read<Elf64_Shdr>(header.e_shoff, header.e_shnum);
  if (header.e_shstrndx >= sections.size())
    return std::nullopt;
  auto names = file.read<char>(sections[header.e_shstrndx].sh_offset, sections[header.e_shstrndx].sh_size);
  names.push_back('\0');
  for (const Elf64_Shdr& section : sections)
    if (section.sh_name < names.size() && std::strcmp(&names[section.sh_name], ".rodeo_manifest") == 0) {
      Manifest manifest = file.read<Manifest>(section.sh_offset, 1)[0];
      manifest.name[sizeof manifest.name - 1] = manifest.version[sizeof manifest.version - 1] = '\0';
      return manifest;
    }
  return std::nullopt;
}

} // namespace rodeo

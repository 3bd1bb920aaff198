#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

namespace rodeo {

/// The bytes of the current run's attachment of this name, or null.
const std::string* attachment(const std::filesystem::path& name);
std::size_t size_of_file(const std::filesystem::path& path);

/// A file's bytes. Throws InputError if it cannot be read, or is larger than `limit`.
std::string read_file(const std::filesystem::path& path, std::size_t limit);

/// A file that appears whole, or not at all: it is written under another name and renamed by commit().
class AtomicFile {
public:
  explicit AtomicFile(std::filesystem::path path);
  /// Writes into one that another process has begun, and will commit.
  AtomicFile(std::filesystem::path path, std::uint64_t start);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  /// Ends the writing. `durable` also waits until the bytes are on the disk, so that they survive a power cut.
  void close(bool durable = false);
  void commit();

  static constexpr std::string_view suffix = ".partial";

private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path partial_;
  std::FILE* file_;
  bool is_guest_ = false;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);

template <class T> std::string_view bytes_of(const T* values, std::size_t count) {
  return {reinterpret_cast<const char*>(values), count * sizeof(T)};
}

} // namespace rodeo

#include "base/files.hpp"

#include "base/context.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>

#include <array>
#include <cstring>
#include <memory>
#include <unistd.h>
#include <utility>

namespace rodeo {

const std::string* attachment(const std::filesystem::path& name) {
  const Context* context = Context::current();
  return context != nullptr && context->attachments.contains(name) ? context->attachments.at(name).get() : nullptr;
}

std::size_t size_of_file(const std::filesystem::path& path) {
  const std::string* bytes = attachment(path);
  return bytes != nullptr ? bytes->size() : std::filesystem::file_size(path);
}

std::string read_file(const std::filesystem::path& path, std::size_t limit) {
  if (const std::string* bytes = attachment(path))
    return *bytes;
  const auto refuse = [&](const std::string& cause) { return InputError(path.string() + ": " + cause); };
  const auto too_large = [&] {
    return refuse(fmt::format("the file is larger than the limit of {} MB for its kind.", limit >> 20));
  };
  std::error_code unknown;
  const auto size = std::filesystem::file_size(path, unknown); // Pipes have none.
  if (!unknown && size > limit)
    throw too_large();
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  std::string bytes;
  bytes.reserve(unknown ? 0 : size);
  std::array<char, 1 << 16> buffer{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file.get()));
    if (bytes.size() > limit)
      throw too_large();
  }
  if (!file || std::ferror(file.get()) != 0)
    throw refuse(fmt::format("cannot read the file: {}.", std::strerror(errno)));
  return bytes;
}

AtomicFile::AtomicFile(std::filesystem::path path)
    : path_(std::move(path)), partial_(path_.string() + std::string(suffix)),
      file_(std::fopen(partial_.c_str(), "wbe")) {
  if (file_ == nullptr)
    fail();
}

AtomicFile::AtomicFile(std::filesystem::path path, std::uint64_t start)
    : path_(std::move(path)), partial_(path_.string() + std::string(suffix)),
      file_(std::fopen(partial_.c_str(), "r+be")), is_guest_(true) {
  if (file_ == nullptr || fseeko(file_, static_cast<off_t>(start), SEEK_SET) != 0)
    fail();
}

AtomicFile::~AtomicFile() {
  if (file_ != nullptr)
    std::fclose(file_);
  if (std::error_code ignored; !is_guest_)
    std::filesystem::remove(partial_, ignored);
}

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size())
    fail();
}

void AtomicFile::close(bool durable) {
  if (file_ == nullptr)
    return;
  if (std::fflush(file_) != 0 || (durable && fsync(fileno(file_)) != 0) ||
      std::fclose(std::exchange(file_, nullptr)) != 0)
    fail();
}

void AtomicFile::commit() {
  close();
  if (std::rename(partial_.c_str(), path_.c_str()) != 0)
    fail();
}

void AtomicFile::fail() const {
  const int cause = errno;
  const bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
  throw Error(fmt::format("cannot write {}: {}.{}", path_.string(), std::strerror(cause),
                          full ? " The disk is full or a size limit was reached; make room and add --resume." : ""));
}

void write_file(const std::filesystem::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

} // namespace rodeo

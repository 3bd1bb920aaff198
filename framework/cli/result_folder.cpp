#include "result_folder.hpp"

#include "base/context.hpp"
#include "io/results/result_files.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cstring>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;

void move_aside(const fs::path& folder, const std::vector<fs::path>& results) {
  fs::path aside;
  for (int number = 1; aside.empty() || !fs::create_directories(aside); ++number)
    aside = folder / "earlier" / std::to_string(number);
  for (const fs::path& result : results)
    fs::rename(result, aside / result.filename());
  // The earlier scenario may name them, but so may the new one.
  for (const fs::directory_entry& entry : fs::directory_iterator(folder))
    if (entry.is_regular_file() && entry.path().filename().string().starts_with(attachment_prefix))
      fs::copy_file(entry, aside / entry.path().filename());
  tell("The earlier results have moved to " + aside.string() + ".");
}

void make_room(const fs::path& folder, Earlier earlier, const std::vector<std::string>& inputs) {
  if (earlier == Earlier::resume && fs::exists(folder / checkpoint_name))
    return;
  const std::vector<fs::path> results = results_in(folder);
  protect_inputs(folder, inputs, "Choose another --out.");
  if (earlier == Earlier::resume)
    tell("There is no checkpoint in " + folder.string() + ", so the run starts from the beginning.");
  if (results.empty())
    return;
  if (earlier == Earlier::overwrite) {
    for (const fs::path& result : results)
      fs::remove_all(result);
    return;
  }
  move_aside(folder, results);
}

/// Returns what stands in the way, or nothing. NFS locks out other machines only for a file that is open for writing.
std::string take_lock(const fs::path& name, int& file) {
  for (int attempt = 0; attempt < 10; ++attempt) {
    file = open(name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const bool is_new = file >= 0;
    if (!is_new && errno != EEXIST)
      return std::strerror(errno);
    if (!is_new)
      file = open(name.c_str(), O_RDWR | O_CLOEXEC);
    if (file < 0) {
      if (errno == ENOENT)
        continue;
      return "its lock cannot be opened: " + std::string(std::strerror(errno));
    }
    const int refusal = flock(file, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    // The run that held the lock may have removed the file meanwhile.
    struct stat opened {};
    struct stat named {};
    const bool is_current =
        fstat(file, &opened) == 0 && stat(name.c_str(), &named) == 0 && opened.st_ino == named.st_ino;
    // On a file system without locks, the file's existence serves.
    if (is_current && (refusal == 0 || (refusal != EWOULDBLOCK && is_new)))
      return "";
    close(file);
    if (refusal != 0)
      return refusal == EWOULDBLOCK ? "another run is using it"
                                    : "another run is using it, or one was killed; then remove " + name.string();
  }
  return "other runs keep using it";
}

} // namespace

void keep_part_aside(const fs::path& folder) {
  std::vector<fs::path> files = results_in(folder);
  std::erase_if(files, [](const fs::path& file) { return file.stem() != "part" && file.stem() != "summary"; });
  if (fs::exists(folder / "part.vtu"))
    move_aside(folder, files);
}

ResultFolder::ResultFolder(const fs::path& folder, Earlier earlier, const std::vector<std::string>& inputs) {
  const auto unwritable = [&](const std::string& cause) {
    return InputError("cannot write results to the folder " + folder.string() + ": " + cause +
                      ". Choose another --out.");
  };
  if (std::error_code error; !fs::create_directories(folder, error) && error)
    throw unwritable(error.message());
  lock_name_ = folder / ".lock";
  if (const std::string obstacle = take_lock(lock_name_, lock_); !obstacle.empty())
    throw unwritable(obstacle);
  try {
    make_room(folder, earlier, inputs);
  } catch (...) {
    release();
    throw;
  }
}

ResultFolder::~ResultFolder() { release(); }

void ResultFolder::release() const {
  unlink(lock_name_.c_str());
  close(lock_);
}

} // namespace rodeo::cli

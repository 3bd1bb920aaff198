#include "result_folder.hpp"

#include "base/context.hpp"
#include "io/results/result_files.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cstring>
#include <fcntl.h>
#include <sys/file.h>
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
  std::string probe = (folder / ".probe-XXXXXX").string();
  const int file = mkstemp(probe.data());
  if (file < 0)
    throw unwritable(std::strerror(errno));
  close(file);
  unlink(probe.c_str());

  lock_ = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  try {
    // Some network file systems have no locks, and the run goes on without one.
    if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
      throw unwritable("another run is using it");
    make_room(folder, earlier, inputs);
  } catch (...) {
    close(lock_);
    throw;
  }
}

ResultFolder::~ResultFolder() { close(lock_); }

} // namespace rodeo::cli

#pragma once

#include <filesystem>
#include <vector>

namespace rodeo::cli {

enum class Earlier { keep_aside, resume, overwrite };

/// Claims a folder for this process's results: makes it, proves that it can be written, and locks it.
/// Earlier results move to earlier/1, earlier/2 and so on, unless they are to be resumed or overwritten.
class ResultFolder {
public:
  /// Throws InputError if one of `inputs` would be replaced.
  ResultFolder(const std::filesystem::path& folder, Earlier earlier, const std::vector<std::string>& inputs);
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;
  ~ResultFolder();

private:
  void release() const;

  std::filesystem::path lock_name_;
  int lock_ = -1;
};

/// Moves the part of a run that is being resumed, if it has one, to `earlier`, with the summary that describes it.
void keep_part_aside(const std::filesystem::path& folder);

} // namespace rodeo::cli

#pragma once

#include <filesystem>
#include <vector>

namespace rodeo {

inline const std::filesystem::path checkpoint_name = "checkpoint.bin";
inline const std::filesystem::path pieces_name = "design_pieces";
inline const std::string attachment_prefix = "given_";

/// The files of a run or a study that the folder holds.
std::vector<std::filesystem::path> results_in(const std::filesystem::path& folder);

/// Throws InputError, ending with `remedy`, if results written to the folder would replace one of `inputs`.
void protect_inputs(const std::filesystem::path& folder, const std::vector<std::string>& inputs,
                    const std::string& remedy);

} // namespace rodeo

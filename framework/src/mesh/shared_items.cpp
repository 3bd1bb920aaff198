#include "mesh/shared_items.hpp"

#include "base/files.hpp"
#include "mesh/whole_rows.hpp"

#include <algorithm>
#include <cstring>

namespace rodeo {

std::vector<std::uint8_t> shared_nodes(const Mesh& mesh) {
  std::vector<std::uint8_t> is_shared(mesh.nodes.size());
  if (mesh.ranks->count() == 1)
    return is_shared;
  std::vector<double> holders(mesh.nodes.size(), 1);
  sum_shared_rows(RowLayout::of_nodes(mesh), holders);
  std::ranges::transform(holders, is_shared.begin(), [](double count) { return count > 1; });
  return is_shared;
}

SharedItems::SharedItems(const Ranks& ranks, const std::vector<Candidate>& candidates) : ranks_(ranks) {
  using Key = std::array<Id, 3>;
  std::string own;
  for (const Candidate& candidate : candidates)
    own += bytes_of(&candidate.key, 1);
  std::vector<Key> keys;
  for (const std::string& part : ranks.gather(own))
    for (std::size_t at = 0; at < part.size(); at += sizeof(Key))
      std::memcpy(keys.emplace_back().data(), &part[at], sizeof(Key));
  std::ranges::sort(keys);

  // Rank 0 lists the keys that came more than once, and a sum hands its list to all.
  std::vector<double> listed;
  for (std::size_t k = 1; k < keys.size(); ++k)
    if (keys[k] == keys[k - 1] && (k == 1 || keys[k] != keys[k - 2]))
      listed.insert(listed.end(), keys[k].begin(), keys[k].end());
  listed.resize(static_cast<std::size_t>(ranks.sum_of(static_cast<double>(listed.size()))));
  ranks.sum(listed);
  keys.resize(count_ = listed.size() / 3);
  for (std::size_t k = 0; k < listed.size(); ++k)
    keys[k / 3][k % 3] = static_cast<Id>(listed[k]);
  for (const Candidate& candidate : candidates)
    if (const auto found = std::ranges::lower_bound(keys, candidate.key);
        found != keys.end() && *found == candidate.key)
      own_.push_back({candidate.local, static_cast<std::size_t>(found - keys.begin())});
}

SharedItems SharedItems::of_nodes(const Mesh& mesh) {
  const std::vector<std::uint8_t> is_shared = shared_nodes(mesh);
  std::vector<Candidate> candidates;
  for (std::size_t n = 0; n < is_shared.size(); ++n)
    if (is_shared[n] != 0)
      candidates.push_back({{mesh.global_nodes[n], 0, 0}, n});
  return {*mesh.ranks, candidates};
}

void SharedItems::sum(double* values, std::size_t width) const {
  if (count_ == 0)
    return;
  std::vector<double> sums(count_ * width);
  for (const Shared& item : own_)
    std::copy_n(values + item.local * width, width, &sums[item.place * width]);
  ranks_.sum(sums);
  for (const Shared& item : own_)
    std::copy_n(&sums[item.place * width], width, values + item.local * width);
}

} // namespace rodeo

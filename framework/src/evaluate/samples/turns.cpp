#include "evaluate/samples/turns.hpp"

#include <fmt/format.h>

#include <atomic>
#include <fcntl.h>
#include <random>
#include <sys/mman.h>
#include <unistd.h>

namespace rodeo {
namespace {

/// Numbers that start as 0, and are the same for all who ask for that name on this machine. Null if there are none.
/// MPI's own windows would not do: freeing one waits for all ranks, even while one of them is failing.
std::shared_ptr<std::size_t> shared_numbers(const std::string& name, std::size_t count) {
  const int file = shm_open(name.c_str(), O_CREAT | O_RDWR, S_IRUSR | S_IWUSR);
  if (file < 0)
    return nullptr;
  const std::size_t bytes = count * sizeof(std::size_t);
  void* memory = posix_fallocate(file, 0, static_cast<off_t>(bytes)) == 0
                     ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                     : MAP_FAILED;
  close(file);
  if (memory == MAP_FAILED)
    return nullptr;
  return {static_cast<std::size_t*>(memory), [bytes](std::size_t* numbers) { munmap(numbers, bytes); }};
}

} // namespace

Turns Turns::pooled(const Ranks& ranks) {
  Turns turns(ranks);
  if (ranks.count() == 1)
    return turns;
  std::random_device entropy;
  const std::string name = fmt::format("/rodeo-{}", ranks.sum_of(std::generate_canonical<double, 53>(entropy)));
  const std::shared_ptr<std::size_t> shared = shared_numbers(name, 1 + ranks.count());
  const auto presence = [&](std::size_t rank) { return std::atomic_ref(shared.get()[1 + rank]); };
  if (shared)
    presence(ranks.rank()) = 1;
  ranks.sum_of(0); // After this, all have signed in.
  shm_unlink(name.c_str());
  if (!shared)
    return turns;
  turns.taken_ = shared;
  turns.members_.clear();
  for (std::size_t rank = 0; rank < ranks.count(); ++rank)
    if (presence(rank) != 0)
      turns.members_.push_back(rank);
  return turns;
}

std::size_t Turns::next() {
  const std::size_t taken = std::atomic_ref(*taken_)++;
  return taken / members_.size() * count_ + members_[taken % members_.size()];
}

} // namespace rodeo

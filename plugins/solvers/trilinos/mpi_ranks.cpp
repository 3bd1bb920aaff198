#include "mpi_ranks.hpp"

#include <rodeo/error.hpp>

#include <array>
#include <chrono>
#include <climits>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <thread>
#include <unistd.h>

namespace rodeo::solvers {
namespace {

int as_count(std::size_t size) {
  if (size > INT_MAX)
    throw Error("a message is too long for MPI.");
  return static_cast<int>(size);
}

bool has_ended() {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0;
}

std::map<std::string, std::string> environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry)
    if (const char* sign = std::strchr(*entry, '='))
      variables.emplace(std::string(*entry, sign - *entry), sign + 1);
  return variables;
}

void restore(const std::map<std::string, std::string>& earlier) {
  for (const auto& [name, value] : environment())
    if (const auto found = earlier.find(name); found == earlier.end())
      unsetenv(name.c_str());
    else if (found->second != value)
      setenv(name.c_str(), found->second.c_str(), 1);
}

void initialize() {
  const std::map<std::string, std::string> before = environment();
  const bool is_alone = before.count("PMIX_RANK") + before.count("PMI_FD") + before.count("SLURM_STEP_ID") == 0;
  if (is_alone) {
    // Without a launcher, Open MPI would start a daemon and probe the network, which takes ten times as long.
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
  }
  // MPI libraries install handlers that print a backtrace, but signals belong to the host.
  constexpr std::array signals{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGINT, SIGTERM};
  std::array<struct sigaction, signals.size()> handlers{};
  for (std::size_t i = 0; i < signals.size(); ++i)
    sigaction(signals[i], nullptr, &handlers[i]);
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  for (std::size_t i = 0; i < signals.size(); ++i)
    sigaction(signals[i], &handlers[i], nullptr);
  if (is_alone) // These settings and MPI's own would break an mpirun that the host starts later.
    restore(before);
  std::atexit([] {
    if (!has_ended())
      MPI_Finalize();
  });
}

class MpiRanks final : public Ranks {
public:
  explicit MpiRanks(MPI_Comm communicator) {
    MPI_Comm_dup(communicator, &work_);
    MPI_Comm_dup(communicator, &failures_);
    MPI_Comm_rank(work_, &rank_);
    MPI_Comm_size(work_, &count_);
  }
  MpiRanks(const MpiRanks&) = delete;
  MpiRanks& operator=(const MpiRanks&) = delete;
  ~MpiRanks() override {
    if (!has_ended()) {
      MPI_Comm_free(&work_);
      MPI_Comm_free(&failures_);
    }
  }

  MPI_Comm communicator() const { return work_; }
  std::size_t rank() const override { return rank_; }
  std::size_t count() const override { return count_; }
  void sum(Span<double> values) const override { reduce(values, MPI_SUM); }
  void max(Span<double> values) const override { reduce(values, MPI_MAX); }

  std::vector<std::string> gather(const std::string& bytes) const override {
    if (rank_ != 0) {
      MPI_Ssend(bytes.data(), as_count(bytes.size()), MPI_BYTE, 0, 0, work_);
      return {};
    }
    std::vector<std::string> all{bytes};
    for (int sender = 1; sender < count_; ++sender) {
      MPI_Status status;
      MPI_Probe(sender, 0, work_, &status);
      int size = 0;
      MPI_Get_count(&status, MPI_BYTE, &size);
      MPI_Recv(all.emplace_back(size, '\0').data(), size, MPI_BYTE, sender, 0, work_, MPI_STATUS_IGNORE);
    }
    return all;
  }

  /// The others may be waiting in a collective, so a failing rank cannot join one. It tells every rank, and listens
  /// for a while. If all have failed they leave in order; if not, the lowest of those that did aborts the run.
  void fail(const std::string& message, int exit_status) const override {
    for (int other = 0; other < count_; ++other) {
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(nullptr, 0, MPI_BYTE, other, 0, failures_, &request);
      MPI_Request_free(&request);
    }
    int failed = 0;
    int lowest = rank_;
    const auto listen = [&](std::chrono::seconds patience) {
      for (const auto end = std::chrono::steady_clock::now() + patience;
           failed < count_ && std::chrono::steady_clock::now() < end;) {
        int arrived = 0;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, 0, failures_, &arrived, &status);
        if (arrived == 0) {
          std::this_thread::sleep_for(std::chrono::milliseconds(2));
          continue;
        }
        MPI_Recv(nullptr, 0, MPI_BYTE, status.MPI_SOURCE, 0, failures_, MPI_STATUS_IGNORE);
        lowest = std::min(lowest, status.MPI_SOURCE);
        ++failed;
      }
    };
    listen(std::chrono::seconds(2));
    if (lowest == rank_)
      Ranks::fail(message, exit_status);
    else
      listen(std::chrono::seconds(10));
    if (failed < count_)
      std::_Exit(exit_status); // The launcher ends the rest. MPI_Abort would bury the message under its own.
  }

private:
  /// Rank 0 tells the others its result, so that all take the same decisions from the same bits.
  void reduce(Span<double> values, MPI_Op operation) const {
    MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : values.data(), values.data(), as_count(values.size()), MPI_DOUBLE, operation,
               0, work_);
    MPI_Bcast(values.data(), as_count(values.size()), MPI_DOUBLE, 0, work_);
  }

  MPI_Comm work_ = MPI_COMM_NULL;
  MPI_Comm failures_ = MPI_COMM_NULL;
  int rank_ = 0;
  int count_ = 1;
};

} // namespace

void start_mpi() {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (has_ended())
    throw Error("it needs MPI, which the host program has ended.");
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0)
    initialize();
  int level = 0;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (level < MPI_THREAD_SERIALIZED && is_main == 0)
    throw Error("MPI may only be called from the thread that started it. Start it with MPI_THREAD_SERIALIZED.");
}

std::shared_ptr<const Ranks> ranks_of(MPI_Comm communicator) { return std::make_shared<MpiRanks>(communicator); }

MPI_Comm communicator_of(const Ranks& ranks) {
  const auto* shared = dynamic_cast<const MpiRanks*>(&ranks);
  return shared != nullptr ? shared->communicator() : MPI_COMM_SELF;
}

} // namespace rodeo::solvers

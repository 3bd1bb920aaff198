#include "base/files.hpp"
#include "base/threads.hpp"
#include "driver/setup.hpp"
#include "interruption.hpp"
#include "io/results/checkpoint.hpp"
#include "io/results/result_files.hpp"
#include "plugins/json.hpp"
#include "process.hpp"
#include "study/study.hpp"
#include "terminal.hpp"

#include <fmt/format.h>
#include <rodeo/text_file.hpp>

#include <algorithm>
#include <csignal>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <thread>
#include <utility>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;

/// Finds bad input, and a changed problem if the case is to be resumed. Returns whether it is finished already.
bool vet(const Study::Case& one, const Registry& registry, const fs::path& folder, bool resumes) {
  const MutedWarnings muted;
  CheckedScenario scenario(one.scenario, registry);
  const auto problem = set_up(scenario);
  if (scenario.has("manufacture"))
    check_manufacture(*problem, part_request(scenario, problem->mesh));
  if (!resumes || !fs::exists(folder / checkpoint_name))
    return false;
  const RunState state = Checkpoints(scenario, *problem).load(folder / checkpoint_name).state;
  if (!fs::exists(folder / "summary.json") || !fs::exists(folder / "scenario.json"))
    return false;
  const json::value summary = parse_json(read_text(folder / "summary.json", 1 << 30), folder / "summary.json");
  return read_text(folder / "scenario.json", 1 << 30) == scenario.text() && summary.at("status") != "interrupted" &&
         summary.at("status") != "failed" && summary.at("iterations").to_number<std::size_t>() == state.iteration();
}

pid_t spawn(std::vector<std::string> words, const fs::path& log) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words)
    pointers.push_back(word.data());
  pointers.push_back(nullptr);
  const pid_t child = fork();
  if (child < 0)
    throw Error("cannot start a process for a case.");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL); // A killed study leaves nothing running.
    setpgid(0, 0);                    // Ctrl-C comes once, from the study.
    const int file = open(log.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    dup2(file, STDOUT_FILENO);
    dup2(file, STDERR_FILENO);
    execv(pointers[0], pointers.data());
    _exit(1);
  }
  return child;
}

std::string failure_of(int status, const fs::path& log) {
  if (WIFSIGNALED(status))
    return "ended by signal " + std::to_string(WTERMSIG(status));
  if (WEXITSTATUS(status) == 0 || WEXITSTATUS(status) == 130)
    return WEXITSTATUS(status) == 0 ? "" : "interrupted";
  const std::string text = fs::exists(log) ? read_file(log, 1 << 30) : "";
  const std::size_t start = text.rfind("error: ");
  return start == std::string::npos ? "see " + log.string()
                                    : text.substr(start + 7, text.find('\n', start) - start - 7);
}

/// Keeps the cores of all ranks busy with the cases that are due. The ranks report to each other in step, so each
/// knows which case is next.
class CaseRunner {
public:
  CaseRunner(const Study& study, fs::path root, std::vector<std::size_t> due, std::vector<std::string> words,
             const Ranks& ranks)
      : study_(study), root_(std::move(root)), due_(std::move(due)), words_(std::move(words)), ranks_(ranks),
        slots_(std::min(thread_count(), (due_.size() + ranks.count() - 1) / ranks.count())) {}

  /// Notes in `failures` how each case ended. Returns whether it was interrupted.
  bool run(std::vector<std::string>& failures) {
    const InterruptionGuard guard;
    const std::size_t skipped = study_.cases.size() - due_.size();
    const ProgressBar bar(study_.cases.size(), skipped);
    for (std::size_t ended = 0; ended < started_ || (started_ < due_.size() && !is_stopping_);) {
      const Block reports = exchange_reports();
      for (std::size_t rank = 0; rank < reports.rows(); ++rank) {
        if (reports(rank, has_room) != 0 && started_ < due_.size() && !is_stopping_)
          start(due_[started_++], rank);
        if (reports(rank, has_ended) == 0)
          continue;
        const auto index = static_cast<std::size_t>(reports(rank, ended_case));
        const Study::Case& one = study_.cases[index];
        failures[index] = failure_of(static_cast<int>(reports(rank, end_status)), root_ / one.folder / "log.txt");
        tell(fmt::format("case {} ({}): {}", index + 1, one.label,
                         failures[index].empty() ? "finished" : failures[index]));
        bar.show(skipped + ++ended);
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return ranks_.max_of(InterruptionGuard::noticed() ? 1 : 0) > 0;
  }

private:
  enum Report : std::uint8_t { has_room, has_ended, ended_case, end_status, was_interrupted, report_size };

  Block exchange_reports() {
    Block reports(ranks_.count(), report_size);
    double* own = reports.row(ranks_.rank());
    int status = 0;
    if (const auto ended = running_.extract(waitpid(-1, &status, WNOHANG))) {
      own[has_ended] = 1;
      own[ended_case] = static_cast<double>(ended.mapped());
      own[end_status] = status;
    }
    own[has_room] = running_.size() < slots_ ? 1 : 0;
    own[was_interrupted] = InterruptionGuard::noticed() ? 1 : 0;
    ranks_.sum(reports);
    for (std::size_t rank = 0; rank < reports.rows(); ++rank)
      if (reports(rank, was_interrupted) != 0 && !std::exchange(is_stopping_, true))
        for (const auto& [child, index] : running_)
          kill(child, SIGTERM);
    return reports;
  }

  void start(std::size_t index, std::size_t rank) {
    if (rank != ranks_.rank())
      return;
    const fs::path folder = root_ / study_.cases[index].folder;
    fs::create_directories(folder);
    write_file(folder / "case.json", study_.cases[index].scenario.json());
    std::vector<std::string> command{
        installation_root() / "bin" / "rodeo",  "run", folder / "case.json", "--out", folder, "--serial", "--threads",
        std::to_string(thread_count() / slots_)};
    command.insert(command.end(), words_.begin(), words_.end());
    running_[spawn(command, folder / "log.txt")] = index;
  }

  const Study& study_;
  fs::path root_;
  std::vector<std::size_t> due_;
  std::vector<std::string> words_;
  const Ranks& ranks_;
  std::size_t slots_; // on this rank
  std::size_t started_ = 0;
  bool is_stopping_ = false;
  std::map<pid_t, std::size_t> running_;
};

std::shared_ptr<const Ranks> join(const Communicator& communicator) {
  if (communicator.size == 1)
    return std::make_shared<Ranks>();
  std::shared_ptr<const Ranks> ranks = mpi_ranks();
  if (!ranks)
    throw InputError("this Rodeo was built without Trilinos and MPI. Run the study without mpirun.");
  communicator.on_join(ranks);
  return ranks;
}

} // namespace

StudyOutcome run_study(const Study& study, const Options& options, const Output& output) {
  const std::shared_ptr<const Ranks> ranks = join(options.communicator);
  const bool resumes = output.earlier == Earlier::resume;
  const Registry registry(options);
  std::vector<double> is_finished(study.cases.size());
  for (std::size_t i = ranks->rank(); i < study.cases.size(); i += ranks->count())
    is_finished[i] = vet(study.cases[i], registry, output.folder / study.cases[i].folder, resumes) ? 1 : 0;
  ranks->sum(is_finished);
  std::vector<std::size_t> due;
  std::vector<std::string> failures(study.cases.size());
  for (std::size_t i = 0; i < study.cases.size(); ++i)
    if (is_finished[i] == 0) {
      due.push_back(i);
      failures[i] = "not started";
    }
  const bool replaces = resumes && fs::exists(output.folder / "study.csv"); // They are made again from the cases.
  std::optional<ResultFolder> folder;
  if (ranks->rank() == 0)
    folder.emplace(output.folder, resumes ? (replaces ? Earlier::overwrite : Earlier::keep_aside) : output.earlier,
                   std::vector{study.file.string()});
  tell(fmt::format("{} cases, of which {} are to run", study.cases.size(), due.size()));

  std::vector<std::string> words;
  for (const std::string& plugins : options.plugin_folders)
    words.insert(words.end(), {"--plugin-path", plugins});
  if (output.earlier != Earlier::keep_aside)
    words.emplace_back(resumes ? "--resume" : "--overwrite");
  const bool was_interrupted = CaseRunner(study, fs::absolute(output.folder), due, words, *ranks).run(failures);
  const StudyOutcome outcome{failures.size() - std::ranges::count(failures, ""), was_interrupted};
  if (ranks->rank() != 0) // The launcher would end the first rank as soon as another one reported a failure.
    return {};
  if (outcome.interrupted) {
    tell("Interrupted. Add --resume to go on.");
    return outcome;
  }
  write_study_results(study, options, output.folder, failures);
  fmt::print("{} of {} cases finished\nThe report is {}\n", failures.size() - outcome.failed, failures.size(),
             (output.folder / "report.html").string());
  return outcome;
}

} // namespace rodeo::cli

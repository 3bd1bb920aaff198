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
    check_manufacture(*problem, part_request(scenario));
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

/// Keeps the cores busy with the cases in `due`, and notes in `failures` how each ended.
void run_cases(const Study& study, const fs::path& root, const std::vector<std::size_t>& due,
               const std::vector<std::string>& words, std::vector<std::string>& failures) {
  const InterruptionGuard guard;
  const std::size_t slots = std::min(thread_count(), due.size());
  std::size_t done = study.cases.size() - due.size();
  const ProgressBar bar(study.cases.size(), done);
  std::map<pid_t, std::size_t> running;
  bool stopping = false;
  for (std::size_t next = 0; !running.empty() || (next < due.size() && !stopping);) {
    if (InterruptionGuard::noticed() && !std::exchange(stopping, true))
      for (const auto& [child, index] : running)
        kill(child, SIGTERM);
    int status = 0;
    if (running.size() < slots && next < due.size() && !stopping) {
      const fs::path folder = root / study.cases[due[next]].folder;
      fs::create_directories(folder);
      write_file(folder / "case.json", study.cases[due[next]].scenario.json());
      std::vector<std::string> command{
          installation_root() / "bin" / "rodeo", "run", folder / "case.json", "--out", folder, "--threads",
          std::to_string(thread_count() / slots)};
      command.insert(command.end(), words.begin(), words.end());
      running[spawn(command, folder / "log.txt")] = due[next];
      ++next;
    } else if (const auto ended = running.extract(waitpid(-1, &status, WNOHANG))) {
      const Study::Case& one = study.cases[ended.mapped()];
      const std::string& failure = failures[ended.mapped()] = failure_of(status, root / one.folder / "log.txt");
      tell(fmt::format("case {} ({}): {}", ended.mapped() + 1, one.label, failure.empty() ? "finished" : failure));
      bar.show(++done);
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
  }
}

} // namespace

StudyOutcome run_study(const Study& study, const Options& options, const Output& output) {
  if (launched_ranks() > 1)
    throw InputError(study.file.string() +
                     " is a study, which spreads its cases over the cores by itself. Run it without mpirun.");
  const bool resumes = output.earlier == Earlier::resume;
  const Registry registry(options);
  std::vector<std::size_t> due;
  std::vector<std::string> failures(study.cases.size());
  for (std::size_t i = 0; i < study.cases.size(); ++i)
    if (!vet(study.cases[i], registry, output.folder / study.cases[i].folder, resumes)) {
      due.push_back(i);
      failures[i] = "not started";
    }
  const bool replaces = resumes && fs::exists(output.folder / "study.csv"); // They are made again from the cases.
  const ResultFolder folder(output.folder,
                            resumes ? (replaces ? Earlier::overwrite : Earlier::keep_aside) : output.earlier,
                            {study.file.string()});
  tell(fmt::format("{} cases, of which {} are to run", study.cases.size(), due.size()));

  std::vector<std::string> words;
  for (const std::string& plugins : options.plugin_folders)
    words.insert(words.end(), {"--plugin-path", plugins});
  if (output.earlier != Earlier::keep_aside)
    words.emplace_back(resumes ? "--resume" : "--overwrite");
  run_cases(study, fs::absolute(output.folder), due, words, failures);
  const StudyOutcome outcome{failures.size() - std::ranges::count(failures, ""), InterruptionGuard::noticed()};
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

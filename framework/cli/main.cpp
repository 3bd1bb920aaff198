#include "base/text.hpp"
#include "process.hpp"
#include "version.hpp"

#include <CLI/CLI.hpp>

namespace {

namespace cli = rodeo::cli;

class CommandLine {
public:
  CommandLine() {
    app_.set_version_flag("--version", std::string("rodeo ") + rodeo::version);
    app_.footer("Exit status: 0 finished, 1 numerical or system failure, 2 bad input, 130 interrupted.");
    app_.require_subcommand(0, 1);
    app_.allow_extras();
    add_common(app_);

    CLI::App& run = add_with_scenario("run", "Optimise a scenario's design, or those of a study", cli::run);
    run.add_flag("--resume", arguments_.resume, "Go on from the checkpoint in the folder")->excludes(add_folder(run));

    CLI::App& evaluate =
        add_with_scenario("evaluate", "Judge a stored design under a scenario's loads and risk", cli::evaluate);
    evaluate.add_option("--design", arguments_.design, "A design.vtu or part.vtu")
        ->required()
        ->check(CLI::ExistingFile);
    add_folder(evaluate);

    CLI::App& check =
        add_with_scenario("check", "Validate a scenario, and print it with its defaults filled in", cli::check);
    check.add_flag("--gradient", arguments_.gradient, "Instead, compare the adjoint with finite differences");

    CLI::App& plugins = add("plugins", "List the installed plugins, or describe one", cli::plugins);
    plugins.add_option("NAME", arguments_.name, "The plugin to describe");
    plugins.add_flag("--markdown", arguments_.markdown, "Print the reference page of all plugins");

    add("schema", "Print the JSON Schema of scenarios, for the installed plugins", cli::schema)
        .add_flag("--markdown", arguments_.markdown, "Print the reference page of scenario keys");

    CLI::App& new_plugin = add("new-plugin", "Write a working plugin project into ./NAME", cli::new_plugin);
    new_plugin.add_option("KIND", arguments_.kind, "solver, model, sampler, objective, risk or updater")->required();
    new_plugin.add_option("NAME", arguments_.name, "What scenarios will call it")->required();
    new_plugin.add_flag("--python", arguments_.python, "Write it in Python, which needs no compiler");

    CLI::App& test_plugin = add("test-plugin", "Check a plugin against its interface's laws", cli::test_plugin);
    test_plugin.add_option("NAME", arguments_.name, "The plugin to check")->required();
    test_plugin
        .add_option("--set", arguments_.overrides, "A parameter, instead of the plugin's examples; may be repeated")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
  }

  int execute(int count, char** words) {
    try {
      app_.parse(count, words);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? cli::finished : cli::bad_input;
    }
    std::vector<std::string> names;
    for (const auto& [name, command] : commands_) {
      if (app_.got_subcommand(name) && app_.remaining().empty())
        return cli::execute(command, arguments_);
      names.push_back(name);
    }
    if (const auto extras = app_.remaining(); !extras.empty())
      std::cerr << "error: unknown command or option " << rodeo::quoted_text(extras[0]) << "."
                << rodeo::suggest(extras[0], names) << "\n";
    std::cerr << app_.help();
    return cli::bad_input;
  }

private:
  void add_common(CLI::App& app) {
    const auto remember = [this](const std::vector<std::string>& folders) {
      arguments_.plugin_folders.insert(arguments_.plugin_folders.end(), folders.begin(), folders.end());
    };
    app.add_option_function<std::vector<std::string>>("--plugin-path", remember,
                                                      "Look for plugins here too; may be repeated")
        ->type_name("DIR")
        ->allow_extra_args(false);
    app.add_option("--threads", arguments_.threads, "The number of threads; by default one a core")
        ->check(CLI::Range(1, 1024));
    app.add_flag_callback(
        "--serial", [this] { arguments_.serial = true; }, "Run alone, even as a task of mpirun or srun");
  }

  /// Returns the flag --overwrite.
  CLI::Option* add_folder(CLI::App& app) {
    app.add_option("--out", arguments_.out, "The folder for the results; by default results/<scenario's name>")
        ->type_name("DIR");
    app.add_option("--split-above", arguments_.split_above,
                   "Under MPI, write a design of more cells than this in pieces")
        ->type_name("CELLS")
        ->capture_default_str();
    return app.add_flag("--overwrite", arguments_.overwrite,
                        "Replace earlier results there, instead of moving them aside");
  }

  CLI::App& add(const std::string& name, const std::string& job, cli::Command command) {
    CLI::App& app = *app_.add_subcommand(name, job)->allow_extras(false)->footer("");
    commands_.emplace_back(name, command);
    add_common(app);
    return app;
  }

  CLI::App& add_with_scenario(const std::string& name, const std::string& job, cli::Command command) {
    CLI::App& app = add(name, job, command);
    app.add_option("SCENARIO", arguments_.scenario, "A JSON file")->required();
    app.add_option("--set", arguments_.overrides, "Change a key, as in risk.tail=0.1; null removes it; may be repeated")
        ->type_name("PATH=VALUE")
        ->allow_extra_args(false);
    return app;
  }

  CLI::App app_{"Rodeo: risk-averse optimal design of two conducting materials under uncertain loads.", "rodeo"};
  cli::Arguments arguments_;
  std::vector<std::pair<std::string, cli::Command>> commands_;
};

} // namespace

int main(int count, char** words) {
  try {
    return CommandLine().execute(count, words);
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << "\n";
    return cli::failure;
  }
}

#include "base/context.hpp"
#include "bindings.hpp"
#include "driver/contents.hpp"
#include "io/results/results.hpp"
#include "io/results/stored_design.hpp"
#include "result_folder.hpp"
#include "study/study.hpp"

#include <pybind11/stl.h>

namespace rodeo::python {
namespace {

namespace fs = std::filesystem;

/// An exception in a callback stops the run, and the session raises it once the kernel has returned.
bool asks_to_stop(const Kept& session, const std::function<py::object(const py::object&)>& callback) {
  const py::gil_scoped_acquire gil;
  try {
    return callback(*session).is(py::bool_(true));
  } catch (const py::error_already_set& error) {
    if (error.trace())
      PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
    session->attr("failure") = error.value();
    return true;
  }
}

py::tuple row_of(const Iteration& row) {
  return py::make_tuple(row.number, row.objective, row.risk, row.alpha_fraction, row.optimality, row.trials,
                        row.solves);
}

/// Runs `work` without the GIL. The kernel makes its context itself.
template <class Work> auto released(const Work& work) {
  const WithoutGil gil;
  return work();
}

Problem make_problem(const Scenario& scenario, py::handle settings, const py::object& given_session) {
  const Kept session(given_session);
  Options options = options_of(settings);
  options.on_message = [session](const Message& message) {
    asks_to_stop(session, [&](const py::object& own) {
      return own.attr("on_message")(message.level == Message::Level::warning, to_str(message.text));
    });
  };
  options.on_iteration = [session](const Iteration& iteration, const Design& design) {
    const auto tell = [&](const py::object& own) {
      return own.attr("on_iteration")(row_of(iteration),
                                      own.attr("callback").is_none() ? py::none() : to_python(design));
    };
    return asks_to_stop(session, tell) ? Next::stop : Next::proceed;
  };
  options.should_stop = [session] {
    return is_python_ending() || asks_to_stop(session, [](const py::object& own) { return own.attr("should_stop")(); });
  };
  return released([&] { return Problem(scenario, options); });
}

void bind_problems(py::module_& module) {
  py::class_<Problem>(module, "Problem")
      .def(py::init(&make_problem))
      .def("scenario", [](const Problem& problem) { return to_str(problem.scenario().json()); })
      .def("mesh", [](const Problem& problem) { return to_python(problem.mesh()); })
      .def("space", [](const Problem& problem) { return to_python(problem.design_space(), problem.initial_design()); })
      .def("initial_design", [](const Problem& problem) { return to_python(problem.initial_design()); })
      .def("design_from",
           [](const Problem& problem, const Result& result) {
             return to_python(released([&] { return problem.design_from(result); }));
           })
      .def("evaluate",
           [](const Problem& problem, py::handle pair) {
             const Design design = design_of(pair, problem.mesh().dimension);
             const ObjectiveAndGradient found = released([&] { return problem.evaluate(design); });
             return py::make_tuple(found.risk, found.objective, to_python(found.gradient));
           })
      .def("optimize",
           [](const Problem& problem, py::handle pair) {
             if (pair.is_none())
               return released([&] { return problem.optimize(); });
             const Design start = design_of(pair, problem.mesh().dimension);
             return released([&] { return problem.optimize(start); });
           })
      .def("resume", &Problem::resume, py::call_guard<WithoutGil>())
      .def("attachments",
           [](const Problem& problem) {
             py::dict files;
             for (const auto& [name, bytes] : problem.contents().context.attachments)
               files[to_str(name)] = py::bytes(*bytes);
             return files;
           })
      .def("inputs",
           [](const Problem& problem) {
             const Scenario scenario = problem.scenario();
             py::list paths;
             for (const std::string& path : problem.input_files())
               paths.append(py::bytes(path));
             paths.append(py::bytes((scenario.folder() / fs::path(scenario.name()).filename()).string()));
             return paths;
           })
      .def("design_in", [](const Problem& problem, const std::string& bytes) {
        return to_python(released([&] {
          Context context(problem.contents().context);
          const Context::Scope scope(context);
          const std::string name = "the given result";
          return adopt_design(parse_design(bytes, name), name, *problem.contents().discrete);
        }));
      });
}

void save(const std::string& folder, bool overwrites, const std::vector<std::string>& inputs,
          const std::function<void()>& write) {
  in_kernel([&] {
    const cli::ResultFolder claim(folder, overwrites ? cli::Earlier::overwrite : cli::Earlier::keep_aside, inputs);
    write();
  });
}

/// Those that a result has written elsewhere, by name.
void save_files(const std::map<std::string, std::string>& files, const std::string& folder, bool overwrites,
                const std::vector<std::string>& inputs) {
  save(folder, overwrites, inputs, [&] { write_result_files(folder, files); });
}

void bind_results(py::module_& module) {
  py::class_<Result>(module, "Result")
      .def(
          "save",
          [](const Result& result, const std::string& folder, bool overwrites, const std::vector<std::string>& inputs) {
            save(folder, overwrites, inputs, [&] { result.save(folder); });
          })
      .def("summary", [](const Result& result) { return to_str(result.summary().json()); })
      .def("design",
           [](const Result& result) {
             TensorField storage;
             Design whole = result.design();
             whole.conductivity = result.contents().run.problem.third.put_into(whole.conductivity, storage);
             return to_python(whole);
           })
      .def("third_cells", [](const Result& result) { return index_array(result.contents().run.problem.third.cells()); })
      .def("mesh_error_shares", [](const Result& result) { return to_array(result.mesh_error_shares()); })
      .def("report", [](const Result& result) { return to_str(released([&] { return result.report(); })); })
      .def("history",
           [](const Result& result) {
             py::list rows;
             for (const Iteration& row : result.history())
               rows.append(row_of(row) + py::make_tuple(result.steps()[row.number]));
             return rows;
           })
      .def("temperatures", [](const Result& result) {
        py::list states;
        for (const auto& [mean, deviation, tail] : result.temperatures())
          states.append(py::make_tuple(to_array(mean), to_array(deviation), to_array(tail)));
        return states;
      });
}

/// None, or the swept paths, the cases with their labels and values, and the scenario that judges them all.
py::object cases_of(const Scenario& scenario, py::handle settings) {
  const Options options = options_of(settings);
  std::optional<cli::Study> study;
  in_kernel([&] {
    Context context(1);
    context.attachments = scenario.attachments();
    const Context::Scope scope(context);
    study = cli::read_study(scenario, options);
  });
  if (!study)
    return py::none();
  const auto with_attachments = [&](Scenario one) {
    for (const auto& [name, bytes] : scenario.attachments())
      if (one.json().find('"' + name + '"') != std::string::npos)
        one.attach(name, *bytes);
    return py::cast(std::move(one));
  };
  py::list cases;
  for (const cli::Study::Case& one : study->cases)
    cases.append(py::make_tuple(one.label, one.values, with_attachments(one.scenario)));
  return py::make_tuple(study->paths, cases, study->judge ? with_attachments(study->judge->scenario) : py::none());
}

} // namespace

void bind_runs(py::module_& module) {
  py::class_<Scenario>(module, "Scenario")
      .def_static("from_file", &Scenario::from_file)
      .def_static("from_text", [](const std::string& json) { return Scenario::from_text(json); })
      .def("set", [](Scenario& scenario, const std::string& assignment) { scenario.set(assignment); })
      .def("attach", [](Scenario& scenario, const std::string& name,
                        std::string bytes) { scenario.attach(name, std::move(bytes)); })
      .def("json", [](const Scenario& scenario) { return to_str(scenario.json()); })
      .def("cases", &cases_of);
  module.def("save_files", &save_files);
  bind_results(module);
  bind_problems(module);
}

} // namespace rodeo::python

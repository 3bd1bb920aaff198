# Each plugin is a shared library of its own, named in scenarios by the name in its RODEO_PLUGIN line.
add_custom_target(plugins)

function(shipped_plugin name)
  rodeo_add_plugin(plugin_${name} ${ARGN})
  compile_by_folder(plugin_${name})
  set_target_properties(plugin_${name} PROPERTIES
    OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/rodeo/plugins
    INSTALL_RPATH $ORIGIN/../..)
  add_dependencies(plugins plugin_${name})
  install(TARGETS plugin_${name} LIBRARY DESTINATION lib/rodeo/plugins)
endfunction()

# Code that several plugins link.
function(shared_part name)
  add_library(${name} STATIC ${ARGN})
  compile_by_folder(${name})
  target_link_libraries(${name} PUBLIC Rodeo::rodeo)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
endfunction()

shipped_plugin(deterministic models/deterministic.cpp)
shipped_plugin(expansion models/expansion.cpp)
shipped_plugin(karhunen_loeve models/karhunen_loeve/karhunen_loeve.cpp models/karhunen_loeve/box_modes.cpp
               models/karhunen_loeve/grid.cpp models/karhunen_loeve/grid_modes.cpp LINK Rodeo::spectra)
shipped_plugin(measured models/measured/measured.cpp models/measured/floorplan.cpp models/measured/regions.cpp)
target_include_directories(plugin_measured PRIVATE ${PROJECT_SOURCE_DIR}/framework/src) # for base/

shipped_plugin(all_outcomes samplers/all_outcomes.cpp)
shipped_plugin(exact samplers/exact/exact.cpp samplers/exact/inversion.cpp samplers/exact/slices.cpp LINK Eigen3::Eigen)
shared_part(strata samplers/strata.cpp)
shipped_plugin(halton samplers/halton.cpp LINK strata)
shipped_plugin(latin_hypercube samplers/latin_hypercube.cpp LINK strata)
shipped_plugin(monte_carlo samplers/monte_carlo.cpp LINK strata)
shipped_plugin(sobol samplers/sobol.cpp LINK strata Boost::headers)

shared_part(pointwise_objective objectives/narrow_features.cpp objectives/pointwise_objective.cpp objectives/points.cpp)
target_include_directories(pointwise_objective PRIVATE ${PROJECT_SOURCE_DIR}/framework/src) # for base/
shipped_plugin(energy objectives/energy.cpp)
shipped_plugin(integral objectives/integral.cpp LINK pointwise_objective)
shipped_plugin(peak objectives/peak.cpp objectives/soft_maximum.cpp)
target_include_directories(plugin_peak PRIVATE ${PROJECT_SOURCE_DIR}/framework/src) # for base/
shipped_plugin(tracking objectives/tracking.cpp LINK pointwise_objective)

shared_part(risk_tools risks/shift.cpp)
target_link_libraries(risk_tools PRIVATE Boost::headers)
foreach(risk buffered_probability chi_squared cvar entropic entropic_var expectation expectile formula higher_moment
             mean_cvar mean_deviation mean_variance mixed_cvar probability second_order_cvar smoothed_cvar spectral
             target_deviation var weighted_sum worst_case)
  shipped_plugin(${risk} risks/${risk}.cpp LINK risk_tools)
endforeach()

shared_part(steps updaters/criteria_step.cpp updaters/quasi_newton_step.cpp updaters/root_coordinates.cpp)
foreach(updater automatic optimality_criteria projected_gradient quasi_newton)
  shipped_plugin(${updater} updaters/${updater}.cpp LINK steps)
endforeach()

shared_part(cycle solvers/cycle/cycle.cpp)
target_include_directories(cycle PUBLIC ${PROJECT_SOURCE_DIR}/framework/src) # for base/
file(GLOB multigrid_sources CONFIGURE_DEPENDS solvers/multigrid/*.cpp)
shipped_plugin(multigrid ${multigrid_sources} LINK cycle Eigen3::Eigen)
shipped_plugin(cholesky solvers/cholesky.cpp LINK Rodeo::cholmod ${CMAKE_DL_LIBS})
if(RODEO_TRILINOS)
  shipped_plugin(trilinos solvers/trilinos/trilinos.cpp solvers/trilinos/muelu_cycle.cpp solvers/trilinos/mpi_ranks.cpp
                 LINK cycle Rodeo::trilinos)
  # The headers of Trilinos 13 do not compile as C++20.
  set_target_properties(plugin_trilinos PROPERTIES CXX_STANDARD 17 INSTALL_RPATH_USE_LINK_PATH ON)
  shipped_helper(mpi solvers/trilinos/mpi_helper.cpp solvers/trilinos/mpi_ranks.cpp LINK MPI::MPI_CXX)
endif()

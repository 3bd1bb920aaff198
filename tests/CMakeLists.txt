# Numerics are tested in C++ with Catch2. What a user sees is tested through the real program, with pytest.
if(RODEO_SANITIZE)
  add_subdirectory(fuzz)
  return()
endif()

file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(unit_tests ${unit_sources})
compile_by_folder(unit_tests)
set_source_files_properties(unit/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(unit_tests PRIVATE unit)
target_link_libraries(unit_tests PRIVATE rodeo rodeo_internals Catch2::Catch2 Eigen3::Eigen Threads::Threads)
target_compile_definitions(unit_tests PRIVATE RODEO_CHECKS)
target_compile_options(unit_tests PRIVATE -O1)
add_dependencies(unit_tests plugins)
include(Catch)
catch_discover_tests(unit_tests PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)

# The fuzz tests run in the sanitized build. Here they meet the warnings and lints.
add_library(fuzz_source OBJECT fuzz/parsers.cpp)
target_link_libraries(fuzz_source PRIVATE rodeo rodeo_internals Catch2::Catch2)
target_include_directories(fuzz_source PRIVATE ${PROJECT_SOURCE_DIR}/plugins/models)
target_compile_definitions(fuzz_source PRIVATE RODEO_SAVED_DESIGNS="")
target_compile_options(fuzz_source PRIVATE -O0)

if(RODEO_TRILINOS)
  add_executable(mpi_host hosts/mpi_host.cpp)
  target_link_libraries(mpi_host PRIVATE rodeo MPI::MPI_CXX)
  set_target_properties(mpi_host PROPERTIES CXX_STANDARD 17)
endif()

# The templates of `rodeo new-plugin` and the releases' frozen sources meet the same warnings and lints, as C++17.
file(GLOB_RECURSE templates ${PROJECT_SOURCE_DIR}/framework/templates/*.cpp api/*.cpp)
add_library(templates OBJECT ${templates})
target_link_libraries(templates PRIVATE rodeo)
target_compile_options(templates PRIVATE -O0)
set_target_properties(templates PROPERTIES CXX_STANDARD 17)

# Deliberately faulty plugins, a folder each.
function(faulty_plugin name source)
  rodeo_add_plugin(faulty_${name} plugins/${source})
  target_compile_definitions(faulty_${name} PRIVATE ${ARGN})
  target_compile_options(faulty_${name} PRIVATE -O0)
  set_target_properties(faulty_${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/plugins/${name})
endfunction()
faulty_plugin(risk faulty_risk.cpp)
faulty_plugin(other_abi faulty_risk.cpp RODEO_ABI=999)
faulty_plugin(crash faulty_risk.cpp CRASH_ON_LOAD)
faulty_plugin(solver faulty_solver.cpp)
faulty_plugin(objective faulty_objective.cpp)
if(RODEO_TRILINOS)
  faulty_plugin(mpi_solver faulty_solver.cpp SHARES_RANKS)
  target_sources(faulty_mpi_solver PRIVATE ${PROJECT_SOURCE_DIR}/plugins/solvers/trilinos/mpi_ranks.cpp)
  target_link_libraries(faulty_mpi_solver PRIVATE MPI::MPI_CXX)
endif()

# Debian's Python packages belong to the system's interpreter, whichever one comes first on the PATH.
find_program(RODEO_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB system_tests CONFIGURE_DEPENDS system/test_*.py)
foreach(file ${system_tests})
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME ${name} COMMAND ${RODEO_TEST_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "RODEO_BUILD=${PROJECT_BINARY_DIR};OMP_NUM_THREADS=1;OPENBLAS_NUM_THREADS=1" TIMEOUT 1500)
endforeach()
# These compile on every core, which would slow the tests that run MPI beside them a hundredfold. So they come last.
set(compiling test_python_installing test_released test_sanitized)
get_property(others DIRECTORY PROPERTY TESTS)
list(REMOVE_ITEM others ${compiling})
set_tests_properties(${compiling} PROPERTIES DEPENDS "${others}" TIMEOUT 3600)
set_tests_properties(test_sanitized PROPERTIES COST 1000) # the longest of them first

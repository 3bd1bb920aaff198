cmake_minimum_required(VERSION 3.22)
project(Rodeo VERSION 1.1.0 DESCRIPTION "Risk-averse optimal design of two conducting materials" LANGUAGES CXX)

option(RODEO_TRILINOS "Build the trilinos solver, which runs under MPI" ON)
option(RODEO_PYTHON "Build the Python module, if Python, NumPy and pybind11 are there" ON)
option(RODEO_TESTS "Build the tests" OFF)
option(RODEO_WERROR "Treat warnings as errors" OFF)
option(RODEO_SANITIZE "Build with AddressSanitizer, UndefinedBehaviorSanitizer and assertions" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)

# Paths relative to the checkout let another clone use the same cache.
find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
                    -Woverloaded-virtual -Wold-style-cast -Wimplicit-fallthrough -Wno-psabi -fno-math-errno -ffp-contract=fast
                    $<$<BOOL:${RODEO_WERROR}>:-Werror>)

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11)
  message(FATAL_ERROR "Rodeo needs GCC 11 or later, and this is ${CMAKE_CXX_COMPILER_VERSION}. Name another in CXX.")
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict) # GCC 12 reports it falsely for "text" + std::string.
endif()

if(RODEO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -O0 -g1 -DRODEO_CHECKS -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

include(framework/cmake/Dependencies.cmake)
include(framework/cmake/RodeoAddPlugin.cmake)
include(framework/cmake/Helpers.cmake)

add_subdirectory(framework)
add_subdirectory(plugins)
add_custom_target(program)
add_dependencies(program rodeo_program plugins)
if(RODEO_PYTHON AND NOT RODEO_SANITIZE)
  add_subdirectory(framework/python)
endif()

include(framework/cmake/Package.cmake)

add_custom_target(generate
  COMMENT "Writing the schema and the reference pages from the declarations"
  COMMAND rodeo_program schema > schemas/scenario.schema.json
  COMMAND rodeo_program schema --markdown > docs/scenario-keys.md
  COMMAND rodeo_program plugins --markdown > docs/plugins.md
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
add_dependencies(generate program)

if(RODEO_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

# An outside project that builds a release's plugin sources against an installed Rodeo. test_released.py drives it.
cmake_minimum_required(VERSION 3.22)
project(Released LANGUAGES CXX)
find_package(Rodeo 1 REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins)
foreach(kind solver model sampler objective risk updater)
  set(NAME old_${kind})
  configure_file(${RELEASE}/templates/${kind}.cpp ${NAME}.cpp @ONLY)
  rodeo_add_plugin(${NAME} ${PROJECT_BINARY_DIR}/${NAME}.cpp)
endforeach()
rodeo_add_plugin(names ${RELEASE}/names.cpp)

# With the release's own tree, also the plugins that it shipped, by its own CMake files.
if(RELEASE_TREE)
  set(CMAKE_CXX_STANDARD 20)
  set(PROJECT_SOURCE_DIR ${RELEASE_TREE})
  include(${RELEASE_TREE}/framework/cmake/Dependencies.cmake)
  add_subdirectory(${RELEASE_TREE}/plugins shipped)
endif()

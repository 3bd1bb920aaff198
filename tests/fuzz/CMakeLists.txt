# Only in a build with RODEO_SANITIZE, which tests/system/test_sanitized.py makes and runs.
find_program(GMSH gmsh REQUIRED)
foreach(sample 2-msh22 2-msh22-bin 2-msh41 3-msh41-bin 3-mesh 3-inp)
  string(REGEX REPLACE "^(.)-([a-z0-9]+)" "-\\1;-format;\\2;" options ${sample})
  add_custom_command(OUTPUT ${sample}.msh DEPENDS sample.geo
    COMMAND ${GMSH} ${CMAKE_CURRENT_SOURCE_DIR}/sample.geo ${options} -v 1 -o ${sample}.msh)
  list(APPEND samples ${sample}.msh)
endforeach()

set(measured ${PROJECT_SOURCE_DIR}/plugins/models/measured)
add_executable(sanitized_tests parsers.cpp ${samples} ../unit/main.cpp ../unit/base/parallel.cpp ../unit/driver/embedding.cpp
  ${measured}/floorplan.cpp)
target_link_libraries(sanitized_tests PRIVATE rodeo rodeo_internals Catch2::Catch2)
target_include_directories(sanitized_tests PRIVATE ${measured}/..)
target_compile_options(sanitized_tests PRIVATE -O0)
target_compile_definitions(sanitized_tests PRIVATE RODEO_SAVED_DESIGNS="${PROJECT_SOURCE_DIR}/tests/formats/saved_by_vtk")
